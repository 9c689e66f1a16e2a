"""What changes while a run goes on: events, updates, and the sets that come and go."""
