"""A first config from a look at the data: what `ntype-phd init` does.

It fills a `Draft` in these steps. It never measures on tracks, so a poor first guess cannot confirm
itself.

    wire       wiring, census, naming, timing, image_boxes   topics, classes, frames and the rate
    sample     sampling                                      the scans as the tracker would get them
    check      conventions                                   what a driver's numbers mean
    measure    links, noise, scores, stray_scores, findings  the noise and the scale of the scores
    group      agreement, grouping                           which detectors see the same objects
    recognise  kinds, recognition                            the physical prior for each type
    model      *_model, heights, disagreement, confusion,    the parameters
               rare_types
    add        cameras, letterbox                            image topics beside the 3D ones
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from typing import Any

from ntype_phd_ros.config import Config
from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.core.settings.resolve import known_keys
from ntype_phd_ros.formats.bags.reader import is_bag
from ntype_phd_ros.formats.csv.windows import Windows
from ntype_phd_ros.formats.expected import NOTHING
from ntype_phd_ros.formats.paths import AnyPath, user_path
from ntype_phd_ros.formats.readers import read_detections, read_poses
from ntype_phd_ros.formats.text import folded
from ntype_phd_ros.learning.survey.cameras import add_cameras
from ntype_phd_ros.learning.survey.conventions import add_conventions
from ntype_phd_ros.learning.survey.draft import Draft
from ntype_phd_ros.learning.survey.ground_model import add_ground_model
from ntype_phd_ros.learning.survey.grouping import give_type
from ntype_phd_ros.learning.survey.image_model import add_image_model
from ntype_phd_ros.learning.survey.letterbox import add_network_size
from ntype_phd_ros.learning.survey.sampling import Player, sample_scans
from ntype_phd_ros.learning.survey.wiring import Pictures, wire_bag, wire_table
from ntype_phd_ros.offline import track_input, track_table

__all__ = ["Draft", "survey", "survey_together"]


def survey(
    path: AnyPath,
    poses_path: AnyPath | None,
    topics: Sequence[str],
    warn: Callable[[str], None],
    progress: Callable[[float, float], None],
    one_type: str | None = None,
) -> Draft:
    """Draft a config for a bag or a detections CSV. With no `topics`, they are chosen.

    All detectors without classes see `one_type`, if that is given.
    """
    warn = cache(warn)  # The input is read twice, and each warning is given once.
    draft, player, pictures = _wired(user_path(path), poses_path, topics, warn, progress, None)
    if one_type is not None:
        classless = [name for name, own in draft.config().detector.items() if not own.classes]
        if not classless:
            raise InputError(f"--type is for detectors without classes, but all in {path} have one")
        give_type(draft, classless, Config(types=[one_type]).types[0])
    return _with_model(draft, [player], pictures, warn)


def survey_together(inputs: Sequence[tuple[Path, Path | None]]) -> Draft:
    """Draft one config for detections and their poses, in silence and from windows of long CSVs.

    It is wired as the first input is, with any detectors that only others have.
    """
    wired = [_wired(path, poses, (), _ignore, _ignore, Windows(path)) for path, poses in inputs]
    values: dict[str, Any] = {}
    for found, _, _ in wired:
        for names in ("types", "detectors"):
            known = {folded(name) for name in values.get(names, ())}
            new = [name for name in found.values[names] if folded(name) not in known]
            values[names] = [*values.get(names, ()), *new]
        usable = known_keys(tuple(values["types"]), tuple(values["detectors"]))
        values = {**{key: value for key, value in found.values.items() if key in usable}, **values}
    return _with_model(Draft(values), [player for _, player, _ in wired], wired[0][2], _ignore)


def _wired(
    path: Path,
    poses_path: AnyPath | None,
    topics: Sequence[str],
    warn: Callable[[str], None],
    progress: Callable[[float, float], None],
    windows: Windows | None,
) -> tuple[Draft, Player, Pictures | None]:
    draft = Draft()
    draft.set("filter", "fused", "one track for each object, with a probability for each type")
    if is_bag(path):
        if poses_path is not None:
            raise InputError(f"--poses is for a CSV, but {path} is a bag: its own /tf is used")
        pictures = wire_bag(draft, path, topics, warn, progress)
        return draft, lambda config: track_input(config, path, None, warn, True), pictures
    if topics:
        raise InputError(f"--topic is for a bag, but {path} is not one")
    table = read_detections(path, NOTHING, windows.within_or_of_a_new_name() if windows else None)
    if not len(table):
        raise InputError(f"{path} has no detections to make a config from")
    around = windows.around if windows else None
    poses = None if poses_path is None else read_poses(poses_path, around, table.frame_rate)
    wire_table(draft, table, may_be_image=poses is None)
    return draft, lambda config: track_table(config, table, poses, warn, True), None


def _with_model(
    draft: Draft, players: Sequence[Player], pictures: Pictures | None, warn: Callable[[str], None]
) -> Draft:
    wired = draft.config()
    clouds = sample_scans(wired, players)
    if pictures is not None:  # Only messages have these conventions.
        add_conventions(draft, wired, clouds, players)
    if wired.in_pixels and any(len(cloud.sides) for cloud in clouds.values()):
        add_image_model(draft, clouds)
    else:
        add_ground_model(draft, wired, clouds)
    if pictures and pictures.topics:
        add_cameras(draft, pictures, warn)
        config = draft.config()
        for topic in pictures.topics:
            if names := [name for name, own in config.detector.items() if own.topic == topic]:
                add_network_size(draft, players[0](config), names)
    for text in draft.warnings:
        warn(text)
    return draft


def _ignore(*_: object) -> None:
    pass
