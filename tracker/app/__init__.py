"""`tracker app`: every job's pages in one window, on one stream."""
