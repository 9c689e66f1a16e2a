"""Nodes that go through a day, from one place of their own to the next."""
