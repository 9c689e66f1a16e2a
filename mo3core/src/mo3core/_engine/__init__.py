"""The step loop and its state. Nothing here is public."""
