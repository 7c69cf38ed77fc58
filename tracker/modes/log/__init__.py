"""The unattended logger's mode, which accounts for every second as a row of the log."""
