"""A close look at the partials of a note that is known. `docs/method.md` explains it.

Each module builds on those above it:

    tape      the last seconds of the input
    baseband  one partial from it, shifted to 0 Hz and decimated
    pencil    a few damped exponentials fitted to such a signal
    partials  those of one note
    envelope  the beat that their levels share
    splits    each as two lines or three, and whether they agree
    close     from those, the strings of a unison or the reeds of a note
    known     a line near a given pitch, where no pitch is found
    phase_fit a tone's pitch and slope from the phases of its harmonics
    harmonics where those stand out of the noise together
    hum       that tone from frame to frame

The needle and the strobe come from these:

    bank       each partial's complex amplitude, about once a period
    spans      its frequency and variance, over the latest spans of several lengths
    offsets    one pitch from all the partials, and where each lies in the series
    changes    whether the pitch has moved, and so which span to use
    trend      how fast it is moving, by which each span is brought up to now
    estimator  the background to leave out, and the interval
    notch      the tuner's own tone, taken out of what it hears
"""
