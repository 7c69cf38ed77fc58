"""The unattended logger: it keeps a device open, writes a log, and obeys signals and systemd."""
