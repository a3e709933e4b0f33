"""Follow one track through the records, from its first detection to some time after its last."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ntype_phd_ros.commands.explain.trials import Mark, Moment, Window, memory
from ntype_phd_ros.commands.explain.verdicts import Verdict
from ntype_phd_ros.core.arrays import Floats
from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.core.record import PART, Record
from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.offline.run import Wake
from ntype_phd_ros.pipeline.pipeline import Step

# For how many times its memory the filter is watched after a track's end, for one that follows it.
AFTERMATH = 2.0


class Debut(NamedTuple):
    """What a track's first publication says of where to look for its birth."""

    id: int
    epoch: int
    serial: int | None  # of its belief, in the fused filter


class Hit(NamedTuple):
    mark: Mark
    detector: str
    position: Floats  # in pixels for a camera
    score: float
    is_part: bool
    sigmas: float  # from where it was expected, or NaN


class Shown(NamedTuple):
    """A track's row."""

    position: Floats
    velocity: Floats
    side: float  # the longer one
    existence: float
    age: float
    types: Floats


class Sight(NamedTuple):
    """The object in one step."""

    number: int
    stamp_ns: int
    time: float
    detectors: list[str]  # that looked
    hits: list[Hit]
    shown: Shown | None  # None unless it is published
    verdict: Verdict | None  # only the fused filter's, and while it remembers the object


@dataclass
class Life:
    id: int
    sights: list[Sight] = field(default_factory=list)
    gaps: list[list[Sight]] = field(default_factory=list)  # between its publications
    # The steps up to its first publication, through its longest gap, and past its last publication.
    opening: list[Moment] = field(default_factory=list)
    longest_gap: list[Moment] = field(default_factory=list)
    closing: list[Moment] = field(default_factory=list)
    was_reset: bool = False

    @property
    def published(self) -> list[Sight]:
        return [sight for sight in self.sights if sight.shown]

    def hits_by_detector(self) -> Counter[str]:
        return Counter(hit.detector for sight in self.sights for hit in sight.hits)


def find_debut(wakes: Iterable[Wake], wanted: int) -> Debut:
    highest = 0
    for step in (step for wake in wakes for step in wake.ran):
        assert step.record
        if wanted in step.tracks.ids:
            row, estimates = _row_of(step.record, wanted), step.record.estimates
            serial = None if estimates is None else int(estimates.beliefs.serials[row])
            return Debut(wanted, step.epoch, serial)
        highest = max(highest, int(step.tracks.ids.max(initial=0)))
    known = f"Its highest id is {highest}" if highest else "It has no tracks: try --at and --near"
    raise InputError(f"this input and config give no track {wanted}. {known}")


def follow(wakes: Iterable[Wake], debut: Debut, settings: Settings) -> Life:
    life, window, serial = Life(debut.id), Window(settings), debut.serial
    last: Sight | None = None  # in which it was published
    since: list[Sight] = []
    for step in (step for wake in wakes for step in wake.ran if step.epoch >= debut.epoch):
        if step.epoch > debut.epoch:
            life.was_reset = not since
            break
        window.add(step)
        sight, serial = _sight(step, debut.id, serial)
        if not (life.sights or sight.shown or sight.verdict):
            continue
        life.sights.append(sight)
        if sight.shown:
            life.opening = life.opening or window.moments()
            if last and since:
                if len(since) > max(map(len, life.gaps), default=0):
                    life.longest_gap = window.moments()
                life.gaps.append(since)
            last, since = sight, []
        else:
            since.append(sight)
        if (last and sight.time - last.time <= AFTERMATH * memory(settings)) or len(since) == 1:
            life.closing = window.moments()
        elif last and not sight.verdict:
            break
    return life


def shown_in(moment: Moment, track: int) -> Shown | None:
    tracks = moment.tracks
    for row in np.flatnonzero(tracks.ids == track):
        state = tracks.positions[row, :2].copy(), tracks.velocities[row].copy()
        side, types = float(tracks.sizes[row, :2].max()), tracks.type_probabilities[row].copy()
        return Shown(*state, side, float(tracks.existence[row]), float(tracks.ages[row]), types)
    return None


def marks_in(moment: Moment, track: int) -> Iterator[Mark]:
    for scan, ids in enumerate(moment.tracks.assignments):
        yield from (Mark(moment.number, scan, row) for row in np.flatnonzero(ids == track).tolist())


def _row_of(record: Record, track: int) -> int:
    """Return the belief behind a track. With `publish_rivals`, a second type's shares its place."""
    estimates, tracks = record.estimates, record.tracks
    if estimates is None:
        return -1
    if track not in estimates.ids:
        distances = np.abs(tracks.positions - tracks.positions[tracks.ids == track]).sum(axis=1)
        track = tracks.ids[np.where(np.isin(tracks.ids, estimates.ids), distances, np.inf).argmin()]
    return int(np.argmax(estimates.ids == track))


def _sight(step: Step, track: int, serial: int | None) -> tuple[Sight, int | None]:
    """Also return the serial from now on: an id passes to the older of two that are merged."""
    moment, record = Moment.of(step), step.record
    assert record
    shown, estimates, verdict, hits = shown_in(moment, track), record.estimates, None, []
    if estimates is None:
        for mark in marks_in(moment, track):
            hits.append(_hit(step, mark, np.nan))
    else:
        if shown:
            serial = int(estimates.beliefs.serials[_row_of(record, track)])
        for row in np.flatnonzero(estimates.beliefs.serials == serial).tolist():
            verdict, hits = Verdict.of(estimates, row), list(_hits_of(step, record, row))
    when, detectors = (
        (moment.number, step.stamp_ns, step.tracks.time),
        [s.detector for s in step.scans],
    )
    return Sight(*when, detectors, hits, shown, verdict), serial


def _hits_of(step: Step, record: Record, row: int) -> Iterator[Hit]:
    names = [scan.detector for scan in step.scans]
    for found in record.associations:
        detections, pairs = found.detections, found.assigned
        for column in np.flatnonzero(found.rows == row).tolist():
            own, sigmas = detections.scan[column], np.nan
            for pair in np.flatnonzero(pairs.columns == column):
                squares = pairs.innovations[pair] ** 2 / pairs.innovation_variances[pair]
                sigmas = float(np.sqrt(squares.mean()))
            scan = names.index(detections.scans[own].detector)
            first = int(detections.scan.searchsorted(own))
            yield _hit(step, Mark(Moment.of(step).number, scan, column - first), sigmas)


def _hit(step: Step, mark: Mark, sigmas: float) -> Hit:
    assert step.record
    scan = step.scans[mark.scan]
    score = np.nan if scan.scores is None else float(scan.scores[mark.row])
    is_part = bool(step.record.outcomes[scan.detector][mark.row] == PART)
    return Hit(mark, scan.detector, scan.positions[mark.row, :2].copy(), score, is_part, sigmas)
