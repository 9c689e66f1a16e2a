"""From a scenario to the arrays of a run: starts, placement, and preparing the rules."""
