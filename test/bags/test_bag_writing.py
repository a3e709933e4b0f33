"""The bags that we write, read back by the independent `mcap` packages."""

import pytest
import yaml
from mcap.reader import make_reader
from mcap_ros2.decoder import DecoderFactory

from ntype_phd_ros import Config, cli
from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.formats.bags.writer import BagWriter, TrackRecorder
from ntype_phd_ros.formats.csv.read import read_objects
from ntype_phd_ros.formats.messages.encode import WRITTEN_KINDS
from ntype_phd_ros.pipeline.pipeline import Pipeline
from support.bag_formats import read_all, some_entries, write_mcap
from support.wire import STAMP_NS, TYPES, some_detections, some_step, some_transforms

CONFIG = Config(types=TYPES, publish_objects=True)


def read_independently(path):
    found = {}
    with path.open("rb") as file:
        reader = make_reader(file, validate_crcs=True, decoder_factories=[DecoderFactory()])
        assert reader.get_header().profile == "ros2"
        assert reader.get_summary().chunk_indexes  # Foxglove and rosbag2 seek by them
        for schema, channel, record, message in reader.iter_decoded_messages():
            assert (schema.encoding, channel.message_encoding) == ("ros2msg", "cdr")
            found.setdefault(channel.topic, []).append((record.log_time, message))
    return found


def write_tracks(path):
    with BagWriter(path) as bag:
        recorder = TrackRecorder(bag, CONFIG)
        recorder.add_step(some_step(2), STAMP_NS + 5)
        recorder.add_step(some_step(0), STAMP_NS + 6)
        recorder.add_report(Pipeline(CONFIG, print).report(STAMP_NS), STAMP_NS + 7)
    return path


def test_every_output_is_read_back_from_the_definitions_in_the_bag(tmp_path):
    found = read_independently(write_tracks(tmp_path / "out.mcap"))
    assert [file.name for file in tmp_path.iterdir()] == ["out.mcap"]
    expected = some_step(2).tracks
    (time_ns, tracks), (_, empty) = found.pop("/ntype_phd_tracker/tracks")
    assert (time_ns, tracks.header.frame_id, empty.detections) == (STAMP_NS + 5, "odom", [])
    assert [item.id for item in tracks.detections] == ["7", "14"]
    assert [item.results[0].hypothesis.class_id for item in tracks.detections] == expected.types
    assert tracks.detections[1].bbox.center.position.y == expected.positions[1, 1]
    states, objects, markers, diagnostics = (messages[0][1] for messages in found.values())
    assert (states.width, len(states.data)) == (2, 2 * states.point_step)
    assert f"{expected.types[1]}#14" in [marker.text for marker in markers.markers]
    assert objects.objects[1].shape.dimensions.x == expected.sizes[1, 0]
    assert diagnostics.status[1].name == "ntype_phd_tracker: detector car"


def test_the_command_writes_the_same_tracks_to_a_bag_as_to_a_csv(tmp_path):
    source = write_mcap(tmp_path / "in.mcap", some_entries(10, boxes=9))
    config = tmp_path / "config.yaml"
    car = {"topic": "/boxes", "clutter_density": 0.0}
    values = {"types": ["car"], "frame": "lidar", "detector": {"car": car}}
    config.write_text(yaml.safe_dump({"/**": {"ros__parameters": values}}))
    for out in ("out.csv", "out", "out"):  # a second run replaces the first
        arguments = ["track", source, "--config", config, "--out", tmp_path / out]
        assert cli.main(list(map(str, arguments))) == 0
    table = read_objects(tmp_path / "out.csv")
    published = {
        (message.header.stamp.sec * 10**9 + message.header.stamp.nanosec, item.id)
        for _, message in read_independently(tmp_path / "out/out.mcap")["/ntype_phd_tracker/tracks"]
        for item in message.detections
    }
    assert len(table) > 50
    assert published == set(zip(table.times_ns.tolist(), table.ids, strict=True))


def test_the_same_tracks_give_the_same_bytes(tmp_path):
    first = write_tracks(tmp_path / "out.mcap").rename(tmp_path / "first.mcap")
    assert write_tracks(tmp_path / "out.mcap").read_bytes() == first.read_bytes()


def test_a_folder_of_inputs_has_what_ros2_bag_play_reads(tmp_path):
    with BagWriter(tmp_path / "drive") as bag:
        bag.write_transforms(some_transforms(2), STAMP_NS, static=True)
        for kind in WRITTEN_KINDS:
            bag.write_detections(kind, kind, some_detections(3), STAMP_NS + 1)
    text = (tmp_path / "drive" / "metadata.yaml").read_text()
    metadata = yaml.safe_load(text)["rosbag2_bagfile_information"]
    assert (metadata["version"], metadata["storage_identifier"]) == (8, "mcap")
    assert (metadata["message_count"], metadata["compression_mode"]) == (4, "")
    static, boxes, *_ = (item["topic_metadata"] for item in metadata["topics_with_message_count"])
    # QoS is YAML inside a string, with rmw's numbers: 1 is reliable, and transient local.
    (latched,), (plain,) = (yaml.safe_load(t["offered_qos_profiles"]) for t in (static, boxes))
    assert (latched["durability"], plain["durability"], plain["reliability"]) == (1, 2, 1)
    assert boxes["type_description_hash"] == (
        "RIHS01_793f5eab9595ac1c0da07873cc859db42eae51f0ee76056db8562515d830e018"
    )

    (name,) = metadata["relative_file_paths"]
    found = read_independently(tmp_path / "drive" / name)
    assert found["/tf_static"][0][1].transforms[1].child_frame_id == "ll"
    assert len(found["/Detection2DArray"][0][1].detections) == 3
    assert len(found["/DetectedObjects"][0][1].objects) == 3
    (transforms, *scans), _ = read_all(tmp_path / "drive")
    assert (transforms.static, transforms.content) == (True, some_transforms(2))
    assert [scan.content.class_ids for scan in scans] == [some_detections(3).class_ids] * 3


def test_a_negative_time_is_refused_and_leaves_no_file(tmp_path):
    with pytest.raises(InputError, match="negative time"), BagWriter(tmp_path / "a.mcap") as bag:
        bag.write_transforms(some_transforms(1), -5)
    assert not list(tmp_path.iterdir())
