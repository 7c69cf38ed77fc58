"""A piano's two modes: `survey` measures its keys, and `tuning` is the tuner doing a `job`."""
