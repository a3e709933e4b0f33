"""How each detector's detections fit the published tracks, and those of the other detectors."""

from collections.abc import Iterator

import numpy as np

from ntype_phd_ros.core.arrays import Floats
from ntype_phd_ros.core.record import Record
from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.pipeline.report import Fit
from ntype_phd_ros.pipeline.step.twins import Twins

# Steps are summed together, as doing each alone would slow the step: so many, or so many tracks.
_BATCH, _BATCH_ROWS = 30, 2000
_LIVE_MEMORY = 0.95  # of the sums, after each batch
_ENOUGH = 50.0  # detections
_NEVER, _MOST_FOREIGN = 0.01, 0.3  # a detection probability, and the share of such detections
_MOST_SURPRISE, _MOST_OFFSET = 2.0, 3.0  # standard deviations
# The columns of the sums.
_UPDATES, _SQUARES, _SURPRISES, _POINTS, _TRACKS, _ALONE, _SHARED, _FOREIGN = range(8)
_OFFSET = slice(8, 10)


class Health:
    """Only the fused filter's record has what this reads."""

    def __init__(self, settings: Settings, live: bool) -> None:
        self.settings, self._memory = settings, _LIVE_MEMORY if live else 1.0
        self._sums = np.zeros((len(settings.detectors), _OFFSET.stop))
        self._has_range = np.array([not own.camera for own in settings.detector.values()])
        self._batch: list[Record] = []
        self._twins = Twins()

    def add(self, record: Record) -> bool:
        """Return whether there is news."""
        if record.estimates is not None and len(record.tracks):
            self._batch.append(record)
        if is_full := len(self._batch) >= min(_BATCH, _BATCH_ROWS / (len(record.tracks) + 1)):
            self.catch_up()
        return is_full

    def catch_up(self) -> None:
        if not self._batch:
            return
        self._sums *= self._memory
        rows = np.concatenate([own for record in self._batch for own in self._rows_of(record)])
        (ids, detectors, types), offsets = rows[:, :3].astype(np.int64).T, rows[:, 3:]
        (ids, tracks), count = np.unique(ids, return_inverse=True), len(self._sums)
        hits, sums = np.zeros((len(ids), count)), np.zeros((len(ids), count, 2))
        np.add.at(hits, (tracks, detectors), 1.0)
        np.add.at(sums, (tracks, detectors), offsets)
        all_hits, ranged = hits.sum(axis=1, keepdims=True), hits * self._has_range
        others = ranged.sum(axis=1, keepdims=True) - ranged
        theirs = (sums * self._has_range[:, None]).sum(axis=1, keepdims=True) - sums
        weights = np.minimum(ranged, others)
        differences = sums / np.maximum(hits, 1)[..., None]
        differences -= theirs / np.maximum(others, 1)[..., None]
        self._sums[:, _OFFSET] += (differences * weights[..., None]).sum(axis=0)
        self._sums[:, _SHARED] += weights.sum(axis=0)
        self._sums[:, _TRACKS] += (hits > 0).sum(axis=0)
        self._sums[:, _ALONE] += (hits == all_hits).sum(axis=0)
        if not self.settings.in_pixels:
            self._twins.add(self._batch[-1].tracks, ids, ranged, self.settings)
        never = self.settings.by_detector_and_type("detection_probability") < _NEVER
        self._sums[:, _FOREIGN] += np.bincount(detectors, never[detectors, types], count)
        self._batch = []

    def fit(self, name: str) -> Fit | None:
        own = self._sums[self.settings.detectors.index(name)]
        if not own[_UPDATES]:
            return None
        x, y = own[_OFFSET] / max(own[_SHARED], 1e-9)
        return Fit(
            residual=float(own[_SQUARES] / own[_UPDATES]) ** 0.5,
            surprise=float(own[_SURPRISES] / own[_UPDATES]) ** 0.5,
            offset=(float(x), float(y)) if own[_SHARED] else None,
            per_track=float(own[_POINTS] / own[_UPDATES]),
            alone=float(own[_ALONE] / max(own[_TRACKS], 1e-9)),
        )

    def faults(self) -> Iterator[tuple[tuple[str, ...], str, str]]:
        """Yield the detectors, the subject and the text of each warning."""
        yield from self._twins.faults(self.settings)
        types = [own.type for own in self.settings.detector.values() if not own.camera]
        for sums, (name, own) in zip(self._sums, self.settings.detector.items(), strict=True):
            if own.in_pixels or sums[_UPDATES] < _ENOUGH or (fit := self.fit(name)) is None:
                continue
            noise, (x, y) = own.measurement_noise[own.type], fit.offset or (0.0, 0.0)
            allowed = _MOST_OFFSET * np.hypot(noise, own.lasting_error)
            if sums[_FOREIGN] > _MOST_FOREIGN * sums[_UPDATES]:
                text = (
                    f"{name} often reports tracks of a type that the config says it never sees. If "
                    "it is another sensor for the same objects, give both one type, as `ntype-phd "
                    f"init --type` does. Else raise detector.{name}.detection_probability for it"
                )
                yield (name,), "types", text
            elif types.count(own.type) > 1 and sums[_SHARED] > _ENOUGH and np.hypot(x, y) > allowed:
                text = (
                    f"{name} puts objects {x:+.2g}, {y:+.2g} in x and y from where the other "
                    f"detectors do. Check its transform, or set detector.{name}.lasting_error to "
                    f"about {np.hypot(x, y):.2g}"
                )
                yield (name,), "offset", text
            elif fit.surprise > _MOST_SURPRISE:
                text = (
                    f"the residuals of {name} are {fit.surprise:.1f} times those expected. "
                    f"Raise detector.{name}.measurement_noise to about {noise * fit.surprise:.2g}, "
                    "or if objects turn or brake harder, their process_noise"
                )
                yield (name,), "residuals", text

    def _rows_of(self, record: Record) -> Iterator[Floats]:
        """Sum the residuals, and yield each detection's id, detector, type and offset."""
        assert record.estimates is not None
        id_of, tracks, count = np.append(record.estimates.ids, -1), record.tracks, len(self._sums)
        yield np.empty((0, 5))
        for found in record.associations:
            pairs, detector = found.assigned, found.detections.detector
            ids, weights = id_of[found.rows], id_of[pairs.rows] > 0
            (taken,), squares = (ids > 0).nonzero(), pairs.innovations[:, :2] ** 2
            surprises = (squares / pairs.innovation_variances[:, :2]).sum(axis=1) / 2
            of_pair = detector[pairs.columns]
            for column, values in enumerate((1.0, squares.sum(axis=1), surprises)):
                self._sums[:, column] += np.bincount(of_pair, weights * values, count)
            is_old = np.isin(found.rows[taken], pairs.rows)
            self._sums[:, _POINTS] += np.bincount(detector[taken], is_old, count)
            own = tracks.ids.searchsorted(ids[taken])
            offsets = found.detections.positions[taken, :2] - tracks.positions[own, :2]
            types = tracks.type_probabilities[own].argmax(axis=1)
            yield np.column_stack([ids[taken], detector[taken], types, offsets])
