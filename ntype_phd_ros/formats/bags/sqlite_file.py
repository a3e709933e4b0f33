"""A rosbag2 sqlite3 file: through SQLite, or page by page where it is damaged."""

import sqlite3
from collections.abc import Collection, Iterator
from contextlib import closing
from functools import partial
from typing import Any

from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.formats.bags.sqlite_pages import Pages
from ntype_phd_ros.formats.bags.storage import Block, Channel, Message, StorageFile, merge

MAGIC = b"SQLite format 3\0"

_PAGES_IN_A_BLOCK = 256
# SQLite's error quotes the damaged text, which Python then fails to decode.
_DAMAGE = (sqlite3.DatabaseError, UnicodeDecodeError)


class SqliteFile(StorageFile):
    def survey(self) -> None:
        with self.path.open("rb") as file:
            is_whole = Pages(file).all_there
        try:
            if is_whole:
                return self._query_contents()
        except _DAMAGE:
            pass
        self.blocks = self._salvage()

    def _connect(self) -> closing[sqlite3.Connection]:
        # Immutable, so that SQLite writes nothing beside the input.
        return closing(sqlite3.connect(f"{self.path.resolve().as_uri()}?immutable=1", uri=True))

    def _query_contents(self) -> None:
        with self._connect() as database:
            tables = {name for (name,) in database.execute("SELECT name FROM sqlite_master")}
            if not tables >= {"topics", "messages"}:
                raise InputError(
                    "it is a SQLite database, but has no tables of topics and messages"
                )
            definitions = {}
            if "message_definitions" in tables:  # since Iron
                query = "SELECT topic_type, encoded_message_definition FROM message_definitions"
                definitions = dict(database.execute(query))
            topics = database.execute("SELECT id, name, type, serialization_format FROM topics")
            self._add_channels(topics.fetchall(), definitions)
            (start_ns,), (end_ns,) = (
                database.execute(f"SELECT {end}(timestamp) FROM messages").fetchone()
                for end in ("min", "max")
            )
        if start_ns is not None:
            if not (isinstance(start_ns, int) and isinstance(end_ns, int)):
                raise sqlite3.DatabaseError("the index is damaged")
            self.blocks = [Block(start_ns, end_ns, self._query_messages)]

    def _query_messages(self, topics: Collection[str]) -> Iterator[Message]:
        keys = [key for key, channel in self.channels.items() if channel.topic in topics]
        query = (
            "SELECT timestamp, topic_id, data FROM messages "
            f"WHERE topic_id IN ({','.join('?' * len(keys))}) ORDER BY timestamp, id"
        )
        last_ns, given_at_last = -1 << 63, 0
        try:
            with self._connect() as database:
                for time_ns, key, data in database.execute(query, keys):
                    if not (isinstance(time_ns, int) and isinstance(data, bytes)):
                        raise sqlite3.DatabaseError("a row is damaged")
                    last_ns, given_at_last = time_ns, 1 + given_at_last * (time_ns == last_ns)
                    yield Message(time_ns, self.channels[key], data)
        except _DAMAGE:
            for message in merge(self._salvage(), topics):
                given_at_last -= message.time_ns == last_ns
                if message.time_ns > last_ns or (message.time_ns == last_ns and given_at_last < 0):
                    yield message

    def _salvage(self) -> list[Block]:
        """Find the rows without SQLite, and tell their tables by the types of their values."""
        self.on_damage()
        blocks, topics, definitions = [], [], {}
        with self.path.open("rb") as file:
            pages = Pages(file)
            for first in range(1, pages.count + 1, _PAGES_IN_A_BLOCK):
                times = []
                for row_id, values in pages.rows(first, first + _PAGES_IN_A_BLOCK - 1):
                    match values:
                        case [None, int(), int(time_ns), bytes()]:
                            times.append(time_ns)
                        case [None, str(name), "ros2msg" | "ros2idl", str(definition), *_]:
                            definitions[name] = definition
                        case [None, str(topic), str(name), str(encoding), *_] if "/" in name:
                            topics.append((row_id, topic, name, encoding))
                if times:
                    load = partial(self._salvage_messages, first)
                    blocks.append(Block(min(times), max(times), load))
        self._add_channels(topics, definitions)
        return blocks

    def _salvage_messages(self, first: int, topics: Collection[str]) -> list[Message]:
        found = {}
        with self.path.open("rb") as file:
            for row_id, values in Pages(file).rows(first, first + _PAGES_IN_A_BLOCK - 1):
                match values:
                    case [None, int(key), int(time_ns), bytes(data)]:
                        found[row_id] = time_ns, key, data
        return self.select((found[row_id] for row_id in sorted(found)), topics)

    def _add_channels(self, topics: list[Any], definitions: dict[str, str]) -> None:
        for key, *texts in topics:
            topic, name, encoding = map(str, texts)
            self.add_channel(key, Channel(topic, name, encoding, str(definitions.get(name, ""))))
