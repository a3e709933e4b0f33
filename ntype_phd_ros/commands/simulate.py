"""`ntype-phd simulate`: the paper's scenario as a folder of CSV files, or as a bag."""

import argparse
import shlex
from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path

import numpy as np

from ntype_phd_ros.commands import options
from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.core.scan import Scan
from ntype_phd_ros.core.settings import Settings
from ntype_phd_ros.formats.configs.file import write_config
from ntype_phd_ros.formats.csv.write import write_detections, write_objects
from ntype_phd_ros.pipeline.detections import DetectionMessage
from ntype_phd_ros.simulation.scenario import (
    PARAMETERS,
    Frame,
    Scenario,
    detection_table,
    truth_table,
)

# A folder's tables are held in memory: this many rows take about 3 GB.
_MOST_ROWS = 20_000_000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out",
        required=True,
        type=Path,
        metavar="PATH",
        help="a folder for detections.csv, truth.csv, truth_as_published.csv and config.yaml; "
        "or a file ending in .mcap, for a bag of the same detections",
    )
    for name, declared in PARAMETERS.items():
        default = f"{declared.default:g} {declared.unit}".strip()
        parser.add_argument(
            f"--{name}",
            type=type(declared.default),
            default=declared.default,
            help=f"{declared.help} (default: {default})",
        )
    options.add_force_option(parser)


def run(arguments: argparse.Namespace) -> None:
    scenario = Scenario(**{name: getattr(arguments, name) for name in PARAMETERS})
    out: Path = arguments.out
    if out.suffix.lower() in (".csv", ".db3", ".bag"):
        raise InputError(f"--out is {out}, but must be a folder or a file ending in .mcap")
    if out.suffix.lower() == ".mcap":
        with options.output(arguments, "out") as path:
            _write_bag(path, scenario.frames(), scenario.config())
        print(f"Wrote {out}. With a folder for --out, the same options give its truth and config.")
        return
    with options.output(arguments, "out", folder=True) as folder:
        _write_folder(folder, scenario)
    detections, config = (shlex.quote(str(out / n)) for n in ("detections.csv", "config.yaml"))
    print(f"Wrote {out}. Next: ntype-phd track {detections} --config {config} --out tracks.csv")


def _write_folder(folder: Path, scenario: Scenario) -> None:
    rows = scenario.duration * (scenario.types * scenario.clutter + 4 * scenario.targets)
    if rows > _MOST_ROWS:
        raise InputError(
            f"that would be about {rows:,.0f} rows, but a folder may have {_MOST_ROWS:,}: "
            "lower --duration, --targets or --clutter, or write a bag"
        )
    frames = list(scenario.frames())
    folder.mkdir()
    write_detections(folder / "detections.csv", detection_table(frames))
    write_objects(folder / "truth.csv", truth_table(frames))
    write_objects(folder / "truth_as_published.csv", truth_table(frames, as_published=True))
    words = " ".join(f"--{name} {value}" for name, value in asdict(scenario).items())
    header = f"The config `quad`, fitted to: ntype-phd simulate {words}"
    write_config(folder / "config.yaml", scenario.config().to_dict(), {}, header)


def _write_bag(path: Path, frames: Iterable[Frame], settings: Settings) -> None:
    from ntype_phd_ros.formats.bags.writer import BagWriter

    with BagWriter(path) as bag:
        for frame in frames:
            for scan in frame.scans:
                detector = settings.detector[scan.detector]
                message = _message(scan, frame.time_ns, settings.frame)
                bag.write_detections(f"/{detector.topic}", detector.message, message, frame.time_ns)


def _message(scan: Scan, stamp_ns: int, frame: str) -> DetectionMessage:
    """Return what `simulator_node` sends: points on the ground, with no size and a score of 1."""
    count, positions = len(scan), np.nan_to_num(scan.positions)
    return DetectionMessage(
        stamp_ns=stamp_ns,
        frame=frame,
        class_ids=[scan.detector] * count,
        scores=np.ones(count),
        box_positions=positions,
        box_orientations=np.tile([0.0, 0.0, 0.0, 1.0], (count, 1)),
        sizes=np.zeros((count, 3)),
        pose_positions=positions,
        covariances=np.zeros((count, 3, 3)),
    )
