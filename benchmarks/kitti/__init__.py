"""Accuracy on the KITTI tuning sequences: `python -m benchmarks.kitti --help`."""
