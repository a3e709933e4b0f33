"""Which parameters the node lists, and what it answers for any key."""

from typing import Any

from ntype_phd_ros.config import Config
from ntype_phd_ros.core.settings import DetectorSettings, Settings
from ntype_phd_ros.core.settings.parameter import declarations
from ntype_phd_ros.core.settings.resolve import Place, leaves

# 80 classes have 75,000 final values. To declare them, or list them for a tool, takes seconds.
MAX_NAMES_LISTED_IN_FULL = 16


def listed_keys(config: Config) -> list[str]:
    """Return keys whose values give `config` back, and that `ros2 param dump` can nest."""
    if max(len(config.types), len(config.detectors)) <= MAX_NAMES_LISTED_IN_FULL:
        return [key for key, _, _ in leaves(config)]
    given = config.to_dict()
    keys = dict.fromkeys([*declarations(Settings), *given])
    # A dump cannot hold both a table's one number and its exceptions, so one is spelt out.
    for field in (f for f, declared in declarations(DetectorSettings).items() if declared.per_type):
        whole = f"all_detectors.{field}"
        for kind in config.types:
            if whole in keys and f"{whole}.{kind}" in keys:
                del keys[f"{whole}.{kind}"]
                keys.update(dict.fromkeys(f"detector.{d}.{field}.{kind}" for d in config.detectors))
        for name, detector in config.detector.items():
            row = f"detector.{name}.{field}"
            if row in keys and any(f"{row}.{kind}" in keys for kind in config.types):
                del keys[row]
                kinds = (detector.type,) if field == "detection_probability" else config.types
                keys.update(dict.fromkeys(f"{row}.{kind}" for kind in kinds))
    return list(keys)


def value_of(config: Config, key: str, place: Place) -> Any:
    """Return the value that all of a key's parameters share, else the one given, or None."""
    owners: list[Any] = [config]
    if place.group:
        members = getattr(config, place.group)
        owners = list(members.values()) if place.name is None else [members[place.name]]
    values = [getattr(owner, place.field) for owner in owners]
    if place.declared.per_type:
        kinds = config.types if place.kind is None else (place.kind,)
        values = [table[kind] for table in values for kind in kinds]
    return values[0] if len(set(values)) == 1 else config.to_dict().get(key)
