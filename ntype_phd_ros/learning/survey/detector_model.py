"""How each detector on the ground errs, what it misses, and where it looks."""

import math
from collections.abc import Mapping

import numpy as np

from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.learning.survey.draft import Draft
from ntype_phd_ros.learning.survey.findings import Findings
from ntype_phd_ros.learning.survey.kinds import Kind
from ntype_phd_ros.learning.survey.links import ENOUGH, Cloud
from ntype_phd_ros.learning.survey.noise import MARGIN, ray_noise

_LEAST_CLUTTER = 0.1  # in a scan
_LEAST_NOISE, _NOISE_PER_LENGTH = 0.06, 0.02  # metres, and a share
_USUALLY_SEEN = 0.85
_WIDEST_VIEW = math.radians(200)


def add_detector(
    draft: Draft, settings: Settings, name: str, own: Findings, kind: Kind | None, area: float
) -> None:
    key, noise, seen = f"detector.{name}", MARGIN * own.noise, 0.9
    if len(own.links) >= ENOUGH:
        seen = min(max(own.links.detection_probability(), 0.5), 0.95)
    if kind:
        # The ends of a long object are less sure. Such errors last, so lining up misses them.
        noise = max(noise, _LEAST_NOISE + _NOISE_PER_LENGTH * kind.size[0])
        # Each object learns its own rate, and here a miss may be no more than a sharp turn.
        seen = _USUALLY_SEEN
        is_boxy = kind.family == "vehicle"
        draft.set(f"{key}.yaw_noise", 0.08 if is_boxy else 0.2)
        draft.set(f"{key}.size_noise", 0.1 if is_boxy else 0.17)
    clutter = max(own.clutter_in_a_scan, _LEAST_CLUTTER)
    draft.estimate(f"{key}.measurement_noise", noise)
    draft.estimate(f"{key}.z_noise", max(noise, MARGIN * (own.z_noise or 0.0)))
    draft.estimate(f"{key}.clutter_density", clutter / area, f"{clutter:.2g} false in a scan")
    draft.estimate(f"{key}.detection_probability.{settings.detector[name].type}", seen)
    if not settings.in_pixels and (found := ray_noise(own.triples, own.noise)):
        field, value, unit = found
        draft.estimate(f"{key}.{field}", value, unit)


def add_view(draft: Draft, clouds: Mapping[str, Cloud]) -> None:
    """Set the field of view of sensors that look only ahead, so that no track coasts out of it."""
    x, y = np.vstack([cloud.seen_from_sensor for cloud in clouds.values()]).T
    if len(x) >= 10 * ENOUGH and all(cloud.has_poses for cloud in clouds.values() if len(cloud)):
        view = 2 * float(np.percentile(np.abs(np.arctan2(y, x)), 99.5))
        if view < _WIDEST_VIEW:
            draft.estimate("all_detectors.field_of_view", view, "rad; little was seen beyond", 3)
