"""Simulation, scoring, calibration and plots."""
