"""What is known of common objects on the ground before any data is seen. Metres and seconds."""

import re
from dataclasses import dataclass

import numpy as np

from ntype_phd_ros.core.arrays import Floats


@dataclass(frozen=True)
class Kind:
    name: str
    size: tuple[float, float, float]  # length, width and height
    size_spread: float
    motion: str
    speed: float  # root mean square, of those that move
    acceleration: float
    still_share: float
    family: str = ""  # detectors confuse the kinds of one family


PEDESTRIAN = Kind("pedestrian", (0.65, 0.6, 1.72), 0.2, "walks", 1.3, 1.5, 0.3, "person")
CYCLIST = Kind("cyclist", (1.75, 0.6, 1.72), 0.2, "drives", 4.0, 1.5, 0.3, "person")
BICYCLE = Kind("bicycle", (1.7, 0.6, 1.3), 0.2, "drives", 4.0, 1.5, 0.7, "person")
MOTORCYCLE = Kind("motorcycle", (2.1, 0.8, 1.45), 0.2, "drives", 7.0, 2.5, 0.7, "person")
CAR = Kind("car", (4.4, 1.8, 1.6), 0.12, "drives", 9.0, 2.5, 0.7, "vehicle")
VAN = Kind("van", (5.2, 2.0, 2.2), 0.15, "drives", 9.0, 2.5, 0.7, "vehicle")
TRUCK = Kind("truck", (6.8, 2.4, 2.8), 0.3, "drives", 8.0, 2.5, 0.7, "vehicle")
BUS = Kind("bus", (11.0, 2.8, 3.4), 0.2, "drives", 8.0, 2.0, 0.5, "vehicle")
TRAILER = Kind("trailer", (11.0, 2.7, 3.7), 0.4, "drives", 8.0, 2.0, 0.8, "vehicle")
TRAIN = Kind("train", (20.0, 2.7, 3.6), 0.5, "drives", 10.0, 1.5, 0.4)
ANIMAL = Kind("animal", (0.9, 0.4, 0.6), 0.6, "walks", 2.0, 2.5, 0.4)
CONE = Kind("cone", (0.4, 0.4, 0.8), 0.4, "walks", 0.5, 0.5, 0.95)
BARRIER = Kind("barrier", (0.6, 2.2, 1.0), 0.5, "walks", 0.5, 0.5, 0.95)

_WORDS = {
    PEDESTRIAN: "pedestrian ped person people human adult child walker worker officer",
    CYCLIST: "cyclist bicyclist rider",
    BICYCLE: "bicycle bike",
    MOTORCYCLE: "motorcycle motorbike motorcyclist moped scooter",
    CAR: "car vehicle sedan suv taxi police",
    VAN: "van ambulance pickup",
    TRUCK: "truck lorry construction",
    BUS: "bus coach",
    TRAILER: "trailer",
    TRAIN: "train tram",
    ANIMAL: "animal dog cat sheep cow horse",
    CONE: "cone trafficcone bollard",
    BARRIER: "barrier",
}
_KIND_OF_WORD = {word: kind for kind, words in _WORDS.items() for word in words.split()}
# These say less than any other word of a name: vehicle.bus.rigid, construction_vehicle.
_BROAD_WORDS = ("construction", "police", "vehicle")
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+")


def words_of(name: str) -> list[str]:
    return [word.lower() for word in _WORD.findall(name)]


def kind_named(name: str) -> Kind | None:
    """Return the kind for a name such as `Car`, `vehicle.bus.rigid` or `person_sitting`."""
    words = words_of(name)
    known = [w for word in words for w in (word, word.removesuffix("s")) if w in _KIND_OF_WORD]
    telling = [word for word in known if word not in _BROAD_WORDS]
    telling += [word for word in _BROAD_WORDS if word in known]
    return _KIND_OF_WORD[telling[0]] if telling else None


def size_misfit(kind: Kind, size: Floats) -> float:
    """Return the root mean square of the log ratios of the known sides [3] to a kind's."""
    return float(np.sqrt(np.nanmean(np.log(size / kind.size) ** 2)))


def kind_sized(size: Floats) -> Kind:
    """Return the kind nearest in size. Not a fixture: taking what moves for one would lose it."""
    return min((k for k in _WORDS if k not in (CONE, BARRIER)), key=lambda k: size_misfit(k, size))
