"""A track's story: its start, its detections, its type, its gaps and its end."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, pairwise

import numpy as np

from ntype_phd_ros.commands.explain import relatives, trials, verdicts, words
from ntype_phd_ros.commands.explain.ladders import Ladders, beside
from ntype_phd_ros.commands.explain.life import AFTERMATH, Hit, Life, Shown, Sight
from ntype_phd_ros.commands.explain.trials import Ladder, Moment, Trials, memory

_MOST_DETECTORS = 4
_LEAST_TYPE = 1e-12
_SURE = 0.99


def told(life: Life, tries: Trials) -> Iterator[str]:
    story = _Story(life, tries)
    yield story.headline()
    for part in (story.start, story.detections, story.type, story.gaps, story.end):
        if lines := list(part()):
            yield from ("", *lines)


def _shown(sight: Sight) -> Shown:
    assert sight.shown
    return sight.shown


def _up_to(moments: Sequence[Moment], number: int) -> list[Moment]:
    return [moment for moment in moments if moment.number <= number]


def _last_detected(sights: Sequence[Sight]) -> Sight:
    return next((sight for sight in reversed(sights) if sight.hits), sights[-1])


class _Story:
    def __init__(self, life: Life, tries: Trials) -> None:
        self._life, self._settings, self._remedies = life, tries.config, tries.remedies
        self._published = life.published
        self._first, self._last = self._published[0], self._published[-1]
        self._kinds = [self._kind_of(_shown(sight)) for sight in self._published]
        self._kind, detectors = self._kinds[-1], tries.config.detector
        # Those that fed it, most first, but a camera's keys are seldom the ones to change.
        counts = life.hits_by_detector()
        self._fed_by = sorted(counts, key=lambda n: (bool(detectors[n].camera), -counts[n]))
        self._own = [n for n, own in detectors.items() if own.type == self._kind and own.enabled]
        self._detector = next(chain(self._fed_by, self._own, detectors))
        self._ladders = Ladders(tries.config, self._detector, self._kind)

    def headline(self) -> str:
        first, last = (
            f"{words.time(sight.stamp_ns)} at {words.place(_shown(sight).position)}"
            for sight in (self._first, self._last)
        )
        steps = words.counted(len(self._published), "step")
        return (
            f"Track {self._life.id} ({self._kind}) is published in {steps}, from {first} to {last}."
        )

    def start(self) -> Iterator[str]:
        life, birth = self._life, self._life.sights[0]
        text = f"Start: It {'began' if birth.verdict else 'was first published'}"
        text += f" at {words.time(birth.stamp_ns)}"
        for hit in birth.hits[:1]:
            where = f" at {words.place(hit.position)}" * self._is_placed(hit)
            text += f", on a detection of {hit.detector}{where}{words.score(hit.score)}"
        if birth is self._first:
            age = _shown(birth).age
            old = f", when it was {words.seconds(age)} old" * (age > 0)
            yield f"{text}{', and was published at once' if birth.verdict else old}."
        else:
            wait = _last_detected([s for s in life.sights if s.number < self._first.number])
            assert wait.verdict
            why, change = verdicts.held_back([wait.verdict], False, (), self._settings)
            delay = words.seconds(self._first.time - birth.time)
            yield f"{text}, and was published {delay} later. At {words.time(wait.stamp_ns)}, {why}."
            for hit in wait.hits[:1]:
                moments, goal = _up_to(life.opening, wait.number), trials.is_tracked(hit.mark)
                lenient = verdicts.without_objection(wait.verdict, self._settings)
                ladders = chain([lenient, [change]], self._ladders.to_believe(hit.score))
                yield from self._remedies(moments, goal, ladders, "publishes it sooner")
        if birth.hits and self._first.hits:
            yield from self._predecessor(birth, birth.hits[0])

    def _predecessor(self, birth: Sight, hit: Hit) -> Iterator[str]:
        settings, opening, shown = self._settings, self._life.opening, _shown(self._first)
        place = hit.position if self._is_placed(hit) else shown.position
        since = birth.time - AFTERMATH * memory(settings)
        recent = [m for m in _up_to(opening, birth.number) if m.tracks.time >= since]
        other = relatives.predecessor(recent, self._life.id, place, birth.time, self._reach(shown))
        if other is None:
            return
        gap, kind = birth.time - other.moment.tracks.time, self._kind_of(other.shown)
        start, apart = f"Track {other.id} ({kind})", words.length(other.distance, settings)
        ladders = Ladders(settings, hit.detector, kind)
        tried: Iterable[Ladder] = ladders.to_join(other.distance, other.detector, kind)
        later = (m for m in opening if m.number >= birth.number)
        if any(other.id in ids for m in later for ids in m.tracks.assignments):
            yield f"{start} was {apart} away, and had detections of {other.detector} of its own."
        else:
            ago = words.seconds(gap)
            yield f"{start} was last detected {ago} before, and would have been {apart} away."
            tried = chain(ladders.to_bridge(gap), tried)
        goal = trials.are_one(self._first.hits[0].mark, other.mark)
        yield from self._remedies(opening, goal, tried, f"joins it to track {other.id}", 2)

    def detections(self) -> Iterator[str]:
        sights = [sight for sight in self._life.sights if sight.number <= self._last.number]
        parts = [_share_of(name, sights) for name in self._fed_by[:_MOST_DETECTORS]]
        if idle := [name for name in self._own if name not in self._fed_by]:
            parts.append(f"{words.listed(idle)} never reported it.")
        best = max(self._published, key=lambda sight: _shown(sight).existence)
        peak = _shown(best).existence
        terms = verdicts.existence_terms(best.verdict, self._settings) if best.verdict else ""
        parts.append(f"Its existence peaked at {words.probability(peak)}.{terms}")
        yield f"Detections: {' '.join(parts)}"

        ladders = [[{"extraction_threshold": words.above(peak)}]] * (peak < _SURE)
        if (age := _shown(self._last).age) <= memory(self._settings):
            ladders.append([{"confirmation_time": words.above(more * age)} for more in (1, 2)])
        if marks := [hit.mark for sight in self._published for hit in sight.hits]:
            moments = _up_to(self._life.closing, self._last.number)
            yield from self._remedies(moments, trials.are_untracked(marks), ladders, "hides it")

    def type(self) -> Iterator[str]:
        settings, sight = self._settings, _last_detected(self._published)
        if len(settings.types) == 1:
            return
        types = _shown(sight).types
        first, second = np.argsort(-types, kind="stable")[:2].tolist()
        kind, rival = settings.types[first], settings.types[second]
        chances = settings.detector[self._detector].detection_probability
        text = (
            f"Type: At {words.time(sight.stamp_ns)}, the probability is "
            f"{words.probability(types[first])} for {kind} and {words.probability(types[second])} "
            f"for {rival}. The detection_probability of {self._detector} is {chances[kind]:.2g} "
            f"for the one and {chances[rival]:.2g} for the other."
        )
        if sight.verdict:
            text += verdicts.type_terms(sight.verdict, first, second, settings)
            types = sight.verdict.types
        else:
            text += " A PHD filter takes the type from the detector that feeds the track."
        if turns := [n for n, (old, new) in enumerate(pairwise(self._kinds), 1) if old != new]:
            old, when = self._kinds[turns[-1] - 1], words.time(self._published[turns[-1]].stamp_ns)
            text += f" It changed {words.counted(len(turns), 'time')}, last from {old} at {when}."
        yield text
        log_odds = math.log((types[first] + _LEAST_TYPE) / (types[second] + _LEAST_TYPE))
        for hit in sight.hits[:1]:
            moments, goal = (
                _up_to(self._life.closing, sight.number),
                trials.has_type(hit.mark, rival),
            )
            ladders = self._ladders.to_become(rival, log_odds)
            yield from self._remedies(moments, goal, ladders, f"gives it the type {rival}")

    def gaps(self) -> Iterator[str]:
        if gaps := self._life.gaps:
            gap = max(gaps, key=len)
            start = (
                f"Gaps: It has {len(gaps)}. The longest is"
                if gaps[1:]
                else "Gap: It is left out of"
            )
            start += f" {words.counted(len(gap), 'step')} from {words.time(gap[0].stamp_ns)}"
            yield from self._lapse(start, gap, self._life.longest_gap, "closes that gap")

    def end(self) -> Iterator[str]:
        life, seen = self._life, _last_detected(self._published)
        after = [sight for sight in life.sights if sight.number > self._last.number]
        if life.was_reset:
            yield "End: Time jumped back, and all tracks were dropped, as reset_on_time_jump says."
        elif not after:
            yield "End: It is still published when the input ends."
        else:
            start = f"End: It is not published from {words.time(after[0].stamp_ns)}"
            yield from self._lapse(start, after[:1], life.closing, "publishes it for longer")
            if count := sum(len(sight.hits) for sight in after):
                yield f"It took {words.counted(count, 'more detection')}, but never came back."
            if seen.hits:
                yield from self._successor(seen, seen.hits[0])

    def _lapse(
        self, start: str, sights: Sequence[Sight], moments: Sequence[Moment], effect: str
    ) -> Iterator[str]:
        """Say why it is not published in these steps."""
        settings, first = self._settings, sights[0]
        seen = _last_detected([sight for sight in self._published if sight.number < first.number])
        longer = {"coast_time": words.above(max(sights[-1].time - seen.time, settings.coast_time))}
        known = [sight.verdict for sight in sights if sight.verdict]
        ladders: Iterable[Ladder] = self._ladders.to_coast(longer)
        if settings.filter != "fused":
            why = (
                f"its weight was under extraction_threshold ({settings.extraction_threshold:g}), "
                f"and either coast_time ({words.seconds(settings.coast_time)}) had passed or "
                "another track lay on it"
            )
            ladders = chain(ladders, self._ladders.to_publish_blindly())
        elif not known:
            why = "its misses and its type's survival left so little of it that it was forgotten"
        else:
            why, change = verdicts.held_back(known, True, self._fed_by, settings)
            worst = min(known, key=lambda verdict: verdict.existence)
            if lenient := verdicts.without_objection(worst, settings):
                why += f".{verdicts.existence_terms(worst, settings).removesuffix('.')}"
            ladders = chain([lenient], self._ladders.to_coast(change))
            if not change:
                ladders = beside(longer, self._ladders.to_part(self._reach(_shown(seen)) / 10))
        yield f"{start}, as {why}."
        for hit in seen.hits[:1]:
            goal = trials.goes_on(hit.mark, [sight.number for sight in sights])
            yield from self._remedies(_up_to(moments, sights[-1].number), goal, ladders, effect)

    def _successor(self, seen: Sight, hit: Hit) -> Iterator[str]:
        closing, shown = self._life.closing, _shown(seen)
        if (other := relatives.successor(closing, shown, seen.time, self._reach(shown))) is None:
            return
        gap = max(other.moment.tracks.time - other.shown.age - seen.time, 0.0)
        yield (
            f"Track {other.id} ({self._kind_of(other.shown)}) shows at "
            f"{words.time(other.moment.stamp_ns)}, {words.length(other.distance, self._settings)} "
            f"from where this one would have been. It began {words.seconds(gap)} after this one's "
            "last detection."
        )
        ladders = Ladders(self._settings, other.detector, self._kind)
        tried = chain(
            ladders.to_bridge(gap), ladders.to_join(other.distance, hit.detector, self._kind)
        )
        moments, goal = _up_to(closing, other.mark.number), trials.are_one(hit.mark, other.mark)
        yield from self._remedies(moments, goal, tried, f"joins track {other.id} to it", 2)

    def _kind_of(self, shown: Shown) -> str:
        return self._settings.types[int(shown.types.argmax())]

    def _is_placed(self, hit: Hit) -> bool:
        """A camera's pixels are no place on the ground."""
        return not self._settings.detector[hit.detector].camera

    def _reach(self, shown: Shown) -> float:
        return relatives.reach(self._settings, self._detector, shown.side)


def _share_of(name: str, sights: Sequence[Sight]) -> str:
    hits = [hit for sight in sights for hit in sight.hits if hit.detector == name]
    scans = words.counted(sum(name in sight.detectors for sight in sights), "scan")
    details = [f"{name} reported it in {len({hit.mark.number for hit in hits})} of {scans}"]
    if parts := sum(hit.is_part for hit in hits):
        details.append(f"with {words.counted(parts, 'further part')}")
    if scores := [hit.score for hit in hits if not math.isnan(hit.score)]:
        details.append(f"at a median score of {words.number(float(np.median(scores)))}")
    if sigmas := [hit.sigmas for hit in hits if not math.isnan(hit.sigmas)]:
        details.append(f"about {np.median(sigmas):.1f} sigmas from where it was expected")
    return ", ".join(details) + "."
