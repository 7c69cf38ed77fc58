"""The views of practice."""
