"""What is compiled: the step loop, moving, requests, goals, regions and rest."""
