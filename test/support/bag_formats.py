"""Bags in every storage format, made by other people's writers.

An entry is a topic, its type, the time of receipt, and the message in today's layout.
"""

import sqlite3
from contextlib import closing
from functools import cache

import mcap.writer
import numpy as np
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from ntype_phd_ros.formats.bags.decoders import load_types
from ntype_phd_ros.formats.bags.reader import open_bag
from ntype_phd_ros.formats.messages.definitions import INPUT_TYPES, TF_TYPE, definition_text
from ntype_phd_ros.formats.messages.encode import encode_detections, encode_transforms
from support.wire import STAMP_NS, some_detections, some_transforms

BOXES = INPUT_TYPES["Detection3DArray"]
RELEASES = {
    "noetic": (Stores.ROS1_NOETIC, "int64 id", "PoseWithCovariance", ""),
    "dashing": (Stores.ROS2_DASHING, "int64 id", "Pose", ""),
    "foxy": (
        Stores.ROS2_FOXY,
        "string id",
        "PoseWithCovariance",
        "bool is_tracking\nstring tracking_id",
    ),
}


def some_entries(steps, boxes=3):
    entries = []
    for step in range(steps):
        time_ns = STAMP_NS + step * 10**8
        scan = encode_detections("Detection3DArray", some_detections(boxes, step, time_ns))
        entries.append(("/tf", TF_TYPE, time_ns, encode_transforms(some_transforms(1, time_ns))))
        entries.append(("/boxes", BOXES, time_ns, scan))
    return entries


def read_all(path):
    """Return the records of every detection and transform topic, and the warnings."""
    warnings = []
    with open_bag(path, warnings.append) as bag:
        return list(bag.read([*bag.detection_topics, *bag.transform_topics])), warnings


def as_entries(records):
    return [(r.topic, TF_TYPE if r.topic == "/tf" else BOXES, r.time_ns, r.data) for r in records]


def write_mcap(path, entries, compression="NONE", definitions=True, encoding="cdr", **options):
    """A bare file, by the `mcap` package."""
    with path.open("wb") as file:
        options = {"chunk_size": 8000, **options}
        method = mcap.writer.CompressionType[compression]
        writer = mcap.writer.Writer(file, compression=method, **options)
        writer.start("ros2")
        channels = {}
        for topic, type_name, time_ns, data in entries:
            if topic not in channels:
                text = definition_text(type_name) if definitions is True else definitions or ""
                schema = writer.register_schema(type_name, "ros2msg", text.encode())
                channels[topic] = writer.register_channel(topic, encoding, schema)
            writer.add_message(channels[topic], time_ns, data, time_ns)
        writer.finish()
    return path


def write_rosbag2(path, entries, storage="SQLITE3", compression="NONE", release=None):
    """A folder, by rosbags."""
    writer = rosbag2.Writer(path, version=9, storage_plugin=rosbag2.StoragePlugin[storage])
    writer.set_compression(rosbag2.CompressionMode[compression], rosbag2.CompressionFormat.ZSTD)
    with writer:
        connections = {}
        for topic, type_name, time_ns, data in entries:
            types = old_types(release) if release else todays_types(type_name)
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, type_name, typestore=types)
            if release:
                data = types.serialize_cdr(as_old(types, type_name, data), type_name)
            writer.write(connections[topic], time_ns, data)
    return path


def strip_definitions(folder):
    """Make a sqlite3 bag like those from before Iron."""
    with closing(sqlite3.connect(next(folder.glob("*.db3")))) as database:
        database.executescript("DROP TABLE message_definitions; DROP TABLE schema; VACUUM")
    return folder


def write_ros1(path, entries, compression=None, chunk_size=8000):
    writer, types = rosbag1.Writer(path), old_types("noetic")
    writer.chunk_threshold = chunk_size
    if compression:
        writer.set_compression(rosbag1.Writer.CompressionFormat[compression])
    with writer:
        connections = {}
        for topic, type_name, time_ns, data in entries:
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, type_name, typestore=types)
            data = types.serialize_ros1(as_old(types, type_name, data), type_name)
            writer.write(connections[topic], time_ns, data)
    return path


def todays_types(type_name):
    return load_types(type_name, definition_text(type_name))


@cache
def old_types(release):
    """The standard messages are rosbags' own, for that release."""
    store, class_id, pose, tracking = RELEASES[release]
    start = "std_msgs/Header header\nObjectHypothesisWithPose[] results\nBoundingBox"
    texts = {
        "ObjectHypothesisWithPose": f"{class_id}\nfloat64 score\ngeometry_msgs/{pose} pose",
        "BoundingBox2D": "geometry_msgs/Pose2D center\nfloat64 size_x\nfloat64 size_y",
        "BoundingBox3D": "geometry_msgs/Pose center\ngeometry_msgs/Vector3 size",
        "Detection2D": f"{start}2D bbox\nsensor_msgs/Image source_img\n{tracking}",
        "Detection3D": f"{start}3D bbox\nsensor_msgs/PointCloud2 source_cloud\n{tracking}",
        "Detection2DArray": "std_msgs/Header header\nDetection2D[] detections",
        "Detection3DArray": "std_msgs/Header header\nDetection3D[] detections",
    }
    types = get_typestore(store)
    for name, text in texts.items():
        types.register(get_types_from_msg(text, f"vision_msgs/msg/{name}"))
    if TF_TYPE not in types.types:
        types.register(get_types_from_msg("geometry_msgs/TransformStamped[] transforms", TF_TYPE))
    return types


def as_old(types, type_name, data):
    return _convert(types, type_name, todays_types(type_name).deserialize_cdr(data, type_name))


def _convert(types, type_name, new):
    """Fill an old message from a new one by field name. A numeric class id is the name's length."""
    given = dict(vars(new)) if new else {}
    for inner in ("hypothesis", "position", "pose"):  # old messages are less nested
        if inner in given:
            given = {**vars(given[inner]), **given}
    values = {}
    for name, (node, detail) in types.fielddefs[type_name][1]:
        value = given.get("class_id" if name == "id" else name)
        if node.name == "NAME":
            value = _convert(types, detail, value)
        elif node.name == "SEQUENCE" and detail[0][0].name == "NAME":
            value = [_convert(types, detail[0][1], item) for item in value or []]
        elif node.name == "SEQUENCE":
            value = np.zeros(0, np.uint8)
        elif value is None:
            value = "" if detail[0] == "string" else 0
        elif name == "id" and detail[0] == "int64":
            value = len(value)
        values[name] = value
    return types.types[type_name](**values)
