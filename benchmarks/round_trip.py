"""Do the challenges' own files and TrackEval give the scoreboard's figures?

Usage: python -m benchmarks.round_trip

Each set is written as its challenge's files, tracked by `ntype-phd track`, and scored by TrackEval.
The scoreboard's figure comes from the CSV files and the set's score.py, in the same run.
"""

import io
import tempfile
from collections.abc import Iterator
from contextlib import redirect_stdout
from pathlib import Path

from benchmarks.accuracy import images, kitti
from benchmarks.accuracy.entry import Entry
from benchmarks.accuracy.scoring import sequences
from benchmarks.challenge_files import write_kitti, write_mot
from benchmarks.data import data_set
from benchmarks.trackeval_scores import kitti_hota, mot_hota
from ntype_phd_ros import cli

Scored = Iterator[tuple[str, dict[str, float]]]  # which files were tracked, and HOTA by class
# The folders of detections and of poses. The scoreboard's poses are an odometry's.
_LIDAR_INPUTS = {
    "KITTI rows, odometry": ("det_02", "odometry"),
    "AB3DMOT rows, odometry": ("ab3dmot", "odometry"),
    "KITTI rows, the odometry written as oxts": ("det_02", "oxts"),
    "KITTI rows, no poses": ("det_02", None),
}


def _track(detections: Path, out: Path, *more: object) -> None:
    out.parent.mkdir(exist_ok=True)
    with redirect_stdout(io.StringIO()):
        if status := cli.main(list(map(str, ["track", detections, "--out", out, *more]))):
            raise SystemExit(status)


def _mot(name: str, folder: Path) -> Scored:
    for sequence in sequences(data_set(name)):
        write_mot(sequence, folder / sequence.name)
        out = folder / "results" / f"{sequence.name}.txt"
        _track(folder / sequence.name / "det/det.txt", out, "--config", "camera")
    yield "det.txt", mot_hota(folder, folder / "results")


def _kitti_images(name: str, folder: Path) -> Scored:
    frames = {drive.name: write_kitti(drive, folder) for drive in sequences(data_set(name))}
    for file in (folder / "det_02").iterdir():
        _track(file, folder / "results" / file.name, "--config", "camera", "--set", "rate=10")
    yield "KITTI rows", kitti_hota(folder, folder / "results", frames)


def _kitti_lidar(name: str, folder: Path) -> Scored:
    frames = {drive.name: write_kitti(drive, folder) for drive in sequences(data_set(name))}
    for label, (detections, poses) in _LIDAR_INPUTS.items():
        for file in (folder / detections).iterdir():
            more = ["--poses", folder / poses / file.name] if poses else []
            _track(file, folder / "results" / file.name, "--config", "kitti", *more)
        yield label, kitti_hota(folder, folder / "results", frames)


def _print_rows(entry: Entry, scored: Scored) -> None:
    board = entry.run()[0].parts
    for label, scores in scored:
        for kind, hota in scores.items():
            if (
                ours := board.get(kind, board.get("person") if kind != "car" else None)
            ) is not None:
                print(
                    f"| `{entry.data}` | {label} | {kind} | {ours:.2f} | {hota:.2f} |", flush=True
                )


def main() -> None:
    print("| Set | Files | Class | Scoreboard's HOTA | TrackEval's |\n|---|---|---|---|---|")
    for entry, name, trip in (
        (images.ours("mot17", "", {}), "images/mot17", _mot),
        (images.ours("kitti_yolox", "", {}), "images/kitti_yolox", _kitti_images),
        (images.ours("kitti_rrc", "", {}), "images/kitti_rrc", _kitti_images),
        (kitti.ours("", {}), "kitti", _kitti_lidar),
    ):
        with tempfile.TemporaryDirectory() as folder:
            _print_rows(entry, trip(name, Path(folder)))


if __name__ == "__main__":
    main()
