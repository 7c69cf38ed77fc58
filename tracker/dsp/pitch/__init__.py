"""From peaks to a pitch: first which note it is, then exactly how high.

`resolutions` finds the peaks through three windows, and `candidates` lists likely pitches. `sieve`,
`motion` and `flux` describe those to the `network` of the `chooser`, and `lookahead` may score them
again later. `decision` names the note. `measurement` then takes the window that `adaptive` picks,
and the `fit` of all the partials.
"""
