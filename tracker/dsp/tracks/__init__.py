"""From peaks to partials that keep their ids. It reads the pitch, and never changes it.

`peak_sources` takes `snapshots` of the peaks, from which `peak_tracker` gathers the `partials` by
`selection`. `residual` makes them true at the present time, and `linking` gives them their ids.
"""
