"""Frames, notes and the tuner, for a program that listens live or brings its own blocks."""
