"""Files, threads and standard error, handled so that nothing is lost or left unsaid."""
