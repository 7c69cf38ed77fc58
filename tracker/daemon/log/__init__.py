"""The SQLite log: its schema, the thread that writes it, and reading it back."""
