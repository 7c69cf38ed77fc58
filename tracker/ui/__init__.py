"""What the jobs' terminal screens, pages and reports share."""
