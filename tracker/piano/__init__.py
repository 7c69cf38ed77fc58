"""A piano's survey, stretch, tuning and report. The modules here hold what is known of pianos."""
