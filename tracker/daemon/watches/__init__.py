"""Lines that are followed for months, the limits on them, and the alerts when one is passed."""
