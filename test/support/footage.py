"""Drawn image boxes whose owners are known, and which ids they get."""

from collections import defaultdict

import numpy as np

from ntype_phd_ros import BoxTracker, Scan, Tracker
from ntype_phd_ros.cli import main
from ntype_phd_ros.config import Config


def filmed(random, scene, seconds, rate, noise=0.025, seen=0.95):
    """Return frames [n, 6] of what `scene(time)` gives: owner, x, y, width, height and a score."""
    frames = []
    for time in np.arange(round(seconds * rate)) / rate:
        boxes = np.reshape([(*box, 0.83)[:6] for box in scene(time)], (-1, 6)).astype(float)
        boxes[:, 1:5] += noise * random.normal(size=(len(boxes), 4)) * boxes[:, [3, 4, 3, 4]]
        boxes[:, 5] += random.uniform(-0.04, 0.04, len(boxes))
        frames.append(boxes[random.random(len(boxes)) < seen])
    return frames


def corners(frame):
    return np.hstack([frame[:, 1:3] - frame[:, 3:5] / 2, frame[:, 1:3] + frame[:, 3:5] / 2])


def ids_by_owner(frames, rate, **settings):
    """Return for each owner the id of each of its boxes, or -1."""
    tracker = BoxTracker(rate, settings)
    return _by_owner(frames, [tracker.update(corners(frame), frame[:, 5]) for frame in frames])


def write(frames, rate):
    with open("in.csv", "w") as file:
        print("time,detector,x,y,length,width,score", file=file)
        for number, frame in enumerate(frames):
            for box in frame:
                print(f"{number / rate:.4f},thing", *box[1:].round(3), sep=",", file=file)


def ids_after_init(frames, rate):
    """As `ids_by_owner`, with the config that `init` writes for these frames."""
    write(frames, rate)
    assert main(["init", "in.csv", "--out", "init.yaml"]) == 0
    tracker, ids = Tracker(Config.load("init.yaml")), []
    for number, frame in enumerate(frames):
        scan = Scan("thing", frame[:, 1:3], sizes=frame[:, 3:] * (1, 1, 0), scores=frame[:, 5])
        ids += tracker.update(number / rate, [scan]).assignments
    return _by_owner(frames, ids)


def share_published(ids):
    return np.mean(np.array(ids) > 0)


def assert_one_id_each(by_owner, least_share=0.85):
    own = {owner: set(ids) - {-1} for owner, ids in by_owner.items()}
    assert {owner: ids for owner, ids in own.items() if len(ids) != 1} == {}
    assert len(set().union(*own.values())) == len(own)
    assert min(map(share_published, by_owner.values())) > least_share


def _by_owner(frames, ids):
    found = defaultdict(list)
    for owner, label in zip(np.vstack(frames)[:, 0], np.concatenate(ids), strict=True):
        found[int(owner)].append(int(label))
    return found
