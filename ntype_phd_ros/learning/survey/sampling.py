"""The first scans of each detector as the tracker would get them: checked, in the fixed frame."""

from collections.abc import Callable, Sequence

from ntype_phd_ros.config import Config
from ntype_phd_ros.core.scan import Scan
from ntype_phd_ros.learning.survey.links import Cloud
from ntype_phd_ros.offline import Run
from ntype_phd_ros.pipeline.clock import SECOND
from ntype_phd_ros.pipeline.step.stepper import OnScans

Player = Callable[[Config, OnScans], Run]  # of one input

_MAX_DETECTIONS = 200_000
_MAX_SCANS_WITH_DETECTIONS = 10_000
_MAX_SCANS = 300_000
_MAX_INPUTS = 20
_PAUSE = 3600.0  # seconds put between inputs, so that nothing lines up across them


def sample_scans(config: Config, players: Sequence[Player]) -> dict[str, Cloud]:
    players = players[:: 1 + (len(players) - 1) // _MAX_INPUTS]
    kept: dict[str, dict[float, Scan]] = {name: {} for name in config.detectors}
    begins = 0.0
    for player in players:
        steps = _first_steps(config, player, share=1 / len(players))
        time = begins
        for stamp_ns, scans in steps:
            time = begins + (stamp_ns - steps[0][0]) / SECOND
            for scan in scans:
                kept[scan.detector][time] = scan
        begins = time + _PAUSE
    return {name: Cloud(list(scans), list(scans.values())) for name, scans in kept.items()}


def _first_steps(config: Config, player: Player, share: float) -> list[tuple[int, list[Scan]]]:
    steps: list[tuple[int, list[Scan]]] = []
    scan_count = filled_count = detection_count = 0
    is_done = False

    def keep(stamp_ns: int, scans: list[Scan]) -> None:
        nonlocal scan_count, filled_count, detection_count, is_done
        is_done = (
            is_done
            or (bool(steps) and stamp_ns < steps[-1][0])  # The bag loops.
            or scan_count > share * _MAX_SCANS
            or filled_count > share * _MAX_SCANS_WITH_DETECTIONS
            or detection_count > share * _MAX_DETECTIONS
        )
        if is_done:
            return
        steps.append((stamp_ns, scans))
        scan_count += len(scans)
        filled_count += sum(map(bool, scans))
        detection_count += sum(map(len, scans))

    for _ in player(config, keep):
        if is_done:
            break
    return steps
