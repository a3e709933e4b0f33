"""What became of each detection near a place, in each detector's scan that is nearest to a time."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from ntype_phd_ros.commands.explain import trials, verdicts, words
from ntype_phd_ros.commands.explain.drops import why_dropped
from ntype_phd_ros.commands.explain.ladders import Ladders, beside
from ntype_phd_ros.commands.explain.life import marks_in, shown_in
from ntype_phd_ros.commands.explain.relatives import reach
from ntype_phd_ros.commands.explain.trials import Mark, Moment, Trials, Window, memory
from ntype_phd_ros.commands.explain.verdicts import Verdict
from ntype_phd_ros.core.arrays import NO_ROWS, Floats, Ints
from ntype_phd_ros.core.camera import Camera
from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.core.record import PART, STARTED, Association
from ntype_phd_ros.core.sensors.camera.picture import Picture
from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.offline.run import Wake
from ntype_phd_ros.pipeline.clock import nanoseconds
from ntype_phd_ros.pipeline.links import Links
from ntype_phd_ros.pipeline.pipeline import Step

_MOST_DETECTIONS, _MOST_MESSAGES = 5, 3
_MOST_TRIED = 2  # detections, since each takes several runs
_LATEST_MESSAGE = 5.0  # seconds after its stamp, up to which a late one is waited for


class _Watch:
    """Keeps what happened around one time."""

    def __init__(self, time_ns: int, settings: Settings) -> None:
        self.time_ns, self._detectors = time_ns, settings.detectors
        self.nearest: dict[str, tuple[Step, list[Moment]]] = {}  # with the steps that led to it
        self.lost: list[tuple[Links, int]] = []  # with when they came
        # By a belief's epoch and serial: its id, and when it first had it.
        self.debuts: dict[tuple[int, int], tuple[int, int]] = {}
        self.span: list[int] = []
        self._horizon = nanoseconds(max(1 / settings.rate, settings.sensor_timeout))
        self._patience = self._horizon + nanoseconds(max(memory(settings), _LATEST_MESSAGE))
        self._window, self._published = Window(settings), NO_ROWS

    def read(self, wakes: Iterable[Wake]) -> None:
        for wake in wakes:
            self.lost += [
                (links, wake.now_ns) for links in wake.lost if self._is_near(links.stamp_ns)
            ]
            for step in wake.ran:
                self._add(step)
                if step.stamp_ns > self.time_ns + self._patience and (self.nearest or self.lost):
                    return self._keep_nearest()
        return self._keep_nearest()

    def _add(self, step: Step) -> None:
        self._window.add(step)
        self.span = [min([step.stamp_ns, *self.span]), max([step.stamp_ns, *self.span])]
        if step.record and (estimates := step.record.estimates):
            serials, ids = estimates.beliefs.serials, estimates.ids
            is_new = (ids > 0) & ~np.isin(serials, self._published)
            for serial, track in zip(serials[is_new].tolist(), ids[is_new].tolist(), strict=True):
                self.debuts.setdefault((step.epoch, serial), (track, step.stamp_ns))
            self._published = serials[ids > 0]
        for scan in step.scans if self._is_near(step.stamp_ns) else ():
            known = self.nearest.get(scan.detector)
            if known is None or self.apart(step.stamp_ns) < self.apart(known[0].stamp_ns):
                self.nearest[scan.detector] = step, self._window.moments()

    def _keep_nearest(self) -> None:
        """Keep the drops of each detector's nearest scan, which may have been dropped whole."""
        least = {name: self.apart(step.stamp_ns) for name, (step, _) in self.nearest.items()}
        of_any = min(least.values(), default=self._horizon)  # for a CSV's rows of an unknown class
        for links, _ in self.lost:
            usual = self._horizon if links.detector in self._detectors else of_any
            least[links.detector] = min(
                least.get(links.detector, usual), self.apart(links.stamp_ns)
            )
        self.lost = [x for x in self.lost if self.apart(x[0].stamp_ns) == least[x[0].detector]]

    def apart(self, stamp_ns: int) -> int:
        return abs(stamp_ns - self.time_ns)

    def _is_near(self, stamp_ns: int) -> bool:
        return self.apart(stamp_ns) <= self._horizon


class _Near(NamedTuple):
    """A detection. Those in reach sort first, and a camera's after the others."""

    is_far: bool
    is_camera: bool
    distance: float
    title: str
    mark: Mark | None  # if it reached the filter
    source: int  # else the place in `_Watch.lost`
    row: int


def told(wakes: Iterable[Wake], time: float, near: Sequence[float], tries: Trials) -> Iterator[str]:
    watch = _Watch(nanoseconds(time), tries.config)
    watch.read(wakes)
    if not (watch.nearest or watch.lost):
        span = " to ".join(map(words.time, watch.span))
        known = f"Its scans run from {span}" if span else "None of its scans was used"
        raise InputError(f"the input has no scan near {words.time(watch.time_ns)}. {known}")
    return _Story(watch, np.array(near), tries).lines()


class _Story:
    def __init__(self, watch: _Watch, point: Floats, tries: Trials) -> None:
        self._watch, self._point, self._tries, self._settings = watch, point, tries, tries.config
        self._steps = {Moment.of(step).number: (step, led) for step, led in watch.nearest.values()}
        self._tried, self._told = 0, set[tuple[int, int]]()

    def lines(self) -> Iterator[str]:
        found = sorted(self._detections(), key=lambda near: near[:3])
        there = [near for near in found if not near.is_far]
        yield self._headline()
        for near in there[:_MOST_DETECTIONS]:
            yield from ("", *(self._used(near, near.mark) if near.mark else self._dropped(near)))
        if len(there) > _MOST_DETECTIONS:
            yield from ("", f"{len(there) - _MOST_DETECTIONS} more are nearly as close.")
        if not there:
            nearest = "".join(f" The nearest: {near.title}." for near in found[:1])
            yield from ("", f"No detector reported anything there.{nearest}")
        if not any(near.mark and not near.is_camera for near in there):
            yield from self._remembered()
        yield from self._dropped_whole()

    def _headline(self) -> str:
        where = f"At {words.time(self._watch.time_ns)}"
        if not self._steps:
            return f"{where}, no scan reached the filter."
        tracks = self._central()[0].tracks
        if not len(tracks):
            return f"{where}, no track is published."
        distances = np.hypot(*(tracks.positions[:, :2] - self._point).T)
        row = int(distances.argmin())
        return (
            f"{where}, the nearest track to {words.place(self._point)} is track {tracks.ids[row]} "
            f"({tracks.types[row]}), {self._length(distances[row])} away."
        )

    def _central(self) -> tuple[Step, list[Moment]]:
        return min(self._steps.values(), key=lambda own: self._watch.apart(own[0].stamp_ns))

    def _detections(self) -> Iterator[_Near]:
        cameras = {}
        for name, (step, _) in self._watch.nearest.items():
            place = [scan.detector for scan in step.scans].index(name)
            scan = step.scans[place]
            cameras[name] = scan.camera
            own = Links(
                step.stamp_ns, name, NO_ROWS, "", None, scan.positions, scan.scores, scan.sizes
            )
            camera = scan.camera
            if camera and len(scan) and self._settings.cameras_alone:
                own.positions, own.sizes, camera = self._on_ground(step, name), None, None
            for near in self._measured(own, camera):
                yield near._replace(mark=Mark(Moment.of(step).number, place, near.row))
        for source, (links, _) in enumerate(self._watch.lost):
            for near in self._measured(links, cameras.get(links.detector)):
                yield near._replace(source=source)

    def _on_ground(self, step: Step, name: str) -> Floats:
        """Return where each box of a camera that starts objects puts one."""
        assert step.record
        found, columns = _association_of(step.record.associations, name)
        kind = self._settings.types.index(self._settings.detector[name].type)
        types = np.eye(len(self._settings.types))[[kind] * len(columns)]
        return found.model.measure(columns, types).positions

    def _measured(self, links: Links, camera: Camera | None) -> Iterator[_Near]:
        """Yield the nearest few."""
        if links.positions is None or not len(links.positions):
            return
        points, settings = links.positions[:, :2], self._settings
        sides = np.zeros_like(points) if links.sizes is None else np.nan_to_num(links.sizes[:, :2])
        distances = np.hypot(*(points - self._point).T)
        if camera:
            distances = _off_bearing(camera, points, sides, self._point)
        known = links.detector if links.detector in settings.detector else settings.detectors[0]
        for row in np.argsort(distances)[: 4 * _MOST_DETECTIONS].tolist():
            if not np.isfinite(distance := float(distances[row])):
                break
            score = words.score(np.nan if links.scores is None else links.scores[row])
            name = links.classes[row] if links.classes else links.detector
            where = f"{words.place(points[row])}, {self._length(distance)} away"
            is_far = distance > reach(settings, known, sides[row].max())
            if camera:
                where, is_far = f"the pixel {words.place(points[row])}", distance > 0
            title = f"{name} at {words.time(links.stamp_ns)}{score}, at {where}"
            yield _Near(is_far, bool(camera), distance, title, None, -1, row)

    def _dropped(self, near: _Near) -> Iterator[str]:
        links, now_ns = self._watch.lost[near.source]
        why, remedies = why_dropped(links, near.row, now_ns, self._settings)
        yield from (f"{near.title}: It was dropped before the filter, as {why}.", *remedies)

    def _dropped_whole(self) -> Iterator[str]:
        """These have no place, so they may or may not be the object's."""
        counts, first = Counter[tuple[str, str]](), {}
        for links, now_ns in self._watch.lost:
            if links.positions is None:
                counts[links.detector, links.outcome] += len(links.indices)
                first[links.detector, links.outcome] = links, now_ns
        for key, count in (+counts).most_common(_MOST_MESSAGES):
            links, now_ns = first[key]
            why, remedies = why_dropped(links, 0, now_ns, self._settings)
            yield ""
            yield (
                f"{links.detector} at {words.time(links.stamp_ns)}, with "
                f"{words.counted(count, 'detection')} that may be anywhere: It was dropped before "
                f"the filter, as {why}."
            )
            yield from remedies

    def _used(self, near: _Near, mark: Mark) -> Iterator[str]:
        settings, (step, moments) = self._settings, self._steps[mark.number]
        scan, record = step.scans[mark.scan], step.record
        assert record
        if (track := int(record.ids[scan.detector][mark.row])) > 0:
            yield from self._published(near, mark, track)
            return
        score = np.nan if scan.scores is None else float(scan.scores[mark.row])
        ladders = Ladders(settings, scan.detector, settings.detector[scan.detector].type)
        outcome = record.outcomes[scan.detector][mark.row]
        tried = chain(ladders.to_believe(score), ladders.to_follow_from_birth())
        if record.estimates is None:
            text, confusions = self._why_light(step, mark)
            first = chain(confusions, ladders.to_follow_from_birth(), ladders.to_publish_blindly())
            tried = chain(first, ladders.to_believe(score))
        else:
            found, columns = _association_of(record.associations, scan.detector)
            column = int(columns[mark.row])
            if (row := int(found.rows[column])) < 0:
                text = self._why_clutter(step, found, column, ladders)
                lower = {"extraction_threshold": settings.extraction_threshold / 10}
                tried = chain(tried, beside(lower, ladders.to_believe(score)))
            elif (mark.number, row) in self._told:
                yield f"{near.title}: It went to that same object."
                return
            else:
                self._told.add((mark.number, row))
                why, change, lenient = self._unpublished(step, row, [scan.detector])
                is_new = outcome == STARTED
                text = f"It {'began an' if is_new else 'went to a known'} object, which {why}"
                first = chain(ladders.to_follow_from_birth() if is_new else ())
                tried = chain(first, [lenient, [change]], ladders.to_believe(score))
        yield f"{near.title}: {text}"
        if self._tried < _MOST_TRIED:
            self._tried += 1
            goal = trials.is_tracked(mark)
            yield from self._tries.remedies(moments, goal, tried, "gives it a track", 2)

    def _published(self, near: _Near, mark: Mark, track: int) -> Iterator[str]:
        step, moments = self._steps[mark.number]
        name, shown = step.scans[mark.scan].detector, shown_in(moments[-1], track)
        assert shown and step.record
        outcomes = step.record.outcomes
        kind, outcome = self._settings.types[shown.types.argmax()], outcomes[name]
        verbs = {STARTED: "began", PART: "is a further part of"}
        text = f"{near.title}: It {verbs.get(outcome[mark.row], 'updated')} track {track} ({kind})"
        others = [other for other in marks_in(moments[-1], track) if other != mark]
        others = [other for other in others if not step.scans[other.scan].camera]
        others.sort(key=lambda m: outcomes[step.scans[m.scan].detector][m.row] == PART)
        is_confused = self._settings.detector[name].type != kind and not near.is_camera
        if not (others and (outcome[mark.row] == PART or is_confused)):
            yield f"{text}. See --id {track}."
            return
        one, other = (step.scans[m.scan].positions[m.row, :2] for m in (mark, others[0]))
        apart = float(np.hypot(*(one - other)))
        own = self._settings.detector[name]
        text += f", which also took a detection {self._length(apart)} from it."
        if is_confused:
            text += (
                f" Its detection_probability for a {kind} is {own.detection_probability[kind]:g}."
            )
        elif own.extent:
            text += f" Points within extent ({self._length(own.extent)}) are one object."
        yield text
        ladders = Ladders(self._settings, name, kind).to_part(apart)
        goal = trials.are_apart(mark, others[0])
        yield from self._tries.remedies(moments, goal, ladders, "keeps the two apart")

    def _unpublished(
        self, step: Step, row: int, detectors: Iterable[str]
    ) -> tuple[str, trials.Change, trials.Ladder]:
        assert step.record and step.record.estimates
        estimates = step.record.estimates
        verdict, serial = Verdict.of(estimates, row), int(estimates.beliefs.serials[row])
        track, since_ns = self._watch.debuts.get((step.epoch, serial), (0, 0))
        had_id = track > 0 and since_ns <= step.stamp_ns
        why, change = verdicts.held_back([verdict], had_id, detectors, self._settings)
        text = f"is not published: {why}.{verdicts.existence_terms(verdict, self._settings)}"
        if track:
            tense = "was" if had_id else "becomes"
            text += f" It {tense} track {track} from {words.time(since_ns)}."
        return text, change, verdicts.without_objection(verdict, self._settings)

    def _why_light(self, step: Step, mark: Mark) -> tuple[str, list[trials.Ladder]]:
        """For the PHD filters, whose records hold no weights."""
        settings, scan, tracks = self._settings, step.scans[mark.scan], step.tracks
        own = settings.detector[scan.detector]
        distances = np.hypot(*(tracks.positions[:, :2] - scan.positions[mark.row, :2]).T)
        for row in np.flatnonzero(distances < reach(settings, scan.detector))[:1]:
            kind = tracks.types[row]
            if settings.filter == "phd" and kind != own.type and own.detection_probability[kind]:
                return (
                    f"No published track took it. Track {tracks.ids[row]} ({kind}) is "
                    f"{self._length(distances[row])} from it, and by detection_probability "
                    f"({own.detection_probability[kind]:g}) it passes for a confusion of that."
                ), [[{f"detector.{scan.detector}.detection_probability.{kind}": 0.0}]]
        return (
            "No published track took it. A PHD filter publishes what weighs more than "
            f"extraction_threshold ({settings.extraction_threshold:g}), and a first detection "
            "weighs little. With filter: fused, the record says more."
        ), []

    def _why_clutter(self, step: Step, found: Association, column: int, ladders: Ladders) -> str:
        assert step.record and step.record.estimates
        settings, pairs = self._settings, found.gated
        own = settings.detector[settings.detectors[found.detections.detector[column]]]
        text = "It was taken for clutter. No known object was within its gate."
        if len(near := np.flatnonzero(pairs.columns == column)):
            pair = near[pairs.likelihoods[near].argmax()]
            sigmas = np.sqrt(
                (pairs.innovations[pair] ** 2 / pairs.innovation_variances[pair]).mean()
            )
            track = step.record.estimates.ids[pairs.rows[pair]]
            is_taken = pairs.rows[pair] in found.assigned.rows
            name = f"Track {track}" if track > 0 else "An unpublished object"
            text = (
                f"It was taken for clutter. {name} expected a detection {sigmas:.1f} sigmas from "
                f"it, and {'took another' if is_taken else 'was likelier to have been missed'}."
            )
        if not found.sensor.has_range:
            return f"{text} A camera beside a 3D detector starts no object, as it has no range."
        ratio = found.score_ratios[column, settings.types.index(own.type)]
        if ratio < 1:
            midpoint = words.number(own.score_midpoint[own.type])
            return (
                f"{text} It began none, as by score_midpoint ({midpoint}) its score is "
                f"{words.number(1 / ratio)} times likelier from clutter than from a {own.type}."
            )
        if found.model.has_strays:
            text += " A point on the bearing of an object that was just missed begins nothing."
        clutter = "box_" * bool(settings.in_image or own.camera) + "clutter_density"
        return f"{text} It began none: {clutter} weighs against {ladders.birth_key()}."

    def _remembered(self) -> Iterator[str]:
        """Tell of the nearest object that the filter knows of, if it is there and unpublished."""
        if not self._steps:
            return
        settings, (step, moments) = self._settings, self._central()
        estimates = step.record.estimates if step.record else None
        if estimates is None or not len(rows := np.flatnonzero(estimates.beliefs.existence > 0)):
            return
        shapes = estimates.shapes(rows)
        distances = np.hypot(*(shapes.positions[:, :2] - self._point).T)
        best = int(distances.argmin())
        row, kind = int(rows[best]), settings.types[estimates.types[rows[best]].argmax()]
        names = [name for name, own in settings.detector.items() if own.type == kind]
        names = names or list(settings.detectors)
        near = reach(settings, names[0], shapes.sizes[best, :2].max())
        if (
            distances[best] > near
            or estimates.ids[row] > 0
            or (moments[-1].number, row) in self._told
        ):
            return
        why, change, _ = self._unpublished(step, row, names)
        yield from (
            "",
            f"The filter remembers a {kind} {self._length(distances[best])} away, which {why}",
        )
        ladders = Ladders(settings, names[0], kind).to_coast(change)
        goal = trials.has_one_more(moments[-1], shapes.positions[best, :2], near)
        yield from self._tries.remedies(moments, goal, ladders, "publishes it then")

    def _length(self, value: float) -> str:
        return words.length(value, self._settings)


def _association_of(associations: Sequence[Association], name: str) -> tuple[Association, Ints]:
    """Return that of a detector's sensor, and the columns that its scan has there."""
    found = next(found for found in associations if name in found.sensor.detectors)
    return found, found.detections.by_detector(np.arange(len(found.detections)))[name]


def _off_bearing(camera: Camera, centres: Floats, sides: Floats, point: Floats) -> Floats:
    """Return how far on the ground a point is from the bearings that each box spans."""
    left, top, right, bottom = Picture(camera, centres, sides).edges.T
    middle, ones = (top + bottom) / 2, np.ones(len(centres))
    ray = (point - camera.position[:2]) @ [1, 1j]
    angles = np.array(
        [
            np.angle([1, 1j] @ camera.rotation[:2] @ [side, middle, ones] * ray.conjugate())
            for side in (left, right)
        ]
    )
    is_within = (angles.prod(axis=0) <= 0) & (np.abs(angles).max(axis=0) < np.pi / 2)
    return np.where(is_within, 0.0, abs(ray) * np.abs(angles).min(axis=0))
