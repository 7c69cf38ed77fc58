"""Practice: intonation over time.

roll         The last five minutes of pitch, and their notes.
tendencies   How sharp or flat each note usually is.
mode         What fills those in, and the drone.
"""
