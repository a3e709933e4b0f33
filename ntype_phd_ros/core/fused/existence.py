"""What an object's state and scores say of its type, and of whether it is real.

These weigh in at the output and not in the update. They hardly change from scan to scan, so
counting them in every step would count the same evidence many times.

The support takes in the detections of every class: an object that is called a car and a truck by
turns is real, whichever it is. The camera's cue is 0 where no camera has looked, so a lidar's
fitted values hold with a camera and without.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import expit

from ntype_phd_ros.core.arrays import Floats, Mask
from ntype_phd_ros.core.fused.model import Model
from ntype_phd_ros.core.fused.objects import Objects
from ntype_phd_ros.core.rows import normalised, row_maxima, row_sums

# Where the cues stop growing.
_MAX_PRESENCE, _MAX_HITS = 0.9999, 15.0
_LEAST_TYPE, _LEAST_SUPPORT = 1e-3, 0.02


class Cues(NamedTuple):
    """What existence is worked out from. All but `types` are [n]."""

    types: Floats  # [n, T] probabilities, by which the others are averaged
    presence: Floats  # its log-odds
    score: Floats  # the mean log likelihood ratio of recent scores
    hit: Floats  # the number of recent detections
    support: Floats  # the log of what all detectors have said for it in a recent scan
    camera: Floats  # the log-odds that a camera reports it; 0 if none has looked
    motion: Floats  # the log-odds that it moves as its type does
    remoteness: Floats  # the mean over recent detections
    has_scores: Mask


def type_cues(objects: Objects, likelihoods: Floats) -> Floats:
    """Return [n, T, 4] what speaks for each type, in the order of `TYPE_CUES`."""
    beliefs = np.log(objects.types + _LEAST_TYPE)
    return np.stack([beliefs, np.log(likelihoods), objects.score_sums, objects.scored_hits], axis=2)


def _types_of(objects: Objects, likelihoods: Floats, model: Model) -> Floats:
    if not model.corrects_types:
        return normalised(objects.types * likelihoods)
    logs = type_cues(objects, likelihoods).dot(model.type_slopes) + model.type_offset
    return normalised(np.exp(logs - logs.max(axis=1, keepdims=True)))


def cues_of(objects: Objects, likelihoods: Floats, log_motion_odds: Floats, model: Model) -> Cues:
    """The two arrays are the space's `type_evidence`."""
    types, presence = _types_of(objects, likelihoods, model), objects.presence
    per_hit = types / (objects.scored_hits + 1e-300)
    chances, camera = objects.chances, np.zeros(len(types))
    if model.has_cameras:
        chances = chances * model.has_range
        misses = types.dot(model.miss_weights) * np.log1p(objects.camera_misses)
        camera = np.log1p(objects.camera_hits) - misses
    return Cues(
        types=types,
        presence=np.log(presence / (1 / _MAX_PRESENCE - presence)),
        score=row_sums(per_hit * objects.score_sums),
        hit=row_sums(types * np.minimum(objects.scored_hits, _MAX_HITS)),
        support=np.log(objects.support / row_maxima(chances) + _LEAST_SUPPORT),
        camera=camera,
        motion=row_sums(types * log_motion_odds),
        remoteness=row_sums(per_hit * objects.remoteness_sums),
        has_scores=row_sums(objects.scored_hits) > 0,
    )


def existence_of(objects: Objects, cues: Cues, model: Model) -> Floats:
    """Return the probability that each object is real, and not a lasting false alarm."""
    settings, presence = model.settings, objects.presence
    if not model.corrects_existence:
        return presence
    log_odds = (
        cues.types.dot(model.existence_offset)
        + cues.types.dot(model.existence_per_remoteness) * cues.remoteness
        + settings.existence_per_presence * cues.presence
        + settings.existence_per_score * cues.score
        + settings.existence_per_hit * cues.hit
        + settings.existence_per_support * cues.support
        + settings.existence_per_motion * cues.motion
        + settings.existence_per_camera * cues.camera
    )
    # Only its scores give a false alarm away.
    return np.where(cues.has_scores, expit(log_odds), presence)
