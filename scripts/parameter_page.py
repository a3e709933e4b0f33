"""Write docs/parameters.md from the declarations: `python scripts/parameter_page.py`."""

import re
from collections.abc import Iterator
from inspect import get_annotations
from pathlib import Path
from typing import NamedTuple

from ntype_phd_ros.core.settings import DetectorSettings, Settings, TypeSettings
from ntype_phd_ros.core.settings.parameter import Parameter, declarations

PAGE = Path(__file__).resolve().parents[1] / "docs" / "parameters.md"

INTRODUCTION = """\
<!-- Made by scripts/parameter_page.py. Do not edit. -->
# Parameters

Only `types` is required, but [most users want](concepts.md#the-two-filters) `filter: fused` too.
Defaults are in brackets. A key marked † cannot change while the node runs, and one marked ‡ may
have an entry for each type. `ros2 param describe`, or the error for a bad value, gives its range.
"""

SHORTHANDS = """\
## How keys are written

Keys may be nested or dotted. `type.<name>.<key>` sets one type, and `all_types.<key>` sets every
type that does not give the key itself. `detector` and `all_detectors` work in the same way. One
number for a key marked ‡ sets every type that is not named, except in `detection_probability`.

```yaml
/**:
  ros__parameters:
    types: [car, pedestrian]
    detectors: [lidar, camera]
    confusion: 0.05
    all_types: {process_noise: 2.0}
    type:
      car: {process_noise: 6.0}
    all_detectors: {measurement_noise: 0.3, detection_probability: 0.8}
    detector:
      lidar:
        type: car
        detection_probability: {pedestrian: 0.2}
      camera:
        type: pedestrian
        measurement_noise: {car: 1.5}
```

| Key | For `car` | For `pedestrian` |
|---|---|---|
| `type.<type>.process_noise` | 6 | 2 |
| `detector.lidar.detection_probability.<type>` | 0.8 | 0.2 |
| `detector.camera.detection_probability.<type>` | 0.05 | 0.8 |
| `detector.lidar.measurement_noise.<type>` | 0.3 | 0.3 |
| `detector.camera.measurement_noise.<type>` | 1.5 | 0.3 |
"""

THE_REST = """\
## The rest

`init` and `calibrate` set most of these. Change one when [a symptom](tuning.md) points to it. In
`space: image`, the `box_*` keys replace those for length, size, yaw, speed and field of view.
"""

CUES = "Cues of existence and type"
INTRODUCTIONS = {
    "`fused`": "With a PHD filter, `--hindsight` reads some of these too.\n",
    CUES: """\
A pole that looks like a pedestrian is detected in every scan, so the filter alone would believe it.
`fused` therefore publishes a weighted sum of *cues*. Each `_per_` key is the weight of the cue
that it describes, and `calibrate` fits most of them. For each type t:

```text
log p[t] = type_offset[t] + sum(type_per_CUE * CUE[t])
real[t]  = existence_offset[t] + sum(existence_per_CUE * CUE[t])

log(existence / (1 - existence)) = sum(p[t] * real[t])
```

The type probabilities p are scaled to add up to 1. For a track with no scores, the filter's own
existence replaces all cues but the camera's. A score's *log likelihood ratio*, of an object against
clutter, is `score_slope * (score - score_midpoint)`.
""",
}

OFTEN_SET = {
    *("filter", "types", "detectors", "rate", "frame", "latency"),
    *("confusion", "extraction_threshold", "coast_time", "process_noise"),
    *("topic", "message", "classes", "type", "min_score"),
    *("detection_probability", "measurement_noise", "clutter_density"),
}
LEVELS = {
    Settings: "At the top level",
    TypeSettings: "For a type",
    DetectorSettings: "For a detector",
}
# By the file that declares them.
GROUPS = {
    "pipeline": "Input and output",
    "model": "All filters",
    "phd": "`phd` and `independent`",
    "fused": "`fused`",
    "image": "`fused` in an image",
    "camera": "`fused` with calibrated cameras",
}
# A help text stands alone in `ros2 param describe`. Here a heading says this much.
SCOPE = re.compile(r"^(Fused|Image|PHD filters): (?:cue of \w+: )?(.)")
IS_CUE = re.compile(r"(existence|type)_(per_|offset)")


class Key(NamedTuple):
    name: str
    declared: Parameter
    level: str
    group: str


def keys() -> Iterator[Key]:
    for settings, level in LEVELS.items():
        for name, declared in declarations(settings).items():
            owner = next(c for c in settings.__mro__ if name in get_annotations(c))
            group = CUES if IS_CUE.match(name) else GROUPS[owner.__module__.rpartition(".")[2]]
            yield Key(name, declared, level, group)


def default_text(declared: Parameter) -> str:
    value = declared.default
    if declared.derived:
        return declared.derived
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return f"{value:.7g} {declared.unit}".replace(" 1/", " per ").strip()
    return f"`{value}`" if value else "none"


def entry(key: Key) -> str:
    declared = key.declared
    marks = "†" * (not declared.tunable) + "‡" * declared.per_type
    meaning = declared.help
    if key.group != GROUPS["model"]:
        meaning = SCOPE.sub(lambda found: found[2].upper(), meaning)
    if any(f"`{choice}`" not in meaning for choice in declared.choices):
        meaning += f" One of {', '.join(declared.choices)}."
    return f"- **`{key.name}`**{marks} ({default_text(declared)}): {meaning}"


def by_level(chosen: list[Key]) -> Iterator[str]:
    for level in LEVELS.values():
        if entries := [entry(key) for key in chosen if key.level == level]:
            yield from (f"{level}:\n", *entries, "")


def page() -> str:
    often = [key for key in keys() if key.name in OFTEN_SET]
    rest = [key for key in keys() if key.name not in OFTEN_SET]
    lines = [INTRODUCTION, "## The few that people set\n", *by_level(often), SHORTHANDS, THE_REST]
    for group in (*GROUPS.values(), CUES):
        lines += filter(None, [f"### {group}\n", INTRODUCTIONS.get(group)])
        lines += by_level([key for key in rest if key.group == group])
    return "\n".join(lines)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
