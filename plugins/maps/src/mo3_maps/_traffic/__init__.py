"""Car following and right of way. docs/traffic.md describes the method."""
