"""`tracker app`: every mode in one window, on one stream.

hearing     keeps a source open, and says what to do when it cannot.
screens     makes the mode and the page for each place in the app.
navigator   is the page that is served. It goes from screen to screen, and remembers where.
run         starts and ends them.
"""
