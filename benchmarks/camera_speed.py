"""A step on KITTI with a camera beside the lidar, against the lidar alone."""

from functools import partial

from benchmarks.accuracy import camera
from benchmarks.accuracy.drives import track
from benchmarks.table import Row, best_times, milliseconds, print_table
from ntype_phd_ros import Config
from ntype_phd_ros.learning.calibration.cameras import without_pictures


def rows() -> list[Row]:
    both, lidar, steps = 0.0, 0.0, 0
    for drive in camera.recordings().values():
        times = best_times(
            partial(track, Config.load("kitti_camera"), drive),
            partial(track, Config.load("kitti"), without_pictures(drive)),
            repeats=2,
        )
        both, lidar, steps = both + times[0], lidar + times[1], steps + len(drive.times)
    work, ratio = "`kitti_camera` step, against `kitti`", f"{both / lidar:.2f} times its time"
    return [Row(work, milliseconds(both / steps), milliseconds(lidar / steps), ratio)]


if __name__ == "__main__":
    print_table(rows())
