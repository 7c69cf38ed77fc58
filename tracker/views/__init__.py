"""How a mode is shown: as lines, over OSC, on a terminal, on a page or in a report.

Each mode's folder has one function that attaches the views which the settings ask for. A view only
draws or sends what its mode has worked out, and passes the user's commands back to it.
"""
