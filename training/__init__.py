"""All that makes `tracker/dsp/weights.npz`. `docs/training.md` says how to run it.

sounds       recorded notes, speech, noises and rooms, with some of each held out
synthesis    strings, voices and steady tones whose pitch is known exactly
players      a few seconds of one of those, with its pitch and its onsets
voices       the same for singers, winds and speakers
surroundings rooms, microphones and noise
scenes       a player in its surroundings, and what can still be heard of it
examples     a scene as the chooser's own kernels see it
model        the network, in JAX
loss         how wrong its answers are
descent      the optimiser's loop
options      what the two commands share
melodies     a score for the note segmenter, on which its constants were chosen
"""
