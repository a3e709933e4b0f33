"""The filters and their settings. Imports NumPy and SciPy only."""
