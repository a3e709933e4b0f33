"""The N-type GM-PHD filter of Baisa and Wallace, and the labels on its estimates."""
