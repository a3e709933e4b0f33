"""Parameters whose mechanism has gone. They still load, and nothing reads them."""

from collections.abc import Mapping
from dataclasses import dataclass

from ntype_phd_ros.core.settings.parameter import parameter

_RANGE = (
    "The detection probability no longer falls with range. Each object learns its own instead: "
    "see `own_rate_trials`."
)


@dataclass(frozen=True)
class RetiredDetectorSettings:
    detection_range: Mapping[str, float] = parameter(
        0.0, _RANGE, unit="m", low=0.0, high=1e9, per_type=True
    )
    near_factor: Mapping[str, float] = parameter(1.0, _RANGE, low=0.01, high=1e4, per_type=True)
