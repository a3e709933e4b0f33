"""How a step grows with the number of objects and of types, for each filter.

The recorded run is tiled, 10 km apart. For 16 types, each of four tiles has four types of its own.
Memory is the peak that `tracemalloc` sees.
"""

import tracemalloc
from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks.recorded import Frames, recorded_frames
from benchmarks.table import Row, best_times, milliseconds, print_table
from ntype_phd_ros import Config, Scan, Tracker
from ntype_phd_ros.simulation.scenario import Scenario

FILTERS = ("phd", "independent", "fused")
TILE_PITCH = 10_000.0  # m; the run's targets wander well beyond its 3,000 m of clutter
TILES_IN_A_ROW = 12
OBJECTS_IN_A_TILE = 16


def run(config: Config, frames: Frames) -> int:
    """Return the most tracks at once, which shows that the filter did the work."""
    tracker = Tracker(config)
    return max(len(tracker.update(time, scans)) for time, scans in frames)


def peaks(config: Config, frames: Frames) -> tuple[int, int]:
    """Return the most tracks, and the most bytes held at once, temporary arrays included."""
    tracemalloc.start()
    try:
        return run(config, frames), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def tiled(frames: Frames, tiles: int) -> Frames:
    shifts = TILE_PITCH * np.transpose(np.divmod(np.arange(tiles), TILES_IN_A_ROW))[:, None]
    return [
        (time, [Scan(s.detector, (s.positions[:, :2] + shifts).reshape(-1, 2)) for s in scans])
        for time, scans in frames
    ]


def object_rows(name: str, frames: Frames) -> Iterator[Row]:
    config = Config.load("quad").replace(filter=name)
    scenes = [tiled(frames, objects // OBJECTS_IN_A_TILE) for objects in (1920, 192)]
    large, small = best_times(*(partial(run, config, scene) for scene in scenes), repeats=3)
    yield Row(
        f"`{name}` step, 1,920 objects against 192",
        f"{milliseconds(large / len(frames))} ({len(frames) / large:.0f} Hz)",
        milliseconds(small / len(frames)),
        f"{large / small:.1f} times the time",
    )
    (many, large), (few, small) = (peaks(config, scene) for scene in scenes)
    yield Row(
        f"`{name}` peak memory, 1,920 objects against 192",
        f"{large / 1e6:.1f} MB, {many:,} tracks",
        f"{small / 1e6:.1f} MB, {few:,} tracks",
        f"{large / small:.1f} times the memory",
    )


def four_tiles(frames: Frames, types: int) -> Frames:
    """Return the same four tiles with 4 types, or with 16: four of its own for each tile."""
    if types == 4:
        return tiled(frames, 4)
    return [
        (
            time,
            [
                Scan(f"type{4 * tile + index + 1}", points)
                for index, scan in enumerate(scans)
                for tile, points in enumerate(np.split(scan.positions, 4))
            ],
        )
        for time, scans in tiled(frames, 4)
    ]


def type_row(name: str, frames: Frames) -> Row:
    jobs = [
        partial(run, Scenario(types=types).config(name), four_tiles(frames, types))
        for types in (16, 4)
    ]
    many, few = best_times(*jobs)
    return Row(
        f"`{name}` step, 16 types against 4, on the same 64 objects and detections",
        milliseconds(many / len(frames)),
        milliseconds(few / len(frames)),
        f"{many / few:.1f} times the time",
    )


def rows() -> Iterator[Row]:
    frames = recorded_frames()
    for name in FILTERS:
        yield from object_rows(name, frames)
    for name in FILTERS:
        yield type_row(name, frames)


if __name__ == "__main__":
    print_table(rows())
