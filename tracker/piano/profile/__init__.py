"""The stored profile of a piano: its JSON document, its history, and the file that holds it."""
