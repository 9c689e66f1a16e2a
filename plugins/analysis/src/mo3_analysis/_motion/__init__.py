"""Statistics of movement: speeds, flights, spread, near misses and entries into obstacles."""
