"""All that makes `tracker/dsp/weights.npz`. `docs/training.md` says how to run it.

sounds       recorded notes, speech, noises and rooms, with some of each held out
synthesis    strings, voices and steady tones whose pitch is known exactly
players      a few seconds of one of those, with its pitch and its onsets
surroundings rooms, microphones and noise
scenes       a player in its surroundings, and what can still be heard of it
examples     a scene as the chooser's own kernels see it
model        the network and its loss, in JAX
descent      the optimiser's loop
"""
