"""All that makes the weights in `tracker/dsp/pitch`. `docs/training.md` says how to run it.

sounds       recorded notes, speech, noises and rooms, with some of each held out
synthesis    strings, voices and steady tones whose pitch is known exactly
players      a few seconds of one of those, with its pitch and its onsets
voices       the same for singers, winds and speakers
octaves      harmonics, courses, pedal notes and faint lines, whose octave is in doubt
percussion   drums, bars, bells and pans
surroundings rooms, microphones and noise
scenes       a player in its surroundings, and what can still be heard of it
examples     a scene as the chooser's own kernels see it
model        the chooser's network, in JAX
lookahead    the network that looks ahead, in JAX
loss         how wrong their answers are
descent      the optimiser's loop
options      what the two commands share
melodies     a score for the note segmenter, on which its constants were chosen
"""
