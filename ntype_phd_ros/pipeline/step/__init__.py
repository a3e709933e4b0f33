"""Stage 5: the tracker uses the scans of one stamp."""
