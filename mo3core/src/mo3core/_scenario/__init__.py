"""The scenario file: reading it, changing it and checking it."""
