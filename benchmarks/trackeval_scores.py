"""HOTA of results files, as TrackEval's own loaders read them."""

from pathlib import Path
from typing import Any

from trackeval.datasets import Kitti2DBox, MotChallenge2DBox
from trackeval.metrics import HOTA


def mot_hota(sequences: Path, results: Path, edition: str = "MOT17") -> dict[str, float]:
    """`sequences` has a folder for each, and `results` a .txt file of the same name."""
    lengths = {path.parent.name: None for path in sorted(sequences.glob("*/seqinfo.ini"))}
    config = {**_config(sequences, results), "SEQ_INFO": lengths, "SKIP_SPLIT_FOL": True}
    return _hota(MotChallenge2DBox({**config, "BENCHMARK": edition}), results.name)


def kitti_hota(training: Path, results: Path, frames: dict[str, int]) -> dict[str, float]:
    """`training` has label_02/. The list of sequences that TrackEval wants is written there."""
    lines = (f"{name} empty 000000 {count:06d}\n" for name, count in frames.items())
    (training / "evaluate_tracking.seqmap.training").write_text("".join(lines))
    return _hota(Kitti2DBox(_config(training, results)), results.name)


def _config(truth: Path, results: Path) -> dict[str, Any]:
    return {
        "GT_FOLDER": str(truth),
        "TRACKERS_FOLDER": str(results.parent),
        "TRACKERS_TO_EVAL": [results.name],
        "TRACKER_SUB_FOLDER": "",
        "PRINT_CONFIG": False,
    }


def _hota(loader: Any, tracker: str) -> dict[str, float]:
    metric, scores = HOTA(), {}
    loaded = {name: loader.get_raw_seq_data(tracker, name) for name in loader.seq_list}
    for kind in loader.class_list:
        each = {
            name: metric.eval_sequence(loader.get_preprocessed_seq_data(raw, kind))
            for name, raw in loaded.items()
        }
        scores[kind] = 100 * float(metric.combine_sequences(each)["HOTA"].mean())
    return scores
