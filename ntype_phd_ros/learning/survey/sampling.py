"""The first scans of each detector as the tracker would get them: checked, in the fixed frame."""

from collections.abc import Callable, Sequence

from ntype_phd_ros.config import Config
from ntype_phd_ros.core.scan import Scan
from ntype_phd_ros.learning.survey.links import Cloud
from ntype_phd_ros.offline import Run
from ntype_phd_ros.pipeline.clock import SECOND

Player = Callable[[Config], Run]  # of one input, for its scans only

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
    for step in player(config):
        if (
            (steps and step.stamp_ns < steps[-1][0])  # The bag loops.
            or scan_count > share * _MAX_SCANS
            or filled_count > share * _MAX_SCANS_WITH_DETECTIONS
            or detection_count > share * _MAX_DETECTIONS
        ):
            break
        steps.append((step.stamp_ns, list(step.scans)))
        scan_count += len(step.scans)
        filled_count += sum(map(bool, step.scans))
        detection_count += sum(map(len, step.scans))
    return steps
