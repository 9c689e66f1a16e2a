"""The `mo3` command."""
