"""The config to start from."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from ntype_phd_ros.config import Config
from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.core.settings.resolve import known_keys
from ntype_phd_ros.formats.text import folded
from ntype_phd_ros.learning.calibration.evidence import CLUTTER, Evidence
from ntype_phd_ros.learning.calibration.recording import Recording, Source
from ntype_phd_ros.learning.survey import survey_together


def surveyed(sources: Sequence[Source]) -> Config:
    """Return what `init` would make of all the inputs at once."""
    return survey_together([(source.detections, source.poses) for source in sources]).config()


def check_types(config: Config, recordings: Sequence[Recording]) -> None:
    """Refuse a truth in which no object has a type of the config, as it could teach nothing."""
    true = sorted({name for r in recordings if r.objects for name in r.objects.types})
    if true and set(map(folded, true)).isdisjoint(map(folded, config.types)):
        raise InputError(
            f"the truth's types are {', '.join(true[:10])}, but the config's are "
            f"{', '.join(config.types[:10])}, so there is nothing to learn from. Rename one side "
            "(`ntype-phd init --type` names the config's), or leave --config out"
        )


def with_types_of_truth(config: Config, recordings: Sequence[Recording]) -> Config:
    """Give each detector that is named after no type of the truth the type that it sees most."""
    true = {folded(name) for r in recordings if r.objects for name in r.objects.types}
    if not true or all(folded(kind) in true for kind in config.types):
        return config
    evidence = Evidence(recordings, config, has_truth=True)
    own = {}
    for detector, name in enumerate(config.detectors):
        is_hit = (evidence.detection_detector == detector) & (evidence.detection_owner != CLUTTER)
        seen = Counter(evidence.type_names[i] for i in evidence.ids(np.flatnonzero(is_hit)))
        own[name] = config.detector[name].type
        if folded(own[name]) not in true and seen:
            own[name] = seen.most_common(1)[0][0]
    types = list({folded(kind): kind for kind in own.values()}.values())
    usable, spelling = known_keys(tuple(types), config.detectors), {folded(k): k for k in types}
    given, values = config.to_dict(), {}
    for name, kind in own.items():  # A type's values go with it to its new name.
        old, new = config.detector[name].type, spelling[folded(kind)]
        for key, value in given.items():
            if key.startswith(f"type.{old}."):
                values[f"type.{new}.{key.removeprefix(f'type.{old}.')}"] = value
            elif key.startswith(f"detector.{name}.") and key.endswith(f".{old}"):
                values[key.removesuffix(old) + new] = value
    values = {key: value for key, value in {**values, **given}.items() if key in usable}
    values.update({f"detector.{name}.type": spelling[folded(kind)] for name, kind in own.items()})
    return Config(values, types=types)
