"""Signal processing, with no input or output. `docs/method.md` explains it and lists its sources.

`engine` calls the stages of `qifft`, `pitch` and `tracks` in order, on the `state` that `layout`
allocates beforehand. `narrowband` reads a note that is already known.
"""
