"""The public `BoxTracker`: image boxes in, and an id for each out."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ntype_phd_ros.config import Config
from ntype_phd_ros.core.arrays import NO_ROWS, Ints
from ntype_phd_ros.core.boxes import Boxes, checked_boxes, checked_number
from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.core.ids import IdSource
from ntype_phd_ros.core.scan import Scan
from ntype_phd_ros.core.settings.resolve import MAX_NAMES, flatten
from ntype_phd_ros.core.tracker import new_filter
from ntype_phd_ros.core.tracks import Tracks, no_tracks

_NO_CLASS = "object"
_FIXED_KEYS = ("types", "detectors", "type", "detector", "filter", "space")
# A step's time grows with the classes, so beyond so many a new one replaces one that has gone.
_MANY_CLASSES = 32


class BoxTracker:
    """Gives the boxes of a video their ids, by the fused filter with the `camera` config.

    Args:
        rate: frames in a second.
        settings: parameters to change for all classes, such as `{"forget_time": 10}`.
    """

    def __init__(self, rate: float = 30, settings: Mapping[str, Any] | None = None) -> None:
        self._rate = checked_number("rate", rate)
        if self._rate <= 0:
            raise InputError(f"rate is {rate}, but must be above 0")
        self._changes = flatten(settings or {})
        if fixed := [key for key in self._changes if key.partition(".")[0] in _FIXED_KEYS]:
            raise InputError(f"settings cannot hold {fixed[0]}: use all_types or all_detectors")
        camera = Config.load("camera").to_dict().items()
        self._camera = {key: value for key, value in camera if not key.startswith("detector")}
        # The filter has a type and a detector for each class, named by its place.
        self._config = config = self._config_for(1)
        self._filter = new_filter(config, IdSource())
        self._places: dict[str, int] = {}
        self._last_seen: dict[str, float] = {}
        self._names: tuple[str, ...] = (_NO_CLASS,)
        self._empty_scans = [Scan(config.detectors[0])]
        self._tracks, self._ids, self._is_new = no_tracks(0.0, self._names), NO_ROWS, True

    def update(
        self,
        xyxy: ArrayLike,
        scores: ArrayLike | None = None,
        classes: ArrayLike | None = None,
        timestamp: float | None = None,
    ) -> Ints:
        """Take one frame, and return [n] the id of each box's track, or -1 if it has none.

        Arrays, lists and CPU tensors all serve. Bad input raises `ValueError`, and changes nothing.

        Args:
            xyxy: [n, 4] left, top, right and bottom, in any unit. Give an empty frame too.
            scores: [n] from 0 to 1. Keep the weak boxes in, for they continue tracks.
            classes: [n] names or whole numbers.
            timestamp: seconds. It is one frame after the last, unless frames were dropped.
        """
        time, dt = self._time(timestamp)
        is_unit = "all_detectors.score_midpoint" not in self._changes
        boxes = checked_boxes(xyxy, scores, classes, is_unit, _NO_CLASS)
        self._make_room(boxes, time)
        scans, own_rows = list(self._empty_scans), {}
        floor = self._config.detector[self._config.detectors[0]].min_score
        for name in boxes.classes:
            empty = scans[place := self._places[name]]
            scans[place], own_rows[empty.detector] = boxes.scan(name, empty, floor)
        record = self._filter.step(time, dt, scans)
        ids = np.full(len(boxes.sizes), -1)
        for detector, rows in own_rows.items():
            ids[rows] = record.ids[detector]
        self._tracks, self._ids, self._is_new = record.tracks, ids, False
        return ids.copy()

    @property
    def tracks(self) -> Tracks:
        """The tracks of the last frame. Their types are the classes, as text."""
        return replace(self._tracks, type_names=self._names, assignments=[self._ids])

    def _time(self, timestamp: float | None) -> tuple[float, float]:
        """Return a frame's time, and that since the last."""
        last = self._tracks.time
        if timestamp is None:
            return (0.0, 0.0) if self._is_new else (last + 1 / self._rate, 1 / self._rate)
        time = checked_number("timestamp", timestamp)
        if time < last and not self._is_new:
            raise InputError(
                f"timestamp is {time}, before the last frame's {last}; "
                "make a new BoxTracker for a new video"
            )
        return time, 0.0 if self._is_new else time - last

    def _make_room(self, boxes: Boxes, time: float) -> None:
        """Give each new class a place."""
        present = dict.fromkeys(boxes.classes, time)
        if new := [name for name in present if name not in self._places]:
            memory = max(self._config.forget_time, self._config.coast_time)
            gone = [
                name
                for name, seen in self._last_seen.items()
                if seen < self._tracks.time - memory and name not in present
            ]
            count = len(self._places) + len(new)
            del gone[min(max(count - _MANY_CLASSES, 0), len(new)) :]
            if count - len(gone) > MAX_NAMES:
                raise InputError(f"classes has over {MAX_NAMES} values at once: are they ids?")
            for name in new:
                old = gone.pop() if gone else name
                self._last_seen.pop(old, None)
                self._places[name] = self._places.pop(old, len(self._places))
            self._names = tuple(sorted(self._places, key=self._places.__getitem__))
            self._config = self._config_for(len(self._names))
            self._filter.configure(self._config)
            self._empty_scans = list(map(Scan, self._config.detectors))
        self._last_seen.update(present)

    def _config_for(self, count: int) -> Config:
        names = [f"class_{place}" for place in range(count)]
        # As much in all as among the three classes of `camera`.
        confusion = self._camera["confusion"] * 2 / max(count - 1, 2)
        return Config({**self._camera, "types": names, "confusion": confusion, **self._changes})
