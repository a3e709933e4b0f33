"""The topics that carry tracks, listed once for the node and for the bags that stand in for it."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.formats.messages.definitions import (
    INPUT_TYPES,
    MARKERS_TYPE,
    OBJECTS_TYPE,
    OVERLAY_TYPE,
    STATES_TYPE,
)
from ntype_phd_ros.formats.messages.markers import MarkerBuilder
from ntype_phd_ros.formats.messages.overlay import OverlayBuilder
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


def step_outputs(
    settings: Settings, run_key: bytes | None = None, warn: Callable[[str], None] | None = None
) -> list[Output]:
    """Return the outputs of one run. Without a `run_key`, its Autoware UUIDs are random."""
    key = os.urandom(16) if run_key is None else run_key
    in_pixels = settings.in_pixels
    tracks_type = INPUT_TYPES["Detection2DArray" if in_pixels else "Detection3DArray"]
    noise = float(settings.by_detector_and_type("measurement_noise").min())
    markers = MarkerBuilder(max(_GLYPH_SIZE_IN_NOISES * noise, 0.0 if in_pixels else _LEAST_GLYPH))
    # Whether the run has an output, and the output. Only those that it has need their package.
    table = [
        (True, Output("tracks", tracks_type, lambda step, _: encode_tracks(step, in_pixels))),
        (True, Output("states", STATES_TYPE, lambda step, _: encode_states(step))),
        (True, Output("markers", MARKERS_TYPE, lambda step, now: markers.encode(step, now.rate))),
        (in_pixels, Output("overlay", OVERLAY_TYPE, OverlayBuilder(settings, warn).encode)),
        (
            settings.publish_objects,
            Output("objects", OBJECTS_TYPE, partial(encode_objects, run_key=key)),
        ),
    ]
    return [output for is_wanted, output in table if is_wanted]
