"""A piano's survey, keyboard, tables and report."""
