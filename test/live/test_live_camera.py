"""The node, a bag and a CSV give the same tracks of a camera's boxes."""

import numpy as np
from visualization_msgs.msg import ImageMarker

from benchmarks import live_camera
from benchmarks.live.drive import START
from benchmarks.live.rig import TRACKER, stamp_ns

RATE = 20.0
# Each object's class, first box and speed to the right, in pixels.
OBJECTS = [
    ("person", (200, 400, 60, 160), 80),
    ("person", (600, 420, 70, 190), -60),
    ("car", (900, 200, 200, 110), 150),
]


def test_the_node_gives_the_commands_tracks(ros, tmp_path):
    random, lines = np.random.default_rng(0), ["time,detector,x,y,length,width,score"]
    for frame in range(30):
        for kind, box, speed in OBJECTS:
            if not (kind == "car" and frame in (14, 15)):
                seen = box + np.array([speed * frame / RATE, 0, 0, 0]) + random.normal(0, 2, 4)
                lines.append(",".join(map(str, [frame / RATE, kind, *seen, 0.9])))
    table, bag = tmp_path / "detections.csv", tmp_path / "camera.mcap"
    table.write_text("\n".join(lines))
    last_ns = live_camera.write_bag(table, bag)

    overlays = ros.record(ImageMarker, f"{TRACKER}/overlay")
    live = live_camera.node_boxes(ros, live_camera.in_lockstep, bag, RATE, last_ns)

    tracks = {(label, kind) for _, label, kind in live}
    assert sorted(kind for _, kind in tracks) == ["car", "person", "person"]
    assert len(live) > 75
    ros.wait_for(lambda: overlays and stamp_ns(overlays[-1]) >= last_ns, "the last overlay")
    drawn = {stamp_ns(one) - START: [(p.x, p.y) for p in one.points] for one in overlays}
    for (stamp, _, _), (x, y, width, height) in live.items():
        assert np.isclose(drawn[stamp], (x - width / 2, y - height / 2)).all(axis=1).any()
    for source, start_ns in ((bag, START), (table, 0)):
        offline = live_camera.command_boxes(source, RATE, start_ns)
        assert live_camera.largest_difference(live, offline) < live_camera.TOLERANCE
