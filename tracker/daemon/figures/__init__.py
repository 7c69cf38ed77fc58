"""What a span of a log comes to. SQLite does the thinning, so a log of any size will do."""
