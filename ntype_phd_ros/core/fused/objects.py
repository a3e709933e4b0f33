"""What the filter believes, with one row for each object that may be there."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ntype_phd_ros.core.arrays import Floats, Ints, Mask
from ntype_phd_ros.core.fused.contracts import States
from ntype_phd_ros.core.rows import Table


@dataclass
class Objects(Table):
    """In order of birth. The counts and sums fade with time."""

    presence: Floats  # [n] the probability that something is there, be it only a pole
    types: Floats  # [n, T] the probability of each type, if so
    states: States
    hidden: Floats  # [n] the probability that no detector can see it
    age: Floats  # [n] seconds since birth
    unseen: Floats  # [n] seconds since the last detection
    in_view: Mask  # [n] false once it has left the view of the detectors that followed it
    hits: Floats  # [n, D] how often each detector reported it
    chances: Floats  # [n, D] and how often it could have
    scored_hits: Floats  # [n, T] the hits whose scores speak for each type
    score_sums: Floats  # [n, T] of their log likelihood ratios
    remoteness_sums: Floats  # [n, T]
    support: Floats  # [n] log(1 + L) of all its detections, each by its detector's own type
    camera_hits: Floats  # [n] how often a camera reported it
    camera_misses: Floats  # [n] and how often it could have, but did not
    shown_types: Floats  # [n, T] type probabilities as last published, or zeros
    serials: Ints  # [n] from 1 up in order of birth, while an `Onlooker` watches; else 0
    ids: Ints  # [n] 0 until first published
    type_ids: Ints  # [n, T] likewise, for the object as each type, where rivals are published


def new_objects(presence: Floats, types: Floats, states: States, detectors: int) -> Objects:
    count = len(presence)
    return Objects(
        presence=presence,
        types=types,
        states=states,
        hidden=np.zeros(count),
        age=np.zeros(count),
        unseen=np.zeros(count),
        in_view=np.ones(count, dtype=bool),
        hits=np.zeros((count, detectors)),
        chances=np.zeros((count, detectors)),
        scored_hits=np.zeros(types.shape),
        score_sums=np.zeros(types.shape),
        remoteness_sums=np.zeros(types.shape),
        support=np.zeros(count),
        camera_hits=np.zeros(count),
        camera_misses=np.zeros(count),
        shown_types=np.zeros(types.shape),
        serials=np.zeros(count, dtype=np.int64),
        ids=np.zeros(count, dtype=np.int64),
        type_ids=np.zeros(types.shape, dtype=np.int64),
    )
