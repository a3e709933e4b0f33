"""The parts of the model. Each is taken from the fit, or left as it was, as a whole."""

from typing import NamedTuple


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
    ("detection_probability", "confus", "field_of_view", "occlusion_", "own_rate", "evidence_time"),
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


def part_of(parameter: str) -> Part | None:
    return next((part for part in PARTS if parameter.startswith(part.parameters)), None)
