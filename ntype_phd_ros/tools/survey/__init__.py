"""A first config from a look at the data: what `ntype-phd init` does."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache

from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.formats.bags.reader import is_bag
from ntype_phd_ros.formats.csv_read import read_detections, read_poses
from ntype_phd_ros.formats.csv_windows import Windows
from ntype_phd_ros.formats.paths import AnyPath, user_path
from ntype_phd_ros.tools.offline import track_input, track_table
from ntype_phd_ros.tools.survey.draft import Draft
from ntype_phd_ros.tools.survey.ground_model import add_ground_model
from ntype_phd_ros.tools.survey.image_model import add_image_model
from ntype_phd_ros.tools.survey.sampling import sample_scans
from ntype_phd_ros.tools.survey.wiring import wire_bag, wire_table

__all__ = ["Draft", "survey"]


def survey(
    path: AnyPath,
    poses_path: AnyPath | None,
    topics: Sequence[str],
    warn: Callable[[str], None],
    progress: Callable[[float, float], None],
    windows: Windows | None = None,
) -> Draft:
    """Draft a config for a bag or a detections CSV. With no `topics`, they are chosen."""
    path = user_path(path)
    warn = cache(warn)  # The input is read twice, and each warning is given once.
    draft = Draft()
    draft.set("filter", "fused", "one track for each object, with a probability for each type")
    if is_bag(path):
        if poses_path is not None:
            raise InputError(f"--poses is for a CSV, but {path} is a bag: its own /tf is used")
        wire_bag(draft, path, topics, warn, progress)
        wired = draft.config()
        clouds = sample_scans(wired, lambda s, keep: track_input(s, path, None, warn, keep))
    else:
        if topics:
            raise InputError(f"--topic is for a bag, but {path} is not one")
        table = read_detections(path, (), windows.within_or_of_a_new_name() if windows else None)
        if not len(table):
            raise InputError(f"{path} has no detections to make a config from")
        around = windows.around if windows else None
        poses = None if poses_path is None else read_poses(poses_path, around)
        wire_table(draft, table, may_be_image=poses is None)
        wired = draft.config()
        clouds = sample_scans(wired, lambda s, keep: track_table(s, table, poses, warn, keep))
    if wired.in_pixels and any(len(cloud.sides) for cloud in clouds.values()):
        add_image_model(draft, clouds)
    else:
        add_ground_model(draft, wired, clouds)
    return draft
