"""The parts of the model. Each is taken from the fit, or left as it was, as a whole."""

from collections.abc import Iterator
from typing import NamedTuple

from ntype_phd_ros.core.settings import DetectorSettings, Settings, TypeSettings
from ntype_phd_ros.core.settings.parameter import declarations


class Part(NamedTuple):
    subject: str
    parameters: tuple[str, ...]  # how their names begin


SCORES = Part(
    "what scores mean, and which tracks are real",
    ("score_", "midpoint_", "min_score", "existence_", "type_"),
)
SIZES = Part("the sizes of objects and of their boxes", ("length", "width", "height", "size_"))
NOISE = Part(
    "the detectors' noise",
    ("measurement_noise", "z_noise", "yaw_noise", "noise_per_", "typical_score", "box_noise"),
)
MOTION = Part(
    "how objects move",
    (
        *("motion", "process_noise", "position_drift", "vertical_noise", "turn_noise", "speed"),
        *("still_share", "birth_velocity_std", "box_speed", "box_acceleration", "box_drift"),
        "climb_noise",
    ),
)
DETECTION = Part(
    "what each detector sees and confuses",
    ("detection_probability", "confus", "field_of_view", "occlusion_"),
)
TURNOVER = Part(
    "clutter, and how objects come and go",
    (
        *("clutter_density", "survival", "startup_births", "birth_density", "birth_weight"),
        *("birth_position_std", "box_clutter_density", "box_birth_density"),
    ),
)
PARTS = (NOISE, MOTION, DETECTION, TURNOVER, SIZES, SCORES)
CAMERAS = Part("what the cameras report", ())  # It is fitted after those, and checked by itself.


class Place(NamedTuple):
    """What a key is about. The numbers are places in `detectors` and in `types`."""

    parameter: str
    detector: int | None = None
    kind: int | None = None

    @property
    def part(self) -> Part | None:
        return next((part for part in PARTS if self.parameter.startswith(part.parameters)), None)


def places(settings: Settings) -> dict[str, Place]:
    """Return the place of every key but the shorthands. Splitting a key would split names too."""
    return dict(_places(settings))


def _places(settings: Settings) -> Iterator[tuple[str, Place]]:
    yield from ((name, Place(name)) for name in declarations(Settings))
    for kind, type_name in enumerate(settings.types):
        for name in declarations(TypeSettings):
            yield f"type.{type_name}.{name}", Place(name, None, kind)
    for detector, detector_name in enumerate(settings.detectors):
        for name, declared in declarations(DetectorSettings).items():
            key = f"detector.{detector_name}.{name}"
            if declared.per_type:
                for kind, type_name in enumerate(settings.types):
                    yield f"{key}.{type_name}", Place(name, detector, kind)
            else:
                yield key, Place(name, detector)
