"""The config to start from."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from ntype_phd_ros.config import Config
from ntype_phd_ros.core.settings.resolve import known_keys
from ntype_phd_ros.formats.text import folded
from ntype_phd_ros.learning.calibration.evidence import CLUTTER, Evidence
from ntype_phd_ros.learning.calibration.recording import Recording, Source
from ntype_phd_ros.learning.survey import survey_together


def surveyed(sources: Sequence[Source]) -> Config:
    """Return what `init` would make of all the inputs at once."""
    return survey_together([(source.detections, source.poses) for source in sources]).config()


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
    usable = known_keys(tuple(types), config.detectors)
    values = {key: value for key, value in config.to_dict().items() if key in usable}
    spelling = {folded(kind): kind for kind in types}
    values.update({f"detector.{name}.type": spelling[folded(kind)] for name, kind in own.items()})
    return Config(values, types=types)
