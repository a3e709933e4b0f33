"""Drawn recordings with their truth, and the two commands that a newcomer runs on them."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from ntype_phd_ros import Config
from ntype_phd_ros.cli import main
from ntype_phd_ros.formats.csv.read import read_objects
from ntype_phd_ros.formats.csv.tables import ObjectTable
from ntype_phd_ros.tools.metrics import compare
from support.street import message

SECOND = 10**9
START_NS = 1_700_000_000 * SECOND
IMAGE = np.array([1280.0, 720.0])


class Group(NamedTuple):
    """Objects of one class. Every other one stands still."""

    name: str
    size: tuple
    speed: float
    count: int = 4
    also_as: str = ""  # a second class that they are reported as, with a lower score


CARS, PEOPLE = Group("car", (4.3, 1.8, 1.5), 8.0), Group("person", (0.7, 0.6, 1.7), 1.3)
CAR_BOXES, PEOPLE_BOXES = Group("car", (120, 70), 40.0), Group("person", (40, 100), 15.0)


@dataclass(frozen=True)
class Scene:
    times: np.ndarray
    names: np.ndarray
    columns: dict
    truth: ObjectTable

    def changed(self, **changes):
        """Each change is a function of a column's values, or None to leave the column out."""
        columns = {n: v for n, v in self.columns.items() if changes.get(n, True) is not None}
        changed = {n: how(columns[n]) for n, how in changes.items() if how}
        return replace(self, columns={**columns, **changed})

    def scaled(self, factor):
        """The same scene in another unit of length."""
        lengths = [name for name in self.columns if name not in ("yaw", "score")]
        places = {name: factor * values for name, values in self.truth.columns.items()}
        scene = self.changed(**dict.fromkeys(lengths, lambda values: factor * values))
        return replace(scene, truth=replace(self.truth, columns=places))

    def write(self, path="in.csv", **titles):
        """`titles` are other names for columns."""
        header = [titles.get(name, name) for name in ("time", "detector", *self.columns)]
        rows = zip(self.times, self.names, *self.columns.values(), strict=True)
        with open(path, "w") as file:
            print(*header, sep=",", file=file)
            for time, name, *values in rows:
                cells = (f"{value:.8g}" for value in values)
                print(f"{START_NS / SECOND + time:.5f}", name, *cells, sep=",", file=file)
        return path

    def write_bag(self, kind, path="in"):
        """One topic, with every class on it."""
        from ntype_phd_ros.formats.bags.writer import BagWriter

        def block(*names):
            zeros = np.zeros(len(self.times))
            return np.column_stack([self.columns.get(name, zeros) for name in names])

        places, sizes = block("x", "y", "z"), block("length", "width", "height")
        scores, half_yaws = block("score")[:, 0], block("yaw") / 2
        turns = np.hstack([0 * half_yaws, 0 * half_yaws, np.sin(half_yaws), np.cos(half_yaws)])
        with BagWriter(path) as bag:
            for time in np.unique(self.times):
                rows, stamp = self.times == time, START_NS + round(time * SECOND)
                sent = message(stamp, "map", places[rows], self.names[rows].tolist(), sizes[rows])
                sent = replace(sent, scores=scores[rows], box_orientations=turns[rows])
                bag.write_detections("/objects", kind, sent, stamp)
        return path

    def score(self, tracks, gate):
        return compare(tracks, self.truth, gate=gate).clear_mot()


def round_noise(random, places):
    return random.normal(0, 0.1, places.shape)


def on_the_ground(groups=(CARS, PEOPLE), noise=round_noise, **how):
    """Metres around a sensor at the origin. Scores are logits."""
    return _draw(groups, np.array([-80.0, -80]), np.array([80.0, 80]), noise, **how)


def in_an_image(groups=(CAR_BOXES, PEOPLE_BOXES), **how):
    """Pixels. Scores are probabilities."""
    scene = _draw(groups, np.zeros(2), IMAGE, lambda r, xy: r.normal(0, 1.5, xy.shape), **how)
    return scene.changed(score=expit, yaw=None)


def _draw(groups, low, high, noise, seconds=20, rate=10, clutter=3.0, seed=0):
    """Nine in ten objects are seen in a scan. `clutter` false boxes in it have lower scores."""
    random = np.random.default_rng(seed)
    owner = np.repeat(np.arange(len(groups)), [group.count for group in groups])
    names, sizes, speeds, _, also_as = map(np.array, zip(*groups, strict=True))
    yaws = random.uniform(-np.pi, np.pi, len(owner))
    speeds = speeds[owner] * (np.arange(len(owner)) % 2)
    velocities = speeds[:, None] * np.column_stack([np.cos(yaws), np.sin(yaws)])
    room = np.minimum(np.abs(velocities) * seconds / 2, (high - low) / 2)
    halfway = random.uniform(low + room, high - room)
    times = np.arange(round(seconds * rate)) / rate
    paths = halfway + (times[:, None, None] - seconds / 2) * velocities

    scans = []
    for time, places in zip(times, paths, strict=True):
        (hit,) = np.nonzero(random.random(len(owner)) < 0.9)
        twice = hit[(also_as[owner[hit]] != "") & (random.random(len(hit)) < 0.5)]
        seen, false = np.concatenate([hit, twice]), random.poisson(clutter)
        taken_for = [names.tolist().index(name) for name in also_as[owner[twice]]]
        kinds = np.r_[owner[hit], taken_for, random.integers(len(groups), size=false)].astype(int)
        xy = places[seen] + noise(random, places[seen])
        xy = np.vstack([xy, random.uniform(low, high, (false, 2))])
        boxes = sizes[kinds] * random.normal(1, 0.02, sizes[kinds].shape)
        yaw = np.r_[random.normal(yaws[seen], 0.03), random.uniform(-np.pi, np.pi, false)]
        scores = random.normal(np.repeat([2.5, 0.5, -1.5], [len(hit), len(twice), false]), 0.8)
        scans.append(np.column_stack([np.full(len(xy), time), kinds, xy, yaw, scores, boxes]))
    stamps, kinds, x, y, yaw, scores, *sides = np.vstack(scans).T
    columns = {"x": x, "y": y, "yaw": yaw, "score": scores}
    columns.update(zip(("length", "width", "height"), sides, strict=False))
    if "height" in columns:
        columns["z"] = columns["height"] / 2
    truth = ObjectTable(
        START_NS + np.rint(times * SECOND).astype(np.int64).repeat(len(owner)),
        list(map(str, range(len(owner)))) * len(times),
        names[owner].tolist() * len(times),
        dict(zip("xy", paths.reshape(-1, 2).T, strict=True)),
    )
    return Scene(stamps, names[kinds.astype(int)], columns, truth)


def init(source, *more):
    """Return the config that `ntype-phd init` writes to config.yaml for a scene or a path."""
    assert main(["init", _path(source), "--out", "config.yaml", *more]) == 0
    return Config.load("config.yaml")


def track(source, *more, config="config.yaml"):
    assert main(["track", _path(source), "--config", config, "--out", "out.csv", *more]) == 0
    return read_objects("out.csv")


def tracked(scene, gate=1.0):
    """Return `init`'s config for a scene, and the score of the tracks under it."""
    return init(scene), scene.score(track("in.csv"), gate)


def _path(source):
    return source.write() if isinstance(source, Scene) else str(source)
