"""Frames and notes as lines, over OSC, in a MIDI file and on a page. `session` attaches them."""
