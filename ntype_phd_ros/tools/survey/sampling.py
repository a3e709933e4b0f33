"""The first scans of each detector as the tracker would get them: checked, in the fixed frame."""

from collections.abc import Callable

from ntype_phd_ros.config import Config
from ntype_phd_ros.core.scan import Scan
from ntype_phd_ros.pipeline.clock import SECOND
from ntype_phd_ros.pipeline.stepper import OnScans
from ntype_phd_ros.tools.offline import IDLE_FILTER, Run
from ntype_phd_ros.tools.survey.links import Cloud

_MAX_DETECTIONS = 200_000
_MAX_SCANS_WITH_DETECTIONS = 10_000
_MAX_SCANS = 300_000


def sample_scans(config: Config, start: Callable[[Config, OnScans], Run]) -> dict[str, Cloud]:
    kept: dict[str, dict[int, Scan]] = {name: {} for name in config.detectors}
    stamps: list[int] = []
    scan_count = filled_count = detection_count = 0
    is_done = False

    def keep(stamp_ns: int, scans: list[Scan]) -> None:
        nonlocal scan_count, filled_count, detection_count, is_done
        is_done = (
            is_done
            or (bool(stamps) and stamp_ns < stamps[-1])  # The bag loops.
            or scan_count > _MAX_SCANS
            or filled_count > _MAX_SCANS_WITH_DETECTIONS
            or detection_count > _MAX_DETECTIONS
        )
        if is_done:
            return
        stamps.append(stamp_ns)
        for scan in scans:
            kept[scan.detector][stamp_ns] = scan
        scan_count += len(scans)
        filled_count += sum(map(bool, scans))
        detection_count += sum(map(len, scans))

    for _ in start(config.replace(IDLE_FILTER), keep):
        if is_done:
            break
    return {
        name: Cloud([(stamp - stamps[0]) / SECOND for stamp in scans], list(scans.values()))
        for name, scans in kept.items()
    }
