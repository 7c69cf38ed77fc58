"""The physics of one stiff string, measured from its sound: its partials, its f0 and its B."""
