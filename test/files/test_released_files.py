"""What each release wrote must still open whole, and track what it tracked."""

from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
import yaml

from ntype_phd_ros import Config
from ntype_phd_ros.cli import main
from ntype_phd_ros.formats.bags.reader import open_bag
from ntype_phd_ros.formats.csv.read import read_detections, read_objects, read_poses
from ntype_phd_ros.tools.metrics import compare

FIXTURES = Path(__file__).resolve().parents[1] / "fixtures"
GATES = {"street": 1.0, "image": 30.0, "simulated": 30.0}
ROAD_CONFIGS = {
    "street": ("config/kitti.yaml", "street/init.yaml", "street/calibrated.yaml"),
    "image": ("config/camera.yaml", "image/init.yaml", "image/calibrated.yaml"),
}


@pytest.fixture(params=["v1", "v2"])
def release(request):
    return FIXTURES / request.param


def track(release, source, config, *options):
    if source.endswith(".mcap"):
        import_module("rosbags")  # skips where it is not installed
    elif source.startswith("street"):
        options = (*options, "--poses", str(release / "street/poses.csv"))
    words = ["track", str(release / source), "--config", str(release / config), *options]
    assert main([*words, "--out", "tracks.csv"]) == 0
    return "tracks.csv"


def scored(release, tracks, scene):
    poses = release / scene / "poses.csv" if scene == "street" else None
    return compare(
        tracks, release / scene / "truth.csv", gate=GATES[scene], poses=poses
    ).clear_mot()


def test_every_key_takes_the_values_that_it_took(release):
    accepted = yaml.safe_load((release / "parameters.yaml").read_text())
    refused = []
    for key, values in accepted.items():
        for value in values:
            try:
                Config({"types": ["car"], key: value})
            except ValueError as error:
                refused.append(str(error))
    assert len(accepted) > 100 and all(accepted.values())
    assert refused == []


@pytest.mark.parametrize("source", ["detections.csv", "detections.mcap"])
@pytest.mark.parametrize(
    ("scene", "config"), [(scene, c) for scene, configs in ROAD_CONFIGS.items() for c in configs]
)
def test_a_config_follows_each_box_with_one_id(release, scene, config, source, capsys):
    tracks = track(release, f"{scene}/{source}", config)
    found = scored(release, tracks, scene)
    assert "Nothing was dropped" in capsys.readouterr().out
    assert len(set(read_objects(tracks).ids)) == 4
    assert found.mota > 0.85 and found.type_accuracy > 0.95


@pytest.mark.parametrize("source", ["simulated/detections.csv", "simulated.mcap"])
@pytest.mark.parametrize(
    ("config", "options"),
    [
        ("config/paper.yaml", ()),
        ("config/quad.yaml", ()),
        ("config/quad.yaml", ("--set", "filter=fused")),
        ("simulated/config.yaml", ()),
    ],
)
def test_a_config_follows_the_papers_scene(release, config, options, source):
    # The paper's filter hides a target at each miss, and reaches 0.69.
    assert scored(release, track(release, source, config, *options), "simulated").mota > 0.65


@pytest.mark.parametrize(
    "path", sorted(FIXTURES.glob("v*/*/*.csv")), ids=lambda p: "/".join(p.parts[-3:])
)
def test_a_csv_opens_with_every_row(path):
    read = {"detections": read_detections, "poses": read_poses}.get(path.stem, read_objects)
    assert len(read(path)) == len(path.read_text().splitlines()) - 1


@pytest.mark.parametrize("scene", ROAD_CONFIGS)
def test_tracks_can_be_scored(release, scene):
    assert scored(release, release / scene / "tracks.csv", scene).mota > 0.85


@pytest.mark.parametrize(("bag", "scene"), [("tracks.mcap", "street"), ("tracks_bag", "image")])
def test_a_bag_of_tracks_holds_the_boxes_of_the_csv(release, bag, scene):
    import_module("rosbags")
    warnings = []
    with open_bag(release / bag, warnings.append) as opened:
        messages = [record.content for record in opened.read(["/ntype_phd_tracker/tracks"])]
    latest = {message.stamp_ns: message.box_positions[:, :2] for message in messages}
    table = read_objects(release / scene / "tracks.csv")
    assert warnings == []
    assert np.vstack(list(latest.values())) == pytest.approx(
        np.column_stack([table.columns["x"], table.columns["y"]])
    )


@pytest.mark.parametrize(
    "path", sorted(FIXTURES.glob("v*/config/*.yaml")), ids=lambda p: "/".join(p.parts[-3:])
)
def test_a_shipped_config_loads_with_every_key(path):
    assert Config.load(path).types == Config.load(path.stem).types
