"""The tuner, for single notes and for strums, with practice and calibration.

`mode` has the user's commands, `display_state` all that a view shows, and `model` the reading at
each frame. The other modules each answer one question for it.
"""
