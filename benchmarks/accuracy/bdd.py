"""BDD100K: image boxes whose classes are really confused. A wrong type costs twice."""

from collections.abc import Iterator
from functools import partial
from statistics import mean

from benchmarks.accuracy.entry import Changes, Entry, Figure, Role
from benchmarks.accuracy.image_peers import write_peer
from benchmarks.accuracy.newcomer import write_after_init
from benchmarks.accuracy.scoring import Writer, scorer, sequences, tracked
from benchmarks.accuracy.track_files import write_ours
from benchmarks.data import data_set
from ntype_phd_ros import Config
from ntype_phd_ros.learning.calibration import calibrate
from ntype_phd_ros.learning.calibration.recording import find_sources, read_recordings

FOLDS = 2


def entries(changes: Changes) -> Iterator[Entry]:
    yield Entry("bdd", "Its `config.yaml`", partial(_as_given, changes))
    yield Entry("bdd", "Confusion off", partial(_as_given, {**changes, "confusion": 0.0}))
    yield Entry("bdd", "`init`", partial(_after_init, changes))
    for basis, has_truth in (("truth", True), ("no truth", False)):
        label = f"Calibrated with {basis}, {FOLDS}-fold cross-validation"
        yield Entry("bdd", label, partial(_held_out, changes, has_truth), Role.CROSS_VALIDATED)
    for peer in ("ByteTrack", "BoT-SORT"):
        yield Entry("bdd", peer, partial(figures, partial(write_peer, peer, 1)), Role.PEER)


def figures(write: Writer) -> list[Figure]:
    from trackeval.metrics import HOTA

    with tracked(data_set("bdd"), write) as tracks:
        results = scorer("bdd")["by_sequence"](data_set("bdd"), tracks)
    whole = {kind: HOTA().combine_sequences(own) for kind, own in results.items()}
    parts = {kind: 100 * own["HOTA"].mean() for kind, own in whole.items()}
    return [Figure("HOTA", mean(parts.values()), parts)]


def _given(changes: Changes) -> Config:
    return Config.load(data_set("bdd") / "config.yaml", changes)


def _as_given(changes: Changes) -> list[Figure]:
    return figures(partial(write_ours, _given(changes)))


def _after_init(changes: Changes) -> list[Figure]:
    return figures(partial(write_after_init, changes))


def _held_out(changes: Changes, has_truth: bool) -> list[Figure]:
    videos, start, configs = sequences(data_set("bdd")), _given(changes), {}
    for fold in range(FOLDS):
        others = [str(video) for video in videos if video not in videos[fold::FOLDS]]
        sources = find_sources(others, None, use_truth=has_truth)
        seen = [part for source in sources for part in read_recordings(source, start, print)]
        config = calibrate(seen, start, changes).draft.config()
        configs.update(dict.fromkeys(videos[fold::FOLDS], config))
    return figures(lambda video, out: write_ours(configs[video], video, out))
