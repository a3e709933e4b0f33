"""Tracks beside what the sensors saw: over a video, and on a timeline. Neither needs Matplotlib."""
