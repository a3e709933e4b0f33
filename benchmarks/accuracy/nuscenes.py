"""nuScenes: seven classes all around a vehicle, at 2 Hz.

Cross-validation costs the rare classes most: AMOTA ranks all scenes' tracks together, and each
fold's config puts their existence at another level.
"""

import csv
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path
from statistics import mean

from benchmarks.accuracy.drives import recordings
from benchmarks.accuracy.entry import Changes, Entry, Figure, Role
from benchmarks.accuracy.greedy import write_greedy
from benchmarks.accuracy.scoring import Writer, scorer, sequences, tracked
from benchmarks.accuracy.track_files import write_ours, write_rows
from benchmarks.data import data_set
from ntype_phd_ros import Config
from ntype_phd_ros.learning.calibration import calibrate
from ntype_phd_ros.learning.calibration.recording import Recording, find_sources
from ntype_phd_ros.learning.calibration.start import surveyed

FOLDS = 3
# The settings in nuscenes.yaml that calibration does not learn.
CHOSEN = (
    *("filter", "rate", "sensor_timeout", "types", "detectors", "publish_rivals", "heavy_tails"),
    *("extraction_threshold", "keep_threshold", "coast_time", "forget_time", "evidence_time"),
    *("score_time", "score_weight", "own_rate_trials"),
)
# AMOTA wants every track, well ranked. HOTA wants only those worth publishing.
FOR_AMOTA = {"extraction_threshold": 0.05, "keep_threshold": 0.05, "publish_rivals": False}
WITH_RIVALS = {**FOR_AMOTA, "publish_rivals": True}
GREEDY_FLOOR_FOR_HOTA = 0.4


def entries(changes: Changes) -> Iterator[Entry]:
    yield ours("`nuscenes`", changes)
    label = f"`nuscenes`, {FOLDS}-fold cross-validation"
    yield Entry("nuscenes", label, partial(_cross_validated, changes), Role.CROSS_VALIDATED)
    writers = partial(write_greedy, 0.0), partial(write_greedy, GREEDY_FLOOR_FOR_HOTA)
    yield Entry("nuscenes", "Greedy baseline", partial(figures, *writers), Role.PEER)


def ours(label: str, changes: Changes) -> Entry:
    return Entry("nuscenes", label, partial(_fitted, changes))


@cache
def scenes() -> dict[str, Recording]:
    return recordings("nuscenes", with_truth=True)


@cache
def unlearned() -> Config:
    """Return a config that has seen no truth: what `init` gives, with the chosen settings."""
    folders, shipped = sequences(data_set("nuscenes")), Config.load("nuscenes")
    first_guess = surveyed(find_sources(list(map(str, folders)), None, use_truth=False))
    return first_guess.replace({key: getattr(shipped, key) for key in CHOSEN})


def _fitted(changes: Changes) -> list[Figure]:
    config = Config.load("nuscenes", changes)
    return _our_figures(lambda scene: config)


def held_out_configs(changes: Changes) -> dict[str, Config]:
    """Return for each scene a config that is calibrated on the other folds."""
    names, configs = list(scenes()), {}
    for fold in range(FOLDS):
        # Neighbouring scenes come from one drive, so a fold is a run of them.
        held_out = [name for k, name in enumerate(names) if k * FOLDS // len(names) == fold]
        others = [scene for name, scene in scenes().items() if name not in held_out]
        config = calibrate(others, unlearned().replace(changes), changes).draft.config()
        configs.update(dict.fromkeys(held_out, config))
    return configs


def _cross_validated(changes: Changes) -> list[Figure]:
    configs = held_out_configs(changes)
    return _our_figures(lambda scene: configs[scene.name])


def _our_figures(config_of: Callable[[Path], Config]) -> list[Figure]:
    def write(changes: Changes, scene: Path, out: Path) -> None:
        write_ours(config_of(scene).replace(changes), scene, out)

    def write_ranked(scene: Path, out: Path) -> None:
        write(FOR_AMOTA, scene, out)
        rank_by_class(out)

    rivals = amota_figure(partial(write, WITH_RIVALS))._replace(measure="AMOTA, `publish_rivals`")
    return [*figures(write_ranked, partial(write, {})), rivals]


def rank_by_class(tracks: Path) -> None:
    """The scorer takes each class apart. So a row gets an id for its type, and as its score the
    probability that the object is real and of that type. Each object keeps its one box.
    """
    with tracks.open(newline="") as file:
        rows = [
            (
                r["time"],
                f"{r['id']} {r['type']}",
                r["type"],
                r["x"],
                r["y"],
                float(r["existence"]) * float(r[f"p_{r['type']}"]),
            )
            for r in csv.DictReader(file)
        ]
    write_rows(tracks, ("x", "y", "existence"), rows)


def figures(for_amota: Writer, for_hota: Writer) -> list[Figure]:
    return [amota_figure(for_amota), hota_figure(for_hota)]


def amota_figure(write: Writer) -> Figure:
    """The scorer has no function for the whole, so these are the steps of its `main`."""
    own = scorer("nuscenes")
    whole = [tuple(map(own["filled"], scene)) for scene in _loaded(write)]
    results = {kind: own["amota"](whole, kind) for kind in own["RANGE"]}
    amota = {kind: 100 * value for kind, (value, _, _) in results.items()}
    switches = tuple(count for _, _, count in results.values())
    return Figure("AMOTA", mean(amota.values()), amota, switches=switches)


def hota_figure(write: Writer) -> Figure:
    own, published = scorer("nuscenes"), _loaded(write)
    hota = {kind: 100 * own["hota"](published, kind) for kind in own["RANGE"]}
    return Figure("HOTA", mean(hota.values()), hota)


def _loaded(write: Writer) -> list[tuple[list, list]]:
    """Return each scene's truth and tracks."""
    folder, load = data_set("nuscenes"), scorer("nuscenes")["load"]
    with tracked(folder, write) as tracks:
        return [load(scene, tracks / f"{scene.name}.csv") for scene in sequences(folder)]
