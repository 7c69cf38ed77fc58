"""Each command's wiring: it opens a stream on a source, and gives it a mode with its views."""
