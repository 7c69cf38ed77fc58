"""The tuner, for single notes and for strums.

mode    The commands that a user can give.
dials   Everything that a view shows.
model   The reading at each frame. The other modules each answer one question for it.
"""
