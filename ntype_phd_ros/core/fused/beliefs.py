"""What the filter believes, with one row for each object that may be there."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints, Mask, padded
from ntype_phd_ros.core.fused.contracts import States
from ntype_phd_ros.core.rows import Table, normalised
from ntype_phd_ros.core.settings import Settings

HITS, CHANCES = range(2)  # the rows of `counts`
SCORED_HITS, LOG_RATIOS, RANGE_OFFSETS = range(3)  # the rows of `score_sums`
_LEAST_TYPE = 1e-9  # probability, so that a type can always come back


@dataclass
class Beliefs(Table):
    """In order of birth. The counts and sums fade with time."""

    serials: Ints  # [n] from 1 up
    existence: Floats  # [n] r, the probability that something is there, be it only a pole
    types: Floats  # [n, T] w
    states: States
    hidden: Floats  # [n] h
    ages: Floats  # [n] seconds since the first detection
    unseen: Floats  # [n] and since the last
    in_view: Mask  # [n] false once it has left the view of the detectors that followed it
    counts: Floats  # [n, 2, D] how often each detector reported it, and how often it could have
    camera_counts: Floats  # [n, 2] how often a camera reported it as any class, and missed it
    score_sums: Floats  # [n, 3, T] over the detections whose scores speak for each type
    score_evidence: Floats  # [n] the sum of log(1 + L) of all its detections, by their own types

    @classmethod
    def new(
        cls, serials: Ints, existence: Floats, types: Floats, states: States, detectors: int
    ) -> Beliefs:
        count = len(serials)
        hidden, ages, unseen, score_evidence = np.zeros((4, count))
        return cls(
            *(serials, existence, types, states, hidden, ages, unseen),
            in_view=unseen == 0,
            counts=np.zeros((count, 2, detectors)),
            camera_counts=np.zeros((count, 2)),
            score_sums=np.zeros((count, 3, types.shape[1])),
            score_evidence=score_evidence,
        )

    def widened(self, types: int, detectors: int) -> Beliefs:
        """Return these beliefs with room for so many types and detectors."""
        return replace(
            self,
            types=padded(self.types, types, axis=1),
            counts=padded(self.counts, detectors, axis=2),
            score_sums=padded(self.score_sums, types, axis=2),
        )

    def age(self, dt: float, settings: Settings) -> None:
        """Equation 1, but for survival."""
        self.ages += dt
        self.unseen += dt
        fade = math.exp(-dt / settings.evidence_time)
        self.types = normalised((self.types + _LEAST_TYPE) ** fade)
        self.counts *= fade
        self.camera_counts *= fade
        self.score_evidence *= fade
        self.score_sums *= math.exp(-dt / settings.score_time)
        # The Markov chain of hiding and showing relaxes to its steady state.
        rate = settings.occlusion_rate + 1 / settings.occlusion_time
        steady, kept = settings.occlusion_rate / rate, math.exp(-rate * dt)
        self.hidden = kept * self.hidden + (1 - kept) * steady
