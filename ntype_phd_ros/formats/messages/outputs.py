"""The topics that carry tracks, listed once for the node and for the bags that stand in for it."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.formats.messages.definitions import (
    CLOUD_TYPE,
    INPUT_TYPES,
    MARKERS_TYPE,
    OBJECTS_TYPE,
    OBSTACLE_ARRAY_TYPE,
    OVERLAY_TYPE,
    PEOPLE_TYPE,
)
from ntype_phd_ros.formats.messages.markers import MarkerBuilder
from ntype_phd_ros.formats.messages.overlay import OverlayBuilder
from ntype_phd_ros.formats.messages.planners import (
    ObstacleCloud,
    encode_obstacle_array,
    encode_people,
    person_types,
)
from ntype_phd_ros.formats.messages.tracked_objects import encode_objects
from ntype_phd_ros.formats.messages.tracks import encode_states, encode_tracks
from ntype_phd_ros.pipeline.pipeline import Step

# With nothing else to tell the scale of a scene, a point is drawn a few noise deviations wide.
_GLYPH_SIZE_IN_NOISES = 4.0
_LEAST_GLYPH = 0.2  # metres; an image may be only 1 wide


@dataclass(frozen=True)
class Output:
    name: str
    type_name: str
    encode: Callable[[Step, Settings], bytes]  # given the settings as they are now
    empty_means_clear: bool = False  # to its readers, so it must be silent while the node is blind

    def is_sent(self, step: Step) -> bool:
        return not (self.empty_means_clear and step.is_blind)


def step_outputs(
    settings: Settings,
    run_key: bytes | None = None,
    warn: Callable[[str], None] = lambda _: None,
    for_bag: bool = False,
) -> list[Output]:
    """Return the outputs of one run. Without a `run_key`, its UUIDs are random."""
    _check_planner_outputs(settings, warn)
    key = os.urandom(16) if run_key is None else run_key
    in_pixels = settings.in_pixels
    tracks_type = INPUT_TYPES["Detection2DArray" if in_pixels else "Detection3DArray"]
    noise = float(settings.by_detector_and_type("measurement_noise").min())
    markers = MarkerBuilder(max(_GLYPH_SIZE_IN_NOISES * noise, 0.0 if in_pixels else _LEAST_GLYPH))
    # Live, the cloud costs nothing until it is read. In a bag it would outweigh all else.
    has_cloud = not in_pixels and (not for_bag or bool(_planner_keys(settings)))
    obstacle_array = partial(encode_obstacle_array, run_key=key)
    for_planner = partial(Output, empty_means_clear=True)
    # Whether the run has an output, and the output. Only those that it has need their package.
    table = [
        (True, Output("tracks", tracks_type, lambda step, _: encode_tracks(step, in_pixels))),
        (True, Output("states", CLOUD_TYPE, lambda step, _: encode_states(step))),
        (
            settings.publish_objects,
            Output("objects", OBJECTS_TYPE, partial(encode_objects, run_key=key)),
        ),
        (has_cloud, for_planner("obstacles", CLOUD_TYPE, ObstacleCloud(warn).encode)),
        (settings.publish_people, for_planner("people", PEOPLE_TYPE, encode_people)),
        (
            settings.publish_obstacle_array,
            for_planner("obstacle_array", OBSTACLE_ARRAY_TYPE, obstacle_array),
        ),
        # Last, so that a viewer delays no planner.
        (True, Output("markers", MARKERS_TYPE, lambda step, now: markers.encode(step, now.rate))),
        (in_pixels, Output("overlay", OVERLAY_TYPE, OverlayBuilder(settings, warn).encode)),
    ]
    return [output for is_wanted, output in table if is_wanted]


def _planner_keys(settings: Settings) -> list[str]:
    keys = "publish_people", "publish_obstacle_array", "record_obstacles"
    return [key for key in keys if getattr(settings, key)]


def _check_planner_outputs(settings: Settings, warn: Callable[[str], None]) -> None:
    if settings.in_pixels and (keys := _planner_keys(settings)):
        raise InputError(
            f"{keys[0]} is set, but the tracks are in an image, and a planner would take their "
            "pixels for metres"
        )
    if settings.publish_people and not person_types(settings).any():
        warn(
            f"~/people stays empty, because none of {', '.join(settings.types)} is known as a "
            "person: set type.NAME.autoware_label to pedestrian"
        )
