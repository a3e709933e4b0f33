"""The topics that carry tracks, listed once for the node and for the bags that stand in for it."""

import os
from collections.abc import Callable
from dataclasses import dataclass

from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.formats.messages import definitions
from ntype_phd_ros.formats.messages.markers import MarkerBuilder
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
    encode: Callable[[Step, Settings], bytes]


def step_outputs(settings: Settings, run_key: bytes | None = None) -> list[Output]:
    """Return the outputs of one run. Without a `run_key`, its Autoware UUIDs are random."""
    key = os.urandom(16) if run_key is None else run_key
    in_pixels = settings.in_pixels
    tracks_type = definitions.INPUT_TYPES["Detection2DArray" if in_pixels else "Detection3DArray"]
    noise = float(settings.by_detector_and_type("measurement_noise").min())
    markers = MarkerBuilder(max(_GLYPH_SIZE_IN_NOISES * noise, 0.0 if in_pixels else _LEAST_GLYPH))
    outputs = [
        Output("tracks", tracks_type, lambda step, _: encode_tracks(step, in_pixels)),
        Output("states", definitions.STATES_TYPE, lambda step, _: encode_states(step)),
        Output(
            "markers", definitions.MARKERS_TYPE, lambda step, now: markers.encode(step, now.rate)
        ),
        Output(
            "objects", definitions.OBJECTS_TYPE, lambda step, now: encode_objects(step, now, key)
        ),
    ]
    return [output for output in outputs if output.name != "objects" or settings.publish_objects]
