"""The unattended logger as a service: it keeps a device open, and obeys signals and systemd."""
