"""Times in a CSV that are not one for each scan: finer than that, or coarser."""

import warnings
from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from ntype_phd_ros.core.arrays import Floats
from ntype_phd_ros.formats.csv.tables import SCAN_SIZE, DetectionTable, rows_by_time
from ntype_phd_ros.formats.paths import AnyPath
from ntype_phd_ros.formats.text import GuessWarning
from ntype_phd_ros.pipeline.clock import SECOND

_SAME_SCAN = SECOND // 500  # No detector is so fast.
_APART = 5.0  # times the gaps within a scan, for those between scans
_LONGEST_SCAN = SECOND // 20
_LEAST_SCANS, _SCANS_JUDGED = 3, 50
_TRAIL = 3  # neighbours
_PILED = 0.12  # of the distance that points spread evenly would have


def with_scan_times(table: DetectionTable, path: AnyPath) -> DetectionTable:
    """Give the rows of one scan the time of its first, if each has read the clock itself."""
    if SCAN_SIZE in table.further:
        return table
    if _has_whole_seconds(table):
        problem = (
            f"{path}: the times are whole seconds, and each seems to hold several scans, so one "
            "object becomes many. Write the times with their fractions"
        )
        warnings.warn(problem, GuessWarning, 3)
    gaps = np.diff(table.times_ns)
    is_within, names = gaps < _SAME_SCAN, np.array(table.detectors, dtype=object)
    is_split = is_within & (gaps > 0) & (names[1:] == names[:-1])
    starts = np.flatnonzero(np.append(True, ~is_within))
    if len(starts) < _LEAST_SCANS or np.count_nonzero(is_split) < _LEAST_SCANS:
        return table
    counts = np.diff(starts, append=len(table))
    longest = (table.times_ns[starts + counts - 1] - table.times_ns[starts]).max()
    if longest > _LONGEST_SCAN or np.median(gaps[~is_within]) < _APART * np.median(gaps[is_split]):
        return table
    taken = (
        f"{path}: rows under {_SAME_SCAN / 1e6:g} ms apart are one scan, at its first row's time"
    )
    warnings.warn(taken, GuessWarning, 3)
    return replace(table, times_ns=table.times_ns[starts].repeat(counts))


def _has_whole_seconds(table: DetectionTable) -> bool:
    """Whether a detector's rows of one second lie in short trails, as one object's would."""
    if not len(table) or (table.times_ns % SECOND).any():
        return False
    is_used = np.array(table.detectors, dtype=object) == table.detectors[0]
    is_used &= np.isfinite(table.positions[:, :2]).all(axis=1)
    points = table.positions[is_used, :2]
    scans = [points[rows] for _, rows in rows_by_time(table.times_ns[is_used])][:_SCANS_JUDGED]
    crowded = [scan for scan in scans if len(scan) > _TRAIL]
    if len(crowded) < _LEAST_SCANS:
        return False
    extent = np.hypot(*np.subtract(*np.percentile(points[:5000], [95, 5], axis=0)))
    return 2 * sum(_is_piled(scan, extent) for scan in crowded) > len(scans)


def _is_piled(scan: Floats, extent: float) -> bool:
    near = np.median(cKDTree(scan).query(scan, _TRAIL + 1)[0][:, -1])
    return bool(near < _PILED * extent * np.sqrt(_TRAIL / len(scan)))
