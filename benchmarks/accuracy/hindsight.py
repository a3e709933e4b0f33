"""What `--hindsight` gains over the online tracks, and what each of its ideas is worth."""

import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np

from benchmarks.accuracy import camera, drawn, drives, images, kitti, newcomer, nuscenes, quad
from benchmarks.accuracy.entry import Changes, Entry, Figure
from benchmarks.accuracy.footage import camera_of
from benchmarks.accuracy.scoring import Writer, hota_figures
from benchmarks.accuracy.track_files import write_ours
from benchmarks.data import data_set
from ntype_phd_ros import Config

GROUP = "KITTI 3D, mot17 and nuScenes"
_GROUPED = ("kitti", "mot17", "nuscenes")
GROUND, IMAGES = ("quad", "kitti", "nuscenes"), (*images.SETS, *drawn.SETS)

# Hindsight has no parameters, so an idea is taken out by changing names in its modules.
Patches = Mapping[str, Any]
_NO_BACKWARD_FILTER = {"pieces.backward_owners": lambda window, _: window.seen.backward_owner}
IDEAS: dict[str, tuple[tuple[str, ...], Patches]] = {
    "the search for first detections": (GROUND, {"beginnings.extend": lambda *_: None}),
    "joining": (GROUND, {"joining._BARS": ()}),
    "cutting and joining": (
        IMAGES,
        {"joining._BARS": (), "pieces._SAFE_GAP": np.inf, **_NO_BACKWARD_FILTER},
    ),
    "the backward filter": (IMAGES, _NO_BACKWARD_FILTER),
    "doubt of short tracks": (
        GROUND + IMAGES,
        {"verdicts._BREVITY": 0.0, "verdicts._LEAST_SCANS": 1},
    ),
    "doubt of boxes that flicker": (IMAGES, {"verdicts._FLICKER": 0.0}),
    "discounting wild detections": (GROUND + IMAGES, {"paths._DEGREES": 1e9}),
    "discounting odd sizes": (("kitti", "nuscenes"), {"verdicts._ODD_SIZE": 1e9}),
    "stops": (("kitti", "nuscenes"), {"ground._SLOW": 0.0}),
    "the near faces": (("kitti", "nuscenes"), {"ground._centres": lambda seen, _: seen.position}),
}


def entries(sets: Sequence[str], changes: Changes) -> Iterator[Entry]:
    for name in sorted(sets, key=lambda name: name not in _GROUPED):  # A group is a run of rows.
        own = partial(_shipped, name, changes)
        yield _entry(name, "Shipped config", own, GROUP if name in _GROUPED else "")
    for name in sets:
        if name in newcomer.SETS:
            yield _entry(name, "`init`'s configs", partial(_of_init, changes))
        if name in ("quad", "kitti"):
            more = {**(kitti.FOR_PHD if name == "kitti" else {}), **changes, "filter": "phd"}
            yield _entry(name, "`phd`", partial(_shipped, name, more))
        if name == "kitti":
            run = partial(_gain, name, partial(_write_with_camera, changes))
            yield Entry(name, "`kitti_camera`", run)


def ablations(sets: Sequence[str], changes: Changes) -> Iterator[Entry]:
    for name in sets:
        write = partial(_write, partial(_shipped, name, changes), True)
        yield Entry(name, "Everything", partial(_without, None, name, write))
        for idea, (applies_to, _) in IDEAS.items():
            if name in applies_to:
                yield Entry(name, f"Without {idea}", partial(_without, idea, name, write))


def _entry(name: str, label: str, config_of: Callable[[Path], Config], group: str = "") -> Entry:
    return Entry(name, label, partial(_gain, name, partial(_write, config_of)), group=group)


def _shipped(name: str, changes: Changes, sequence: Path) -> Config:
    if name in IMAGES:
        return Config.load("camera", {"rate": camera_of(sequence).rate, **changes})
    return Config.load(name, {"filter": "fused", **changes})


def _of_init(changes: Changes, sequence: Path) -> Config:
    return newcomer.init_config(sequence).replace(changes)


def _write(config_of: Callable[[Path], Config], hindsight: bool, sequence: Path, out: Path) -> None:
    write_ours(config_of(sequence), sequence, out, hindsight)


def _write_with_camera(changes: Changes, hindsight: bool, drive: Path, out: Path) -> None:
    with tempfile.TemporaryDirectory() as folder:
        named = camera.write_drive(camera.Rig(), drive, Path(folder))
        write_ours(Config.load("kitti_camera", {**changes, **named}), Path(folder), out, hindsight)


def _gain(name: str, write: Callable[[bool, Path, Path], None]) -> list[Figure]:
    online, found = (_figure(name, partial(write, hindsight)) for hindsight in (False, True))
    parts = {kind: value - online.parts[kind] for kind, value in found.parts.items()}
    return [
        Figure(f"Change in {found.measure}", found.value - online.value, parts),
        online._replace(measure=f"{online.measure}, online"),
        found._replace(measure=f"{found.measure}, hindsight"),
    ]


def _without(idea: str | None, name: str, write: Writer) -> list[Figure]:
    with ExitStack() as stack:
        for target, value in (IDEAS[idea][1] if idea else {}).items():
            stack.enter_context(patch(f"ntype_phd_ros.hindsight.{target}", value))
        return [_figure(name, write)]


def _figure(name: str, write: Writer) -> Figure:
    if name == "quad":
        return quad.figures(write)[0]
    if name == "kitti":
        return hota_figures(drives.score(write))[0]
    if name == "nuscenes":
        return nuscenes.hota_figure(write)
    if name in drawn.SETS:
        return drawn.judge(name, write)[0]
    return images.figures(data_set(f"images/{name}"), write)[0]
