"""Which of a topic's detectors takes which class."""

from collections.abc import Sequence

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Mask
from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.pipeline.ledger import UNMAPPED, Ledger
from ntype_phd_ros.pipeline.limits import MAX_CLASS_IDS

_SHOWN_LENGTH = 60
_SHOWN_IDS = 20


def _folded(class_id: str) -> str:
    return class_id.strip().casefold()


class ClassMap:
    def __init__(self, settings: Settings, topic: str, ledger: Ledger) -> None:
        self.detectors = tuple(n for n in settings.detectors if settings.detector[n].topic == topic)
        self._topic = topic
        self._ledger = ledger
        first = settings.detector[self.detectors[0]]
        self._takes_all = len(self.detectors) == 1 and not first.classes
        classes = [
            {_folded(class_id) for class_id in settings.detector[name].classes or (name,)}
            for name in self.detectors
        ]
        # Column 0 is for the ids that nobody takes.
        self._columns = {class_id: i + 1 for i, class_id in enumerate(set().union(*classes))}
        self._takes = np.array([[False, *(c in own for c in self._columns)] for own in classes])
        self._named: set[str] = set()

    def split(self, class_ids: Sequence[str]) -> Mask:
        """Return [detectors, n]: which detections each detector takes."""
        if self._takes_all:
            return np.ones((1, len(class_ids)), dtype=bool)
        column_of = {c: self._columns.get(_folded(c), 0) for c in set(class_ids)}
        return self._takes[:, [column_of[class_id] for class_id in class_ids]]

    def drop_unmapped(
        self, stamp: int, class_ids: Sequence[str], taken: Mask, positions: Floats | None
    ) -> None:
        """They belong to no detector, and are counted once: under the topic's first."""
        if not self._takes_all and len(rows := np.flatnonzero(~taken.any(axis=0))):
            names = [class_ids[row][:_SHOWN_LENGTH] for row in rows.tolist()]
            places = None if positions is None else positions[rows]
            self._ledger.drop_rows(
                stamp, self.detectors[0], rows, UNMAPPED, positions=places, classes=names
            )
            self._name(set(names))

    def _name(self, class_ids: set[str]) -> None:
        new = sorted(class_ids - self._named)[: MAX_CLASS_IDS - len(self._named)]
        if not new:
            return
        self._named.update(new)
        more = f" and {len(new) - _SHOWN_IDS} more" if len(new) > _SHOWN_IDS else ""
        names = ", ".join(map(repr, new[:_SHOWN_IDS])) + more
        text = (
            f"{self._topic}: no detector takes class {names}, so it is "
            f"ignored; to track it, add it to `classes` of one of: {', '.join(self.detectors)}"
        )
        if len(self._named) == MAX_CLASS_IDS:
            text += f". That makes {MAX_CLASS_IDS} such ids, and further ones are only counted"
        self._ledger.warn_once((UNMAPPED, self._topic, new[0]), text)
