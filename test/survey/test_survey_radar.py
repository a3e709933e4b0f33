"""What `init` makes of a radar that names no class."""

from pathlib import Path

from radar_msgs.msg import RadarTracks
from rclpy.serialization import serialize_message

from ntype_phd_ros.formats.messages.definitions import INPUT_TYPES
from ntype_phd_ros.learning.survey import survey
from ntype_phd_ros.offline import track_input
from support.bag_formats import write_mcap
from support.detectors import radar_track, stamped
from support.live import PERIOD, START, scan


def surveyed(topics):
    entries = []
    for step in range(30):
        now, car, walker = START + step * PERIOD, (10 + 0.8 * step, 4), (15, -5 - 0.1 * step)
        echoes = [radar_track(car, (8, 0), 2), radar_track(walker, (0, -1), 2)]
        messages = {
            "/radar": stamped(RadarTracks(tracks=echoes), now, "odom"),
            "/lidar/a": scan(now, [car], "odom", "car", size=(4.2, 1.8, 1.5)),
            "/lidar/b": scan(now, [walker], "odom", "pedestrian", size=(0.6, 0.6, 1.7)),
        }
        for topic in topics:
            type_name = INPUT_TYPES[type(messages[topic]).__name__]
            entries.append((topic, type_name, now, serialize_message(messages[topic])))
    bag = write_mcap(Path("in.mcap"), entries)
    return survey(bag, None, (), print, lambda *_: None).config(), bag


def test_beside_a_lidar_it_sees_the_lidars_types():
    config, bag = surveyed(["/radar", "/lidar/a", "/lidar/b"])
    assert sorted(config.types) == ["car", "pedestrian"]
    radar = config.detector["radar"]
    assert radar.type == "car" and min(radar.detection_probability.values()) > 0.2
    tracks = list(track_input(config, bag))[-1].tracks
    assert sorted(tracks.types) == ["car", "pedestrian"]
    assert tracks.type_probabilities.max(axis=1).min() > 0.9


def test_alone_it_has_a_type_and_a_velocity_that_is_poor_across_the_ray():
    config, _ = surveyed(["/radar"])
    assert config.types == ("radar",)
    assert config.detector["radar"].cross_velocity_noise > config.detector["radar"].velocity_noise
