"""Movement files of other simulators, a module for each."""
