"""Write docs/parameters.md from the declarations: `python scripts/parameter_page.py`."""

from inspect import get_annotations
from pathlib import Path

from ntype_phd_ros.core.settings import DetectorSettings, Settings, TypeSettings
from ntype_phd_ros.core.settings.parameter import Parameter, declarations

PAGE = Path(__file__).resolve().parents[1] / "docs" / "parameters.md"

INTRODUCTION = """\
<!-- Made by scripts/parameter_page.py from ntype_phd_ros/core/settings/. Do not edit. -->
# Parameters

The node, the commands and the library read the same ROS parameter file. Only `types` is required.
[Tuning](tuning.md) says which parameter to change for which symptom.

- Keys may be nested or dotted. On the command line they are dotted:
  `--set detector.lidar.min_score=2`, or `-p detector.lidar.min_score:=2.0` for the node.
- With image boxes, every length is in the boxes' own unit. In `space: image` the `box_*` keys
  replace all keys with a length in their unit, and those for size, yaw, speed and field of view.
- A parameter marked **Live** can change while the node runs, with `ros2 param set`. A bad value is
  refused with the reason, and the old one stays.

## Shorthands

| Key | Sets |
|---|---|
| `type.<name>.<key>`, `detector.<name>.<key>` | One type, or one detector. |
| `all_types.<key>`, `all_detectors.<key>` | Each one that does not give the key itself. |
| `detector.<name>.<key>.<type>` | One entry of a key marked *by type*. |
| `detector.<name>.<key>`, one number | Every entry of such a key that is not given by name. |

`detection_probability` differs in one way: a single number is for the detector's own type only, and
the other types take `confusion`. For all keys, whatever stands under a detector's name wins over
`all_detectors`.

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

SECTIONS = {
    Settings: "At the top level",
    TypeSettings: "Under `type.<name>` or `all_types`",
    DetectorSettings: "Under `detector.<name>` or `all_detectors`",
}
# By the file that declares them.
GROUPS = {
    "model": "Model",
    "pipeline": "Input and output",
    "phd": "`filter: phd` and `filter: independent`",
    "fused": "`filter: fused`",
    "image": "`filter: fused` with `space: image`",
    "camera": "`filter: fused` with a camera beside 3D detectors",
    "retired": "Retired: these load, and have no effect",
}


def default_text(declared: Parameter) -> str:
    value = declared.default
    if declared.derived:
        return declared.derived
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return f"{value:.7g}"
    return f"`{value}`" if value else "none"


def row(name: str, declared: Parameter) -> str:
    cells = [
        f"`{name}`" + (", by type" if declared.per_type else ""),
        default_text(declared),
        declared.unit,
        declared.allowed.removeprefix("a number from ").removeprefix("one of "),
        "yes" if declared.tunable else "",
        declared.help,
    ]
    return "| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |"


def page() -> str:
    lines = [INTRODUCTION]
    for settings, title in SECTIONS.items():
        groups: dict[str, dict[str, Parameter]] = {}
        for name, declared in declarations(settings).items():
            owner = next(c for c in settings.__mro__ if name in get_annotations(c))
            groups.setdefault(owner.__module__.rpartition(".")[2], {})[name] = declared
        lines.append(f"## {title}\n")
        for group, parameters in groups.items():
            lines.append(f"### {GROUPS[group]}\n")
            lines.append(
                "| Name | Default | Unit | Allowed | Live | Meaning |\n" + "|---" * 6 + "|"
            )
            lines += [*(row(*entry) for entry in parameters.items()), ""]
    return "\n".join(lines)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
