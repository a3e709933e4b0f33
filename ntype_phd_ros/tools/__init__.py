"""Holds only `metrics`, which is public under this name."""
