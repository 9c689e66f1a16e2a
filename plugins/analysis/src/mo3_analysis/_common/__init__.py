"""What all statistics work with: chunks of a trace, paths, and spans of time."""
