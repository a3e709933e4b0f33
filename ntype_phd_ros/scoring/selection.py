"""Which rows of the tracks and of the truth are scored."""

from collections.abc import Iterable

import numpy as np

from ntype_phd_ros.core.errors import InputError, nearest
from ntype_phd_ros.formats.challenges.mot import DISTRACTOR
from ntype_phd_ros.formats.csv.tables import ObjectTable
from ntype_phd_ros.formats.text import folded
from ntype_phd_ros.scoring.alignment import align
from ntype_phd_ros.scoring.challenges import Labels, by_the_rules
from ntype_phd_ros.scoring.scene import Scene
from ntype_phd_ros.scoring.similarity import Nearness, Overlap, area
from ntype_phd_ros.scoring.sources import tracked_types


def scored_scene(
    tracks: ObjectTable,
    truth: ObjectTable,
    measure: Nearness | Overlap,
    ignore: Iterable[str] | None,
    types: Iterable[str] | None,
) -> Scene:
    """The arguments are those of `compare`."""
    tracked, true_types = tracked_types(tracks), sorted(set(truth.types))
    spellings: dict[str, str] = {}
    for kind in (*tracked, *sorted(set(tracks.types)), *true_types):
        spellings.setdefault(folded(kind), kind)
    numbers = {key: number for number, key in enumerate(spellings)}

    def numbered(names: Iterable[str]) -> list[int]:
        # A name that this recording lacks is no error: one list should serve many.
        return [numbers[folded(name)] for name in _listed(names) if folded(name) in numbers]

    aligned = align(tracks, truth, numbers, skips_are_misses=isinstance(truth, Labels))
    scene = Scene(**vars(aligned), type_names=tuple(spellings.values()), measure=measure)
    if isinstance(measure, Overlap):
        _require_boxes(scene)
    if isinstance(truth, Labels):
        scene = by_the_rules(scene, truth)
    if ignore is not None:
        scene = _without(scene, numbered(ignore))
    else:
        untracked = numbered(_untracked(true_types, tracked, set(tracks.types)))
        # A challenge's own rules have said which tracks are excused.
        scene = _without(scene, untracked, excusing=not isinstance(truth, Labels))
    if types is None:
        return _only(scene, list(numbers.values()))
    wanted = _listed(types)
    if spellings and not numbered(wanted):
        hint = f": the nearest is {nearest(wanted[0], scene.type_names)}" if wanted else ""
        raise InputError(f"no track or true object is of the types {', '.join(wanted)}{hint}")
    lacking = [name for name in wanted if folded(name) not in numbers]
    notes = [f"No track or true object is of the type {name}." for name in lacking]
    return _only(scene, numbered(wanted), *notes)


def _listed(names: Iterable[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(names)


def _only(scene: Scene, types: list[int], *notes: str) -> Scene:
    return scene.select(
        np.isin(scene.truth.types, types), np.isin(scene.tracks.types, types), *notes
    )


def _require_boxes(scene: Scene) -> None:
    for side, rows in (("tracks", scene.tracks), ("truth", scene.truth)):
        if len(rows.ids) and not area(rows).any():
            raise InputError(
                f"IoU needs boxes, but no row of the {side} has a length and a width: "
                "match by distance"
            )


def _untracked(true_types: list[str], tracked: list[str], reported: set[str]) -> list[str]:
    known = {folded(kind) for kind in tracked}
    if not known:
        return [] if DISTRACTOR in reported else [DISTRACTOR]
    untracked = [kind for kind in true_types if folded(kind) not in known]
    if untracked and untracked == true_types:
        raise InputError(
            f"the truth's types are {', '.join(true_types)}, and none is among the tracked ones "
            f"({', '.join(tracked)}): rename them, or give an empty ignore list (--ignore '') "
            "to score them all"
        )
    return untracked


def _without(scene: Scene, types: list[int], excusing: bool = True) -> Scene:
    """Leave out true objects of some types, and with `excusing`, the tracks on them."""
    ignored = np.isin(scene.truth.types, types)
    if not ignored.any():
        return scene
    names = ", ".join(scene.types_in(scene.truth.select(ignored)))
    note = f"Not scored: {ignored.sum()} rows of truth ({names})"
    excused = np.zeros(len(scene.tracks.ids), dtype=bool)
    if excusing:
        # By the most similarity: with the most pairs, an ignored object could take a good track
        # and push its neighbour onto a false one.
        objects = scene.objects_of_tracks()
        excused = (objects >= 0) & ignored[objects]
        note += f", and the {excused.sum()} rows of tracks matched with them"
    return scene.select(~ignored, ~excused, f"{note}.")
