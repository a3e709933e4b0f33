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

Calibrated cameras with no other sensor are wired by `rig`, and get their model from `rig_model`.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from ntype_phd_ros.config import Config
from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.core.settings.resolve import known_keys
from ntype_phd_ros.formats.bags.reader import is_bag
from ntype_phd_ros.formats.csv.windows import Windows
from ntype_phd_ros.formats.expected import Expected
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
from ntype_phd_ros.learning.survey.rig import wire_rig
from ntype_phd_ros.learning.survey.rig_model import add_rig_model
from ntype_phd_ros.learning.survey.sampling import Player, sample_scans
from ntype_phd_ros.learning.survey.wiring import Pictures, census_of, wire_bag, wire_table
from ntype_phd_ros.offline import track_input, track_table

__all__ = ["Draft", "survey", "survey_together"]


class _Wishes(NamedTuple):
    topics: Sequence[str] = ()
    one_type: str | None = None
    on_ground: bool = False
    rate: float | None = None


def survey(
    path: AnyPath,
    poses_path: AnyPath | None,
    topics: Sequence[str],
    warn: Callable[[str], None],
    progress: Callable[[float, float], None],
    one_type: str | None = None,
    on_ground: bool = False,
    rate: float | None = None,
) -> Draft:
    """Draft a config for a bag or a detections CSV. With no `topics`, they are chosen.

    All detectors without classes see `one_type`, if that is given. With `on_ground`, even a single
    camera gives tracks in metres. `rate` is that of a file that counts in frames.
    """
    warn = cache(warn)  # The input is read twice, and each warning is given once.
    checked = Config(
        types=["any" if one_type is None else one_type], rate=1 if rate is None else rate
    )
    wishes = _Wishes(topics, one_type, on_ground, rate)
    draft, player, pictures = _wired(user_path(path), poses_path, wishes, warn, progress, None)
    if one_type is not None and not draft.config().cameras_alone:
        classless = [name for name, own in draft.config().detector.items() if not own.classes]
        if not classless:
            raise InputError(f"--type is for detectors without classes, but all in {path} have one")
        give_type(draft, classless, checked.types[0])
    return _with_model(draft, [player], pictures, warn)


def survey_together(inputs: Sequence[tuple[Path, Path | None]]) -> Draft:
    """Draft one config for detections and their poses, in silence and from windows of long CSVs.

    It is wired as the first input is, with any detectors that only others have.
    """
    wired = [_wired(p, poses, _Wishes(), _ignore, _ignore, Windows(p)) for p, poses in inputs]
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
    wishes: _Wishes,
    warn: Callable[[str], None],
    progress: Callable[[float, float], None],
    windows: Windows | None,
) -> tuple[Draft, Player, Pictures | None]:
    draft = Draft()
    draft.set("filter", "fused", "one track for each object, with a probability for each type")
    if is_bag(path):
        if poses_path is not None:
            raise InputError(f"--poses is for a CSV, but {path} is a bag: its own /tf is used")
        if wishes.rate is not None:
            raise InputError(f"--rate is for a file that counts in frames, but {path} has times")
        found = census_of(draft, path, wishes.topics, warn, progress)
        rig = wire_rig(draft, path, *found, warn, wishes.one_type, wishes.on_ground)
        pictures = None if rig else wire_bag(draft, path, *found)
        return rig or draft, lambda config: track_input(config, path, None, warn, True), pictures
    if wishes.topics:
        raise InputError(f"--topic is for a bag, but {path} is not one")
    if wishes.on_ground:
        raise InputError(
            f"--ground is for a bag, but {path} is not one, and holds no calibration: give each "
            "detector a camera_calibration and a camera_pose, and each type a height"
        )
    within = windows.within_or_of_a_new_name() if windows else None
    table = read_detections(path, Expected(rate=wishes.rate), within)
    if wishes.rate is not None and table.frames is None:
        raise InputError(f"--rate is for a file that counts in frames, but {path} has times")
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
    if wired.cameras_alone:
        add_rig_model(draft, clouds, players[0](wired))
    elif wired.in_pixels and any(len(cloud.sides) for cloud in clouds.values()):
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
