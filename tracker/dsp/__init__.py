"""Signal processing, with no input or output. `docs/method.md` explains the model.

One frame passes through these modules, and `engine` calls them in this order:

    pyramid      the recent samples, at the input's rate and at halved rates
    spectrum     a window on them, its `fft` and its noise floor
    peaks        quadratic interpolation of the maxima, corrected by `bias`
    chooser      which note is this, and has something just been struck? It calls:
      resolutions  the peaks through a short, a middle and a long window
      flux         how the level and the spectrum are changing
      candidates   sixteen likely pitches, by subharmonic summation
      sieve        which peaks lie on each one's partials
      motion       where those partials are heading
      network      the learned odds of each, and the verdict on the winner
    adaptive     the window and the `padding` that suit that note
    images       the strongest peak again, without its negative-frequency image
    fit          the first partial's frequency, from all the partials
    tracks       the peaks that are reported, and their identities

`layout` allocates everything beforehand. State of a fixed size lives in NumPy records, which
kernels pass as one pointer; arrays whose size depends on the settings travel as a `NamedTuple`.
The busiest kernels work on sixteen values at once, through `lanes`.
"""
