"""What is known of pianos: B across the keyboard, key names, stretch, overpull and visits."""
