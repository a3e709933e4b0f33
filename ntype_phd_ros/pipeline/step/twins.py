"""Notices objects that get two tracks: most tracks have a close neighbour that moves alike."""

from collections import Counter, defaultdict, deque
from collections.abc import Iterator

import numpy as np
from scipy.spatial import cKDTree

from ntype_phd_ros.core.arrays import Floats, Ints
from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.core.tracks import Tracks

_NEAR, _FARTHEST = 12.0, 50.0  # times `measurement_noise`
_LIKE_VELOCITY = 9.0  # squared standard deviations
_LEAST_TWINS, _MEMORY = 5, 200
_ALONE = 2.0  # times as far as its twin, for the next track


class Twins:
    """A twin is counted by the detectors that support the two tracks most."""

    def __init__(self) -> None:
        self._tracks: Counter[int] = Counter()
        self._twins: Counter[tuple[int, int]] = Counter()
        self._offsets: defaultdict[tuple[int, int], deque[Floats]] = defaultdict(
            lambda: deque(maxlen=_MEMORY)
        )

    def add(self, tracks: Tracks, ids: Ints, hits: Floats, settings: Settings) -> None:
        """`hits` [ids, D] count the recent detections of the tracks that had any."""
        _, rows, of_id = np.intersect1d(tracks.ids, ids, return_indices=True)
        main, places = hits[of_id].argmax(axis=1).tolist(), tracks.positions[rows]
        self._tracks.update(main)
        if len(rows) < 2:
            return
        noises = settings.by_detector_and_type("measurement_noise").min(axis=1)[main]
        distances, nearest = cKDTree(places).query(places, 3)
        other, v, P = nearest[:, 1], tracks.velocities[rows], tracks.covariances[rows]
        is_twin = ((v - v[other]) ** 2).sum(axis=1) < _LIKE_VELOCITY * (P + P[other])[:, 2, 2]
        is_twin &= distances[:, 1] < np.minimum(_FARTHEST * noises, distances[:, 2] / _ALONE)
        for row in is_twin.nonzero()[0].tolist():
            pair = main[row], main[other[row]]
            is_shared = hits[of_id[row], pair[1]] > hits[of_id[row], pair[0]] / 2
            if not (tracks.sizes[rows[row]].any() if pair[0] == pair[1] else is_shared):
                self._twins[pair] += 1
                self._offsets[pair].append(places[other[row], :2] - places[row, :2])

    def faults(self, settings: Settings) -> Iterator[tuple[tuple[str, ...], str, str]]:
        for (one, other), count in self._twins.items():
            if one <= other and count >= max(_LEAST_TWINS, self._tracks[one] / 2):
                names = settings.detectors[one], settings.detectors[other]
                if text := _cure(*names, np.array(self._offsets[one, other]), settings):
                    yield tuple(dict.fromkeys(names)), "twins", text


def _cure(one: str, other: str, offsets: Floats, settings: Settings) -> str:
    first, second = settings.detector[one], settings.detector[other]
    distance, (x, y) = np.median(np.hypot(*offsets.T)), np.median(offsets, axis=0)
    is_near = distance < _NEAR * max(d.measurement_noise[d.type] for d in (first, second))
    seen = f"{one} and {other} each get tracks of their own, about {distance:.2g} apart"
    if one != other and first.type == second.type and (is_near or np.hypot(x, y) > distance / 2):
        return (
            f"{seen}, and {other}'s lie at {x:+.2g}, {y:+.2g} in x and y. Check their transforms "
            f"and stamps, or set all_detectors.lasting_error to about {distance:.2g}"
        )
    if not is_near:
        return ""
    if one == other:
        return (
            f"the tracks of {one} come in pairs, about {distance:.2g} apart. If it gives several "
            f"points for one object, set detector.{one}.extent to about {2 * distance:.2g}"
        )
    return (
        f"{seen}. If they see the same objects, give both one type, as `ntype-phd init --type` "
        "does. If one class is taken for the other, raise that pair's detection_probability"
    )
