"""Feed damaged messages and bags to their readers for a bounded time.

    python -m fuzz.messages [--seconds 60] [--seed 0]

A find is any exception but `InputError`, any NumPy warning, a second of work, or an allocation of
hundreds of megabytes. Its input is saved, and the exit status is 1.
"""

import argparse
import random
import resource
import struct
import sys
import tempfile
import time
import traceback
import warnings
from contextlib import suppress
from functools import partial
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parents[1] / "test"))

from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.formats.messages.catalogue import CATALOGUE
from ntype_phd_ros.formats.messages.decode import decode_detections, decode_transforms
from ntype_phd_ros.formats.messages.definitions import INPUT_TYPES
from ntype_phd_ros.formats.messages.encode import encode_detections, encode_transforms
from ntype_phd_ros.formats.messages.values import write_message
from support import bag_formats, detectors
from support.wire import some_detections, some_transforms

SPARE_MEMORY = 300 << 20
LONGEST_CALL = 1.0
ODD_VALUES = [
    *(struct.pack("<I", number) for number in (0, 1, 2, 255, 2**16, 2**31 - 1, 2**32 - 1)),
    *(struct.pack("<d", number) for number in (float("nan"), float("inf"), 1e308)),
    struct.pack("<Q", 2**63),
    struct.pack("<Q", 0x7FF0000000000001),  # a signalling NaN
    bytes(600),
]


def damaged(data, dice):
    data = bytearray(data)
    for _ in range(dice.choice([1, 1, 2, 8])):
        # Lengths and indexes gather at both ends.
        at = int(len(data) * dice.betavariate(0.5, 0.5))
        match dice.randrange(6):
            case 0:
                del data[at:]
            case 1:
                del data[at : at + dice.randrange(1, 16)]
            case 2:
                data[at:at] = dice.randbytes(dice.randrange(1, 9))
            case 3:
                data[at : at + 1] = dice.randbytes(1)
            case _:
                value, at = dice.choice(ODD_VALUES), at - at % dice.choice([1, 4])
                data[at : at + len(value)] = value
    return bytes(data)


def sound_message(kind):
    if kind in CATALOGUE:
        return write_message(INPUT_TYPES[kind], detectors.cars(kind, 5, [(1, 2, 3)] * 2, (4, 5)))
    return encode_detections(kind, some_detections(3))


def targets(folder):
    """Return a name, a sound input, a reader, and how many tries make one turn."""

    def read_bag(data):
        (folder / "damaged").write_bytes(data)
        bag_formats.read_all(folder / "damaged")

    entries = bag_formats.some_entries(4, boxes=2) + bag_formats.some_entries(1, boxes=12)
    bags = [
        bag_formats.write_mcap(folder / "plain.mcap", entries, enable_crcs=False, chunk_size=2000),
        bag_formats.write_mcap(folder / "zstd.mcap", entries, "ZSTD", enable_crcs=False),
        bag_formats.write_ros1(folder / "plain.bag", entries),
        bag_formats.write_ros1(folder / "lz4.bag", entries, "LZ4"),
        *bag_formats.write_rosbag2(folder / "plain", entries).glob("*.db3"),
        *bag_formats.write_rosbag2(folder / "foxy", entries, release="foxy").glob("*.db3"),
        *bag_formats.write_rosbag2(folder / "packed", entries, "MCAP", "FILE").glob("*.zstd"),
    ]
    return [
        ("TFMessage", encode_transforms(some_transforms(3)), decode_transforms, 100),
        *(
            (
                kind,
                sound_message(kind),
                partial(decode_detections, kind),
                100,
            )
            for kind in INPUT_TYPES
        ),
        *((path.name, path.read_bytes(), read_bag, 1) for path in bags),
    ]


def fault_in(read, data):
    start = time.process_time()
    try:
        with suppress(InputError):
            read(data)
    except Exception as error:
        place = traceback.extract_tb(error.__traceback__)[-1]
        return f"{type(error).__name__} at {place.filename}:{place.lineno}"
    return "slow" if time.process_time() - start > LONGEST_CALL else None


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=60.0)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    dice, finds, tries = random.Random(arguments.seed), set(), {}
    with tempfile.TemporaryDirectory() as folder:
        chosen = targets(Path(folder))
        in_use = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (in_use + SPARE_MEMORY,) * 2)
        warnings.simplefilter("error", RuntimeWarning)
        end = time.monotonic() + arguments.seconds
        while time.monotonic() < end:
            for name, sound, read, turn in chosen:
                tries[name] = tries.get(name, 0) + turn
                for data in (damaged(sound, dice) for _ in range(turn)):
                    if (fault := fault_in(read, data)) and fault not in finds:
                        finds.add(fault)
                        with tempfile.NamedTemporaryFile(suffix=f"-{name}", delete=False) as file:
                            file.write(data)
                        print(f"{fault}; the input is in {file.name}", flush=True)
    print(f"{len(finds)} finds in", ", ".join(f"{count} {name}" for name, count in tries.items()))
    return bool(finds)


if __name__ == "__main__":
    sys.exit(main())
