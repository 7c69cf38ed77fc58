"""The tuner as lines, over OSC, on a terminal and on a page. `session` attaches them."""
