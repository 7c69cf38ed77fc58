"""Frames and notes as they are heard: `tracker track`."""
