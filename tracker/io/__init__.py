"""Sources of sound, sinks for results, and the loop that feeds a stream from a source."""
