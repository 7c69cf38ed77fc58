"""What the commands do with a stream. Each is a `tracker.stream.mode.Mode`.

A mode holds state and the commands that change it. It prints, draws and sends nothing, and may not
import the views that do.
"""
