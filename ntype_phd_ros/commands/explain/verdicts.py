"""What the fused filter's output stage made of one object, and why, from a step's record."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import logit

from ntype_phd_ros.commands.explain import words
from ntype_phd_ros.commands.explain.trials import Change, memory
from ntype_phd_ros.core.arrays import Floats
from ntype_phd_ros.core.motion import TIME_TOLERANCE
from ntype_phd_ros.core.output.cues import EXISTENCE_CUES, TYPE_CUES, Cues
from ntype_phd_ros.core.output.publisher import Estimates
from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.core.settings.parameter import declarations

# A cue that is not here goes by the name of its key.
_CUES = {
    "existence_per_presence": "how steadily it is detected",
    "existence_per_score": "its scores",
    "existence_per_hit": "its number of detections",
    "existence_per_support": "its scores and misses over time",
    "existence_per_motion": "how it moves",
    "existence_per_camera": "what the cameras report",
    "existence_per_shortfall": "staying in one place with scores below its type's usual",
    "type_per_filter": "which detectors report it",
    "type_per_shape": "its size and speed",
    "type_per_score": "its scores",
    "type_per_hit": "its number of detections",
}
_SLOPES = [f"existence_per_{cue}" for cue in EXISTENCE_CUES]
_WORTH_A_WORD, _MOST_TERMS = 0.2, 4  # the former in log-odds
_CERTAIN = 1e-9
_FAINT = 0.03  # Below this, an object's existence in the filter may be what holds it back.


class Verdict(NamedTuple):
    existence: float  # as it is published
    presence: float  # the filter's own probability that something is there
    age: float
    unseen: float
    in_view: bool
    crowd: int  # of objects in the filter
    types: Floats
    cues: Cues  # of one row

    @classmethod
    def of(cls, estimates: Estimates, row: int) -> "Verdict":
        beliefs = estimates.beliefs
        return cls(
            float(estimates.confidence[row]),
            float(beliefs.existence[row]),
            float(beliefs.ages[row]),
            float(beliefs.unseen[row]),
            bool(beliefs.in_view[row]),
            len(beliefs),
            estimates.types[row].copy(),
            estimates.cues.take(np.array([row])),
        )


def held_back(
    verdicts: Sequence[Verdict], had_id: bool, detectors: Iterable[str], settings: Settings
) -> tuple[str, Change]:
    """Return why it was not published in these steps, and the change that lifts each bar."""
    if (first := verdicts[0]).presence == 0 and first.unseen <= memory(settings):
        if first.crowd <= (most := settings.max_components):
            return "it was taken for a duplicate or a part of an object beside it", {}
        return f"max_components ({most}) others were likelier", {"max_components": 10 * first.crowd}
    reasons: list[str] = []
    change: Change = {}
    if not all(verdict.in_view for verdict in verdicts):
        reasons.append("it had left its detectors' field_of_view, where nothing coasts")
        change.update({f"detector.{name}.field_of_view": 6.283 for name in detectors})
    unseen = max(verdict.unseen for verdict in verdicts)
    if unseen > settings.coast_time + TIME_TOLERANCE:
        limit = words.seconds(settings.coast_time)
        reasons.append(f"it was unseen for {words.seconds(unseen)}, over coast_time ({limit})")
        change["coast_time"] = words.above(unseen)
    age = min(verdict.age for verdict in verdicts)
    if age < settings.confirmation_time - TIME_TOLERANCE:
        limit = words.seconds(settings.confirmation_time)
        reasons.append(f"it was {words.seconds(age)} old, under confirmation_time ({limit})")
        change["confirmation_time"] = max(words.below(age), 0.0)
    is_kept = had_id and settings.keep_threshold < settings.extraction_threshold
    key = "keep_threshold" if is_kept else "extraction_threshold"
    alive = [verdict for verdict in verdicts if verdict.presence > 0]
    existence = min((verdict.existence for verdict in alive), default=1.0)
    if existence <= (bar := getattr(settings, key)):
        reasons.append(f"its existence was {words.probability(existence)}, under {key} ({bar:g})")
        change[key] = words.below(existence)
    presence = min((verdict.presence for verdict in alive), default=1.0)
    if presence <= min(_FAINT, settings.extraction_threshold / 10):
        reasons.append(f"the chance that anything is there was only {words.probability(presence)}")
        lowest = min(words.below(10 * presence), change.get("extraction_threshold", 1.0))
        change["extraction_threshold"] = lowest
    if not reasons and settings.publish_rivals:
        bar = settings.extraction_threshold
        reasons.append(f"its probability as this type was under extraction_threshold ({bar:g})")
        change["extraction_threshold"] = bar / 10
    return ", and ".join(reasons) or "the output stage held it back", change


def existence_terms(verdict: Verdict, settings: Settings) -> str:
    """Return a sentence on the cues of equation 10, unless the filter's own odds are all."""
    return _sum("The log-odds that it is real are", _existence_terms(verdict, settings))


def without_objection(verdict: Verdict, settings: Settings) -> list[Change]:
    """Return the change that turns off a further cue, if one speaks against the object."""
    key, terms = _further_key(settings), _existence_terms(verdict, settings)
    return [{key: 0.0}] if key and terms.get(key, 0.0) < -_WORTH_A_WORD else []


def _existence_terms(verdict: Verdict, settings: Settings) -> dict[str, float]:
    if verdict.presence in (0.0, verdict.existence):
        return {}
    cues, types = verdict.cues, verdict.types
    terms = {_SLOPES[0]: float(cues.of_existence[0, 0, 0])}
    if cues.has_scores[0]:
        terms = _terms(_SLOPES, cues.of_existence[0] @ types, settings)
        terms["existence_offset"] = float(types @ settings.by_type("existence_offset"))
        by_range = settings.by_type("existence_per_range") * cues.range_offsets[0]
        terms["its range"] = float(types @ by_range)
    if key := _further_key(settings):
        total = float(logit(np.clip(verdict.existence, _CERTAIN, 1 - _CERTAIN)))
        terms[key] = (
            total - sum(terms.values()) if _CERTAIN < verdict.existence < 1 - _CERTAIN else 0.0
        )
    return terms


def _further_key(settings: Settings) -> str:
    """Return the slope on the cue that only this kind of input has. It makes up the remainder."""
    keys = [key for key in declarations(Settings) if key.startswith("existence_per_")]
    has_camera = any(own.camera for own in settings.detector.values())
    own = (key for key in keys if key not in _SLOPES and key.endswith("camera") == has_camera)
    return next((key for key in own if getattr(settings, key)), "")


def type_terms(verdict: Verdict, first: int, second: int, settings: Settings) -> str:
    """Return a sentence on the cues of equation 9, for one type against another."""
    cues, offsets = verdict.cues.of_type[0], settings.by_type("type_offset")
    terms = _terms([f"type_per_{cue}" for cue in TYPE_CUES], cues[first] - cues[second], settings)
    terms["type_offset"] = offsets[first] - offsets[second]
    return _sum(f"The log-odds against {settings.types[second]} are", terms)


def _terms(keys: Sequence[str], cues: Floats, settings: Settings) -> dict[str, float]:
    return {key: getattr(settings, key) * cue for key, cue in zip(keys, cues, strict=True)}


def _sum(start: str, terms: dict[str, float]) -> str:
    largest = sorted(terms, key=lambda key: -math.fabs(terms[key]))
    parts = [
        f"{terms[key]:+.1f} for {_CUES.get(key, key)}"
        for key in largest[:_MOST_TERMS]
        if abs(terms[key]) >= _WORTH_A_WORD
    ]
    return f" {start} {words.listed(parts)}." if parts else ""
