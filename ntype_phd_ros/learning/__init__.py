"""Configs from data: `survey` is behind `init`, and `calibration` behind `calibrate`."""
