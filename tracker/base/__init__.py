"""What every part uses: frames, settings, errors, and files and threads that lose nothing."""
