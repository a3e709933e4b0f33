"""`~/overlay`: what rclpy and a bag's reader make of our bytes."""

import numpy as np
import pytest
from rclpy.serialization import deserialize_message
from visualization_msgs.msg import ImageMarker

from ntype_phd_ros import Config
from ntype_phd_ros.cli import main
from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.formats.messages.outputs import step_outputs
from ntype_phd_ros.formats.messages.palette import type_colour
from support.surface import V1
from support.wire import STAMP_NS, some_step

CAMERA = Config.load("camera")


def boxes(*rows, **changes):
    """Each row is a centre and sides."""
    table = np.reshape(rows, (-1, 2, 2))
    positions, sizes = np.pad(table, ((0, 0), (0, 0), (0, 1))).transpose(1, 0, 2)
    changes = {"yaws": np.zeros(len(table)), **changes}
    return some_step(len(table), frame="camera", positions=positions, sizes=sizes, **changes)


def overlay(step, changes=(), warn=None):
    config = CAMERA.replace(dict(changes))
    (output,) = (each for each in step_outputs(config, warn=warn) if each.name == "overlay")
    output.encode(step, config)
    return deserialize_message(output.encode(step, config), ImageMarker)


def lines(marker):
    return np.reshape([(point.x, point.y) for point in marker.points], (-1, 2, 2))


def extent(ends):
    return [*ends.min(axis=(0, 1)), *ends.max(axis=(0, 1))]


def test_each_box_is_four_lines_in_its_types_colour_under_the_scans_stamp():
    step = boxes((100, 200, 40, 80), (300, 200, 20, 20), type_probabilities=np.eye(3)[[2, 0]])
    marker = overlay(step)
    stamp = marker.header.stamp
    assert (stamp.sec * 10**9 + stamp.nanosec, marker.header.frame_id) == (STAMP_NS, "camera")
    assert (marker.type, marker.action, marker.scale) == (marker.LINE_LIST, marker.ADD, 2)
    corners = [[80, 160], [120, 160], [120, 240], [80, 240]]
    assert lines(marker)[:4].tolist() == [[corners[i], corners[(i + 1) % 4]] for i in range(4)]
    colours = [(colour.r, colour.g, colour.b, colour.a) for colour in marker.outline_colors]
    kinds = np.where(lines(marker)[:, 0, 0] < 200, 2, 0)
    np.testing.assert_allclose(colours, [(*type_colour(kind), 1) for kind in kinds], atol=1e-6)


@pytest.mark.parametrize("frame", ["", "abcd"])
def test_no_tracks_clear_the_picture(frame):
    marker = overlay(some_step(0, frame=frame))
    assert (marker.points, marker.outline_colors, marker.header.frame_id) == ([], [], frame)


def test_the_id_reads_as_on_a_seven_segment_display():
    label = lines(overlay(boxes((500, 500, 400, 120), ids=[1234567890])))[4:]
    left, top = 306, 414  # of digits that are 10 by 20 pixels, and 16 apart
    middles = [(5, 0), (10, 5), (10, 15), (5, 20), (0, 15), (0, 5), (5, 10)]  # of segments a to g

    def is_lit(x, y):
        spot = (left + x, top + y)
        return (
            ((label.min(axis=1) < np.add(spot, 0.1)) & (label.max(axis=1) > np.add(spot, -0.1)))
            .all(axis=1)
            .any()
        )

    lit = [
        "".join(name for name, (x, y) in zip("abcdefg", middles, strict=True) if is_lit(x + at, y))
        for at in range(0, 160, 16)
    ]
    assert " ".join(lit) == "bc abdeg abcdg bcfg acdfg acdefg abc abcdefg abcdfg abcdef"


def test_the_id_of_a_box_that_leaves_the_image_stays_in_it():
    assert lines(overlay(boxes((0, 20, 40, 80))))[4:].min() > 0


def test_a_turned_box_is_drawn_so_and_a_point_is_a_small_square():
    turned = overlay(boxes((100, 200, 40, 80), yaws=[np.pi / 2]))
    assert extent(lines(turned)[:4]) == pytest.approx([60, 180, 140, 220])
    assert extent(lines(overlay(boxes((100, 200, 0, 0))))[:4]) == [96, 196, 104, 204]


NETWORK = {"all_detectors.network_size": "640x640"}


@pytest.mark.parametrize(
    ("box", "changes"),
    [
        ((320, 180, 128, 144), {}),
        ((0.25, 0.25, 0.1, 0.2), {}),
        ((160, 230, 64, 72), NETWORK),
        ((0.25, 230 / 640, 0.1, 72 / 640), NETWORK),
        ((160, 90, 64, 72), {**NETWORK, "all_detectors.network_fit": "corner"}),
        ((160, 160, 64, 128), {**NETWORK, "all_detectors.network_fit": "stretch"}),
    ],
)
def test_boxes_in_other_units_land_on_the_same_pixels(box, changes):
    marker = overlay(boxes(box), {"image_size": "1280x720", **changes}, pytest.fail)
    assert extent(lines(marker)[:4]) == pytest.approx([256, 108, 384, 252])


def test_a_track_that_has_flown_out_of_the_image_does_not_change_the_unit():
    marker = overlay(boxes((0.25, 0.25, 0.1, 0.2), (3, 0.5, 0.1, 0.2)), {"image_size": "1280x720"})
    assert extent(lines(marker)[:4]) == pytest.approx([256, 108, 384, 252])


@pytest.mark.parametrize(
    ("box", "changes", "count"),
    [((0.5, 0.5, 0.1, 0.2), {}, 1), ((99, 99, 9, 9), NETWORK, 1), ((99, 99, 9, 9), {}, 0)],
)
def test_a_missing_image_size_is_named_once(box, changes, count):
    said = []
    overlay(boxes(box), changes, said.append)
    assert ["set image_size" in text for text in said] == [True] * count


@pytest.mark.parametrize("size", ["720p", "0x720", 1280])
def test_a_bad_image_size_is_refused(size):
    with pytest.raises(InputError, match=r"image_size is .* such as 1280x720"):
        CAMERA.replace(image_size=size)


def test_tracks_on_the_ground_have_no_overlay():
    assert "overlay" not in [output.name for output in step_outputs(Config.load("kitti_camera"))]


def test_a_bag_holds_an_overlay_for_each_message_of_tracks(tmp_path):
    from mcap.reader import make_reader
    from mcap_ros2.decoder import DecoderFactory

    out, found = tmp_path / "out.mcap", {}
    source = str(V1 / "image/detections.mcap")
    config = str(V1 / "image/init.yaml")
    assert main(["track", source, "--config", config, "--out", str(out)]) == 0
    with out.open("rb") as file:
        reader = make_reader(file, decoder_factories=[DecoderFactory()])
        topics = [f"/ntype_phd_tracker/{name}" for name in ("tracks", "overlay")]
        assert "/ntype_phd_tracker/markers" in [
            c.topic for c in reader.get_summary().channels.values()
        ]
        for _, channel, _, message in reader.iter_decoded_messages(topics):
            found.setdefault(channel.topic, []).append(message)
    assert any(tracks.detections for tracks in found[topics[0]])
    for tracks, marker in zip(*map(found.get, topics), strict=True):
        assert str(marker.header.stamp) == str(tracks.header.stamp)
        for box in (track.bbox for track in tracks.detections):
            corner = box.center.position.x - box.size_x / 2, box.center.position.y - box.size_y / 2
            assert np.abs(lines(marker) - corner).max(axis=2).min() < 1e-6
