"""A `fused` step on KITTI against Norfair's, each with the settings that score best.

Norfair's time includes making its `Detection` objects, and one `update` for each class.
"""

from benchmarks.accuracy import norfair_kitti
from benchmarks.accuracy.drives import drives, track
from benchmarks.table import Row, best_times, milliseconds, print_table
from ntype_phd_ros import Config


def rows() -> list[Row]:
    config, ours, theirs = Config.load("kitti"), 0.0, 0.0
    for drive in drives().values():

        def run_norfair(drive=drive) -> None:
            trackers = norfair_kitti.NorfairTrackers(norfair_kitti.TUNED)
            for scans in drive.scans:
                trackers.update(scans)

        times = best_times(lambda drive=drive: track(config, drive), run_norfair, repeats=3)
        ours, theirs = ours + times[0], theirs + times[1]
    steps = sum(len(drive.times) for drive in drives().values())
    return [
        Row(
            "`fused` step on KITTI, against Norfair",
            milliseconds(ours / steps),
            milliseconds(theirs / steps),
            f"{ours / theirs:.2f} times its time",
        )
    ]


if __name__ == "__main__":
    print_table(rows())
