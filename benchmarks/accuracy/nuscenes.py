"""nuScenes: seven classes all around a vehicle, at 2 Hz."""

import io
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import redirect_stderr, redirect_stdout
from functools import partial
from pathlib import Path
from statistics import mean

from benchmarks.accuracy.entry import Changes, Entry, Figure, Role
from benchmarks.accuracy.greedy import write_greedy
from benchmarks.accuracy.scoring import Writer, scorer, sequences, tracked
from benchmarks.accuracy.track_files import write_ours
from benchmarks.data import data_set
from ntype_phd_ros import Config, cli
from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.formats.config_file import shipped_configs

FOLDS = 2
# AMOTA wants every track, well ranked. HOTA wants only those worth publishing.
FOR_AMOTA = {"extraction_threshold": 0.05, "keep_threshold": 0.05}
GREEDY_FLOOR_FOR_HOTA = 0.4


def entries(changes: Changes) -> Iterator[Entry]:
    yield ours("`nuscenes`" if _is_shipped() else "`calibrate` with truth", changes)
    label = f"`calibrate` with truth, {FOLDS}-fold cross-validation"
    yield Entry("nuscenes", label, partial(_cross_validated, changes), Role.CROSS_VALIDATED)
    writers = partial(write_greedy, 0.0), partial(write_greedy, GREEDY_FLOOR_FOR_HOTA)
    yield Entry("nuscenes", "Greedy baseline", partial(_figures, *writers), Role.PEER)


def ours(label: str, changes: Changes) -> Entry:
    return Entry("nuscenes", label, partial(_fitted, changes))


def _is_shipped() -> bool:
    return "nuscenes" in shipped_configs()


def _fitted(changes: Changes) -> list[Figure]:
    scenes = sequences(data_set("nuscenes"))
    config = Config.load("nuscenes") if _is_shipped() else _calibrated(scenes)
    return _our_figures(lambda scene: config.replace(changes))


def _cross_validated(changes: Changes) -> list[Figure]:
    """It starts from no config, since a shipped one has seen every scene."""
    scenes, configs = sequences(data_set("nuscenes")), {}
    for fold in range(FOLDS):
        # Neighbouring scenes come from one drive, so a fold is a run of them.
        held_out = [s for k, s in enumerate(scenes) if k * FOLDS // len(scenes) == fold]
        config = _calibrated([scene for scene in scenes if scene not in held_out])
        configs.update(dict.fromkeys(held_out, config.replace(changes)))
    return _our_figures(configs.__getitem__)


def _calibrated(scenes: Sequence[Path]) -> Config:
    said = io.StringIO()
    with tempfile.TemporaryDirectory() as folder, redirect_stdout(said), redirect_stderr(said):
        out = Path(folder, "config.yaml")
        if cli.main(["calibrate", *map(str, scenes), "--out", str(out)]):
            raise InputError(f"ntype-phd calibrate failed on nuscenes:\n{said.getvalue()}")
        return Config.load(out)


def _our_figures(config_of: Callable[[Path], Config]) -> list[Figure]:
    return _figures(
        lambda scene, out: write_ours(config_of(scene).replace(FOR_AMOTA), scene, out),
        lambda scene, out: write_ours(config_of(scene), scene, out),
    )


def _figures(for_amota: Writer, for_hota: Writer) -> list[Figure]:
    """The scorer has no function for the whole, so these are the steps of its `main`."""
    own = scorer("nuscenes")
    whole = [tuple(map(own["filled"], scene)) for scene in _loaded(for_amota)]
    results = {kind: own["amota"](whole, kind) for kind in own["RANGE"]}
    amota = {kind: 100 * value for kind, (value, _, _) in results.items()}
    switches = tuple(count for _, _, count in results.values())
    published = _loaded(for_hota)
    hota = {kind: 100 * own["hota"](published, kind) for kind in own["RANGE"]}
    return [
        Figure("AMOTA", mean(amota.values()), amota, switches=switches),
        Figure("HOTA", mean(hota.values()), hota),
    ]


def _loaded(write: Writer) -> list[tuple[list, list]]:
    """Return each scene's truth and tracks."""
    folder, load = data_set("nuscenes"), scorer("nuscenes")["load"]
    with tracked(folder, write) as tracks:
        return [load(scene, tracks / f"{scene.name}.csv") for scene in sequences(folder)]
