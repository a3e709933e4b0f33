"""What `calibrate` learns for cameras alone: the size and the speed of each type.

The cameras' own errors, noise and coverage are no parameters: the tracker learns them as it runs.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ntype_phd_ros.config import Config
from ntype_phd_ros.core.arrays import Floats
from ntype_phd_ros.core.spaces.ground.type_evidence import SIDES
from ntype_phd_ros.learning.calibration.fit import is_fixed
from ntype_phd_ros.learning.calibration.recording import Recording, records_of
from ntype_phd_ros.learning.survey.draft import Draft

_LEARNED = (*SIDES, "birth_velocity_std")
_SETTLED = 2.0  # seconds, after which a track's size and speed are known
_START_COUNTS_AS = 5.0  # objects


def calibrate_rig(
    recordings: Sequence[Recording], start: Config, fixed: Mapping[str, Any]
) -> Draft:
    """The draft's guesses say what was learned. `fixed` holds values that are not to be."""
    draft = Draft({**start.to_dict(), "types": start.types, "detectors": start.detectors})
    objects = _settled_objects(recordings, start)
    for name, kind in start.type.items():
        if not (own := objects[name]):
            draft.guesses.append(f"No {name} was followed for long, so it keeps its values.")
            continue
        sizes, speeds = np.hsplit(np.array(own), [len(SIDES)])
        trust, learned = len(own) / (len(own) + _START_COUNTS_AS), []
        seen = [*np.median(sizes, axis=0), np.sqrt(np.mean(speeds**2) / 2)]
        for field, value in zip(_LEARNED, seen, strict=True):
            key, before = f"type.{name}.{field}", getattr(kind, field) or value
            if not is_fixed(draft.place(key), key, start, fixed):
                draft.estimate(key, before + trust * (value - before), digits=3)
                learned.append(f"{field} {draft.values[key]:g}")
        draft.guesses.append(
            f"From {len(own)} tracks of {name}: {', '.join(learned) or 'nothing'}."
        )
    draft.guesses.append(
        "With cameras alone, this is learned from the tracks and never from truth. Each camera's "
        "errors, noise and coverage are learned while tracking."
    )
    return draft


def _settled_objects(recordings: Sequence[Recording], config: Config) -> dict[str, list[Floats]]:
    """Return by type each object's median length, width, height and speed."""
    objects = defaultdict(list)
    for recording in recordings:
        rows, type_of = defaultdict(list), {}
        for tracks in (record.tracks for record in records_of(config, [recording])):
            values = np.column_stack([tracks.sizes, np.hypot(*tracks.velocities[:, :2].T)])
            for row in np.flatnonzero((tracks.ages > _SETTLED) & (tracks.unseen == 0)):
                rows[tracks.ids[row]].append(values[row])
                type_of[tracks.ids[row]] = tracks.types[row]
        for track, own in rows.items():
            objects[type_of[track]].append(np.median(own, axis=0))
    return objects
