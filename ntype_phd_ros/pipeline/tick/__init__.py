"""Stage 6: once in each period, the latest tracks go out."""
