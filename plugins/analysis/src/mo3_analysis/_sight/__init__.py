"""The line of sight between nodes, and how obstacles block it."""
