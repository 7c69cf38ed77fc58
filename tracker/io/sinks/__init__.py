"""The outputs that views write to: lines of text, OSC packets and MIDI files."""
