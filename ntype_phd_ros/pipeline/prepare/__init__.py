"""Stage 4: a message's raw values become one clean scan for each detector."""
