"""Feed damaged tables, in any layout, and configs to their readers for a bounded time.

    python -m fuzz.csv_files [--seconds 60] [--seed 0]

What is accepted is also written and read back, tracked, or made into a config. A find is any
exception but `InputError`, any NumPy warning, or a second of work. Its input is saved, and the
exit status is 1.
"""

import argparse
import json
import random
import re
import sys
import tempfile
import time
import warnings
from collections import Counter
from functools import partial
from pathlib import Path

import numpy as np

from fuzz.messages import damaged, fault_in
from ntype_phd_ros import Config
from ntype_phd_ros.formats.configs.file import write_config
from ntype_phd_ros.formats.csv.read import read_detections, read_objects, read_poses
from ntype_phd_ros.formats.csv.write import write_detections, write_objects
from ntype_phd_ros.formats.text import GuessWarning
from ntype_phd_ros.learning.survey import survey
from ntype_phd_ros.offline import track_table

CONFIG = Config(types=["car", "bus"])
DETECTIONS = "time,detector,x,y,z,length,width,height,yaw,score\n" + "".join(
    f"0.{step},{name},{step}.125,{len(name)},0.5,4,2,1.5,0.1,0.9\n"
    for step in range(4)
    for name in ("car", "bus")
)
OBJECTS = "time,id,type,x,y,vx,note\n" + "2024-02-01T10:00:00.5Z,1,car,1.5,-2,0.25,7\n" * 3
POSES = "time,x,y,z,qx,qy,qz,qw\n0,0,0,0,0,0,0,1\n0.2,1.5,0,0,0,0,0.6,0.8\n1,2,0,0,0,0,1,0\n"
PARAMETERS = (
    "/**:\n  ros__parameters:\n    types: [car, bus]\n    rate: 10\n    detector:\n"
    "      car: {min_score: 3e-1, classes: ['0']}\nother:\n  ros__parameters: {a: 1}\n"
)
BOXES = [(frame, 10.5 + frame, 20, 50 + frame, 80) for frame in range(4)]
STAMPED = "sec,nanosec,class_name,class_id,x0,y0,x1,y1\n" + "".join(
    "1700000000,{}00000000,car,2.0,{},{},{},{}\n".format(*box) for box in BOXES
)
PACKED = "name,class,confidence,box,frame\n" + "".join(
    "car,2,0.9,\"{{'x1': {1}, 'y1': {2}, 'x2': {3}, 'y2': {4}}}\",{0}\n".format(*box)
    for box in BOXES
)
COCO = json.dumps(
    [{"image_id": f"a_{n}", "category_id": 3, "bbox": box, "score": 0.9} for n, *box in BOXES]
)
RECORDS = (
    '{"time_ns": 5, "track_id": 1, "name": "car", "box": {"x1": 1, "y1": 2, "x2": 3, "y2": 4}}\n'
    * 2
)
EXPORTED = (
    "time,detector,x,y,cov_xx,cov_xy,cov_yy,sensor_x,sensor_y,sensor_yaw,scan_size\n"
    + "".join(
        f"0.{step},car,{step}.5,2,0.25,0.1,0.5,1,0,0.2,1\n0.{step},bus,,,,,,1,0,0.2,0\n"
        for step in range(4)
    )
)
LABELS = "2 0.5 0.5 0.1 0.2 0.9 1\n5 0.25 0.5 0.1 0.2 0.8 2\n"
ODD_WORDS = [
    *"\"'#,;\t| \n\r.-+=_:/{}[]*&!%\\\x1a\x85\u00a0\u2028\ufeff\u00b2\u0663\u0130\u00df",
    *("", "nan", "snan", "inf", "1e308", "1e-320", "1e9", "-1e9", "4e9", "1e999999999", "9" * 5000),
    *("1,234", "1.234", "1.234.567", "0", "1e-9", "time", "x", "sep=", "=1+1", "p_", "car.x", "y"),
    *("2024-02-30", "0001-01-01T00:00+23:59", "#N/A", "ros__parameters", "---", "[" * 5000),
    *("null", "true", "[]", "{}", "1e18", "-1", "frame", "box", "x3", "image_id", "\\ud800"),
    *("a" * 300, "a" * 200_000, " " * 20_000, "'" * 20_000, "," * 5000),
]


def edited(text, dice):
    """Change some words, as a person or a spreadsheet would, and now and then some bytes."""
    if "time" in text and dice.random() < 0.3:
        text = text.replace(",", dice.choice(";\t |")).replace(".", dice.choice(".,"))
    words = re.split(r"([,;\t\n :]+)", text)
    for _ in range(dice.choice([1, 1, 2, 5])):
        at, word = (
            dice.randrange(len(words)),
            dice.choice(dice.choice([ODD_WORDS, ODD_WORDS, words])),
        )
        words[at] = dice.choice([word, word, word + words[at], words[at] + word])
    data = "".join(words).encode(dice.choice(["utf-8"] * 5 + ["utf-16", "cp1252"]), "replace")
    return damaged(data, dice) if dice.random() < 0.2 else data


def use_detections(path):
    table = read_detections(path, CONFIG.detectors)
    write_detections(path.with_name("copy"), table)
    np.testing.assert_equal(
        vars(read_detections(path.with_name("copy"))), vars(table) | {"frames": None}
    )
    list(track_table(CONFIG, table))


def use_survey(path):
    draft = survey(path, None, (), lambda _: None, lambda *_: None)
    config = draft.config()
    write_config(path.with_name("copy"), config.to_dict(), draft.comments, "")
    try:
        assert Config.load(path.with_name("copy")).to_dict() == config.to_dict()
        list(track_table(config, read_detections(path)))
    except ValueError as error:
        raise AssertionError("init wrote a config that does not work") from error


def use_objects(path):
    table = read_objects(path)
    write_objects(path.with_name("copy"), table)
    copy = read_objects(path.with_name("copy"))
    np.testing.assert_equal([copy.ids, copy.times_ns], [table.ids, table.times_ns])


def use_poses(path):
    path.with_name("copy").write_text(DETECTIONS)
    list(track_table(CONFIG, read_detections(path.with_name("copy")), read_poses(path)))


def use_labels(path):
    folder = path.with_name("labels")
    folder.mkdir(exist_ok=True)
    (folder / "walk_1.txt").write_text(LABELS)
    (folder / "walk_2.txt").write_bytes(path.read_bytes())
    use_survey(folder)
    use_objects(folder)


TARGETS = [
    *(
        (text, use)
        for text in (STAMPED, PACKED, COCO, EXPORTED)
        for use in (use_detections, use_survey)
    ),
    (RECORDS, use_objects),
    (LABELS, use_labels),
    (DETECTIONS, use_detections),
    (DETECTIONS, use_survey),
    (OBJECTS, use_objects),
    (POSES, use_poses),
    (PARAMETERS, Config.load),
]


def save_and_use(path, use, data):
    path.write_bytes(data)
    use(path)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=60.0)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    dice, finds, tries = random.Random(arguments.seed), Counter(), 0
    warnings.simplefilter("error", RuntimeWarning)
    warnings.simplefilter("ignore", GuessWarning)
    end = time.monotonic() + arguments.seconds
    with tempfile.TemporaryDirectory() as folder:
        while time.monotonic() < end:
            sound, use = dice.choice(TARGETS)
            data, tries = edited(sound, dice), tries + 1
            if fault := fault_in(partial(save_and_use, Path(folder) / "input", use), data):
                finds[fault, use] += 1
                if finds[fault, use] == 1:
                    with tempfile.NamedTemporaryFile(suffix=use.__name__, delete=False) as file:
                        file.write(data)
                    print(f"{fault}; the input is in {file.name}", flush=True)
    print(f"{len(finds)} finds in {tries} files")
    return bool(finds)


if __name__ == "__main__":
    sys.exit(main())
