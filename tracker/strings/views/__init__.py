"""Tables and reports of strings and of taps."""
