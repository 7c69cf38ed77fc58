"""The logger's own checks."""
