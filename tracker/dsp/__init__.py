"""Signal processing, with no input or output. `docs/method.md` explains it and lists its sources.

`engine` calls five stages in order:

    1. Peaks        `pyramid` keeps the recent samples, at the input's rate and at halved rates.
                    `spectrum` windows them, and takes their `fft` and its noise floor.
                    `peaks` interpolates the maxima, and corrects them by `bias`.
                    `resolutions` does that through three windows, and describes each peak.
                    `flux` measures how the level and the spectrum are changing.
    2. Candidates   `candidates` lists sixteen likely pitches, by subharmonic summation.
    3. Choice       `sieve` finds the peaks that lie on each candidate's partials.
                    `motion` says where those partials are heading.
                    `network` scores the candidates for the `chooser`, through its `layers`.
                    `hindsight` scores them again with later sound in view, if there is time.
                    `decision` turns the verdict of either into a note and its onset.
    4. Measurement  `measurement` takes the window and the `padding` that `adaptive` picks.
                    `images` removes the strongest peak's negative-frequency image.
                    `fit` finds the first partial from all the partials, by `stiffness`.
                    `smoothing` averages a steady pitch, and extrapolates a moving one.
    5. Tracks       `looks` takes `snapshots` of the peaks, each with its `slopes`.
                    `peak_tracker` gathers the `partials` from those, and calls the rest.
                    `selection` finds the best window for each part of the spectrum.
                    `phrase` says when a peak counts although the floor around it is high.
                    `residual` makes the partials true at the present time.
                    `tracks` gives them their ids, and `crossings` carries two past each other.

`layout` and `peak_layout` allocate the engine's `state` and its `window_tables` beforehand. State
of a fixed size lives in NumPy records, which kernels pass as one pointer. Arrays whose size depends
on the settings travel as a `NamedTuple`. The busiest kernels work on sixteen values at once,
through `lanes` and their `elementary` functions.
"""
