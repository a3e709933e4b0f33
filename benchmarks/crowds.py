"""Scans far beyond the usual: ten times the detections should cost about ten times the time.

This shows that a flood cannot hang a filter. It is past the limits within which the results are
exact.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks.scaling import run
from benchmarks.table import Row, best_times, milliseconds, print_table
from ntype_phd_ros import Config, Scan

STEPS = 5
# The side of the square that a scan's detections fall in, anew at each step, by their number.
CROWDS = {"on one spot": lambda count: 0.05, "at random, one to 4 m²": lambda count: 2 * count**0.5}


def rows() -> Iterator[Row]:
    random = np.random.default_rng(0)
    for name in ("phd", "fused"):
        config = Config(types=["car"], filter=name)
        for crowd, side in CROWDS.items():
            scenes = [
                [(k / 10, [Scan("car", random.uniform(0, side(n), (n, 2)))]) for k in range(STEPS)]
                for n in (10_000, 1_000)
            ]
            large, small = best_times(*(partial(run, config, s) for s in scenes), repeats=2)
            yield Row(
                f"`{name}` step, 10,000 detections against 1,000, {crowd}",
                milliseconds(large / STEPS),
                milliseconds(small / STEPS),
                f"{large / small:.1f} times the time",
            )


if __name__ == "__main__":
    print_table(rows())
