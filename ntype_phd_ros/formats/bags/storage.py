"""What the storage formats share: channels, blocks of messages, and their merge by time."""

import heapq
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

# A power failure can leave a file with its length but without its last blocks, which read as
# zeros. No message that we use ends with this many.
UNWRITTEN_ZEROS = 1024
_PIECE = 1 << 16


class Channel(NamedTuple):
    topic: str
    type_name: str
    encoding: str  # "cdr", "ros1", or one that we cannot read
    definition: str  # "" where the bag holds none


class Message(NamedTuple):
    time_ns: int
    channel: Channel
    data: bytes


class Block(NamedTuple):
    """A part of a file that is read in one go."""

    start_ns: int
    end_ns: int
    load: Callable[[Collection[str]], Iterable[Message]]  # of some topics, in order of time


@dataclass
class StorageFile:
    """One file of a bag. A subclass finds its channels and blocks."""

    path: Path
    on_damage: Callable[[], None]
    channels: dict[int, Channel] = field(default_factory=dict)
    blocks: list[Block] = field(default_factory=list)

    def survey(self) -> None:
        raise NotImplementedError

    def add_channel(self, key: int, channel: Channel) -> None:
        """Note a channel, with its names as ROS 2 spells them."""
        type_name = channel.type_name
        if type_name.count("/") == 1:
            type_name = type_name.replace("/", "/msg/")
        topic = "/" + channel.topic.lstrip("/")
        self.channels[key] = channel._replace(topic=topic, type_name=type_name)

    def read(self, start: int, size: int) -> bytes:
        """Return what there is of a range: a damaged length allocates no more than the file."""
        with self.path.open("rb") as file:
            available = file.seek(0, 2) - start
            if available <= 0:
                return b""
            file.seek(start)
            return file.read(max(0, min(size, available)))

    def written_size(self) -> int:
        """Return the size of the file without a tail that never reached the disk."""
        size = end = self.path.stat().st_size
        while end:
            start = max(0, end - _PIECE)
            end = start + len(self.read(start, end - start).rstrip(b"\0"))
            if end > start:
                break
        return end if size - end >= UNWRITTEN_ZEROS else size

    def select(
        self, found: Iterable[tuple[int, int, bytes]], topics: Collection[str]
    ) -> list[Message]:
        """Turn (time, channel id, data) into the messages of `topics`, in order of time."""
        wanted = {key: item for key, item in self.channels.items() if item.topic in topics}
        messages = [Message(time, wanted[key], data) for time, key, data in found if key in wanted]
        return sorted(messages, key=lambda message: message.time_ns)


def merge(blocks: Iterable[Block], topics: Collection[str]) -> Iterator[Message]:
    """Yield messages by time, and in the order written where times are equal.

    A block is loaded only when its turn comes, so memory holds just those that overlap in time.
    """
    heap: list[tuple[int, int, Message | None, Iterator[Message]]] = [
        (block.start_ns, rank, None, _lazily(block, topics)) for rank, block in enumerate(blocks)
    ]
    heapq.heapify(heap)
    while heap:
        _, rank, message, rest = heap[0]
        if message is not None:
            yield message
        following = next(rest, None)
        if following is None:
            heapq.heappop(heap)
        else:
            heapq.heapreplace(heap, (following.time_ns, rank, following, rest))


def _lazily(block: Block, topics: Collection[str]) -> Iterator[Message]:
    yield from block.load(topics)
