"""The logger's page, its metrics and the report on a log."""
