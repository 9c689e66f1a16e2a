"""The contract with rules: their base classes, what they are given, and how they are found."""
