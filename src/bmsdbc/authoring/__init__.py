"""For those who write DBCs: lint, and conversion for other tools."""
