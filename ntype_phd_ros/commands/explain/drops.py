"""Why a detection never reached the filter, for each such outcome of its link."""

from ntype_phd_ros.commands.explain import words
from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.pipeline.links import Links

_WHY = {
    "low_score": "its score is under min_score ({own.min_score:g})",
    "unmapped_class": "no detector lists {name!r} in its classes",
    "ignored_region": "it lies in ignore_regions",
    "disabled": "its detector is not enabled",
    "duplicate": "its scan has another on the very same spot, with a score as high",
    "bad_position": "its position is not a usable number. Check position_field",
    "late": "it came {delay} after its stamp, when latency ({latency}) had run out",
    "repeated": "its detector had sent that stamp already. Give each publisher its own topic",
    "bad_stamp": "its stamp cannot be right. Check the clocks and use_sim_time",
    "no_transform": "nothing places its sensor in frame ({settings.frame}) at that time. Check "
    "the transforms or the poses, and raise transform_timeout if they come late",
    "no_camera_info": "its camera has no usable calibration. Check camera_info, or give a file "
    "in camera_calibration",
    "oversized": "its message is over the limits",
    "reset": "time jumped back. See reset_on_time_jump",
}


def why_dropped(links: Links, row: int, now_ns: int, settings: Settings) -> tuple[str, list[str]]:
    """Return the reason, and the line that says what to change, if a key decides."""
    # A CSV's rows of an unknown class are under that name.
    detector = links.detector if links.detector in settings.detector else settings.detectors[0]
    own, delay = settings.detector[detector], (now_ns - links.stamp_ns) / 1e9
    name = links.classes[row] if links.classes else links.detector
    times = {"delay": words.seconds(delay), "latency": words.seconds(settings.latency)}
    why = _WHY.get(links.outcome, links.outcome).format(
        own=own, name=name, settings=settings, **times
    )
    key, effect = f"detector.{detector}", "lets it reach the filter"
    changes: dict[str, dict[str, object]] = {
        "unmapped_class": {f"{key}.classes": [*(own.classes or [detector]), name]},
        "ignored_region": {f"{key}.ignore_regions": []},
        "disabled": {f"{key}.enabled": True},
        "late": {"latency": words.above(delay)},
    }
    if links.outcome == "low_score" and links.scores is not None:
        changes["low_score"] = {f"{key}.min_score": words.below(links.scores[row])}
    if links.outcome == "unmapped_class":
        effect = f"takes it for a {own.type}"
    return why, [words.remedy(changes[links.outcome], effect)] if links.outcome in changes else []
