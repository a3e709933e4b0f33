"""Benchmarks. Run one with `python -m benchmarks.<name>`, or the speed table with no name."""

import os

# Read when NumPy is first imported. Every figure is for one thread.
for _variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[_variable] = "1"
