"""`ntype-phd view`: a run on a timeline in Rerun, in a window or as a file."""

from __future__ import annotations

import argparse
import tempfile
from contextlib import ExitStack
from pathlib import Path

from ntype_phd_ros.commands import options, recorded_run
from ntype_phd_ros.config import Config
from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.formats.atomic import signals_as_exit
from ntype_phd_ros.formats.bags.reader import is_bag, open_bag
from ntype_phd_ros.formats.extras import require_extra
from ntype_phd_ros.formats.paths import user_path
from ntype_phd_ros.formats.scratch import scratch_folder
from ntype_phd_ros.seeing.timeline import viewer


def add_arguments(parser: argparse.ArgumentParser) -> None:
    recorded_run.add_arguments(parser)
    parser.add_argument(
        "--out",
        type=Path,
        metavar="FILE",
        help="write a file that ends in .rrd, and open no window",
    )
    parser.add_argument(
        "--image-topic",
        action="append",
        default=[],
        metavar="TOPIC",
        help="show only these images of a bag, or with '' none (default: all but depths); "
        "may be repeated",
    )
    options.add_force_option(parser)


def run(arguments: argparse.Namespace) -> None:
    if arguments.out is not None and arguments.out.suffix.lower() != ".rrd":
        raise InputError(f"--out is {arguments.out}, but must end in .rrd")
    if any(arguments.image_topic) and not is_bag(arguments.input):
        raise InputError(f"--image-topic is for a bag, but {arguments.input} is none")
    config = options.load_config(arguments)
    with viewer.no_usage_statistics():
        require_extra("view")
        if arguments.out is None:
            viewer.require_display()
            with signals_as_exit(), scratch_folder(Path(tempfile.gettempdir())) as folder:
                _record(arguments, config, folder / "seen.rrd")
                viewer.show(folder / "seen.rrd")
            return
        inputs = [arguments.input, arguments.poses, arguments.calib]
        with options.output(arguments, "out", inputs) as path:
            _record(arguments, config, path)
    print(f"Wrote {arguments.out}")


def _record(arguments: argparse.Namespace, config: Config, path: Path) -> None:
    from ntype_phd_ros.seeing.bag_images import image_topics
    from ntype_phd_ros.seeing.timeline import cameras
    from ntype_phd_ros.seeing.timeline.layout import add_layout
    from ntype_phd_ros.seeing.timeline.recording import new_recording
    from ntype_phd_ros.seeing.timeline.scene import Scene

    warnings: list[str] = []

    def warn(text: str) -> None:
        options.warn(text)
        warnings.append(text)

    subject = f"{user_path(arguments.input).resolve()} {config.in_pixels} {arguments.image_topic}"
    with new_recording(path, subject) as recording, ExitStack() as stack:
        bag, topics = None, []
        if is_bag(arguments.input) and arguments.image_topic != [""]:
            # Its faults are told by the run, which opens it too.
            bag = stack.enter_context(open_bag(arguments.input, lambda _: None))
            topics = image_topics(bag, [*dict.fromkeys(filter(None, arguments.image_topic))])
        places = cameras.detector_places(config, bag, topics)
        scene = Scene(recording, config, places)
        for wake in recorded_run.wakes(arguments, config, warn=warn):
            scene.add(wake)
            while warnings:  # at about the time at which each came
                recording.event(warnings.pop(0), "WARN")
        for text in warnings:
            recording.event(text, "WARN")
        pictures = []
        if bag and topics:
            frame = None if config.in_pixels else config.frame
            with options.Progress("images") as progress:
                pictures = cameras.add_images(recording, bag, topics, frame, options.warn, progress)
        add_layout(recording, scene, pictures, places.values())
