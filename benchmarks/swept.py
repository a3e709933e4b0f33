"""Whether `~/obstacles` holds where KITTI's objects go next: `python -m benchmarks.swept`.

Every labelled object of a tracked type counts, whether it has a track or not, if it is labelled at
both times. A place is inside if a point of the cloud is as near as in a filled area. The cloud is
not thinned for that, and the last line says how often the default would be.
"""

from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from benchmarks.accuracy.drives import drives, track
from ntype_phd_ros import Config, Tracks
from ntype_phd_ros.core.arrays import Floats
from ntype_phd_ros.core.spaces.ground.boxes import box_axes
from ntype_phd_ros.formats.messages.footprints import sweep
from ntype_phd_ros.learning.calibration.recording import SIZE, XY, YAW, Recording

AHEAD = 1.0  # seconds
MOVED = 1.0  # metres in that time
EVERY = 5  # steps
NEARLY_ALL = 0.9
_SHARES = np.linspace(-0.45, 0.45, 10)
SAMPLES = np.stack(np.meshgrid(_SHARES, _SHARES), axis=-1).reshape(-1, 2)  # of a unit box


def inside(tracks: Tracks, config: Config, boxes: Floats) -> Floats:
    """Return the share [n] of each box's footprint that the cloud covers."""
    places = boxes[:, None, XY] + (SAMPLES * boxes[:, None, SIZE][..., :2]) @ box_axes(
        boxes[:, YAW]
    )
    cloud = KDTree(sweep(tracks, config).points[:2].T, balanced_tree=False, compact_nodes=False)
    gaps, _ = cloud.query(places, distance_upper_bound=config.obstacle_spacing / np.sqrt(2))
    return np.isfinite(gaps).mean(axis=1)


def shares(config: Config, drive: Recording, history: list[Tracks]) -> Iterator[Floats]:
    """Yield for each step how far each object moves, and its shares swept and unswept."""
    truth, lead = drive.objects, round(AHEAD * config.rate)
    now = np.flatnonzero(np.isin(np.array(truth.types)[truth.ids], config.types)[:-lead])
    now = now[truth.ids[now] == truth.ids[now + lead]]
    now = now[truth.steps[now + lead] - truth.steps[now] == lead]
    whole = config.replace(obstacle_max_points=2_000_000)
    configs = [whole.replace(obstacle_horizon=horizon) for horizon in (AHEAD, 0.0)]
    for step in range(0, len(history), EVERY):
        rows = now[truth.steps[now] == step]
        later = truth.boxes[rows + lead]
        moved = np.linalg.norm(later[:, XY] - truth.boxes[rows, XY], axis=1)
        yield np.array([moved, *(inside(history[step], each, later) for each in configs)])


def main() -> None:
    config, found, thinned = Config.load("kitti"), [], []
    for drive in drives(with_truth=True).values():
        history = track(config, drive)
        found += shares(config, drive, history)
        thinned += [sweep(tracks, config).is_thinned for tracks in history[::EVERY]]
    moved, swept, unswept = np.hstack(found)
    print(f"| Objects | Footprints | Cloud | Area inside | {NEARLY_ALL:.0%} inside | Wholly |")
    print("|---|--:|---|--:|--:|--:|")
    for label, rows in (("All", moved >= 0), (f"Moved over {MOVED:g} m", moved > MOVED)):
        for name, share in (("Swept", swept[rows]), ("Unswept", unswept[rows])):
            cells = " | ".join(f"{v.mean():.1%}" for v in (share, share >= NEARLY_ALL, share == 1))
            print(f"| {label} | {len(share)} | {name} | {cells} |")
    print(f"\nBy default, {np.mean(thinned):.0%} of the clouds are thinned.")


if __name__ == "__main__":
    main()
