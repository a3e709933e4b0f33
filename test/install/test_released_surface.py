"""Programs, scripts and launch files that were written against a release must keep working."""

import re
from contextlib import suppress
from importlib import import_module
from pathlib import Path

import pytest
import yaml

from ntype_phd_ros.cli import main
from ntype_phd_ros.nodes import launching
from support import surface
from support.surface import V1

ROOT = Path(__file__).resolve().parents[2]
SURFACES = [yaml.safe_load(p.read_text()) for p in sorted(V1.parent.glob("v*/surface.yaml"))]
RELEASED = {group: [fact for one in SURFACES for fact in one[group]] for group in SURFACES[0]}


def lost(group, today):
    assert len(RELEASED[group]) > 20
    return sorted(set(RELEASED[group]) - today)


def test_the_library_has_every_name_and_argument():
    assert lost("library", surface.library()) == []


def test_the_commands_have_every_flag():
    # A wrong result was corrected: with no flag, image boxes were drawn upside down.
    corrected = "plot --pixels takes 0, by default False"
    today = surface.commands()
    widened = "evaluate input 1 takes 1, by default None"
    assert lost("commands", today) == [widened, corrected]
    assert widened.replace("takes 1", "takes +") in today
    assert corrected.replace("False", "None") in today


def test_outputs_have_every_column_and_key():
    assert lost("outputs", surface.outputs()) == []


def test_every_config_program_and_launch_argument_is_shipped():
    assert lost("shipped", surface.shipped(ROOT)) == []


def test_the_nodes_have_every_topic_service_and_parameter(ros):
    from ntype_phd_ros.nodes.demo.graph import GraphError
    from support import live_surface

    live_surface.start_nodes(ros)
    with suppress(GraphError):  # The assertion names what is missing.
        ros.wait_for(lambda: not lost("endpoints", live_surface.endpoints(ros)), "discovery")
    assert lost("endpoints", live_surface.endpoints(ros)) == []
    assert lost("parameters", live_surface.parameters(ros)) == []


@pytest.mark.parametrize("example", RELEASED["examples"])
def test_the_manuals_programs_print_what_they_printed(example, capsys):
    def rounded(lines):
        return [re.sub(r"\d\.\d{7,}", lambda n: f"{float(n[0]):.6f}", line) for line in lines]

    exec("\n".join(example["code"]), {})
    assert rounded(capsys.readouterr().out.splitlines()) == rounded(example["prints"])


@pytest.mark.parametrize("name", ["quad_sim", "replay", "tracker"])
def test_a_users_copy_of_a_launch_file_needs_no_new_argument(name):
    facts = (re.fullmatch(rf"{name}\.launch\.py (\w+):=(.*)", f) for f in SURFACES[0]["shipped"])
    required = {"config": str(V1 / "config/kitti.yaml"), "bag": str(V1 / "simulated.mcap")}
    arguments = {**required, **dict(fact.groups() for fact in facts if fact)}
    assert "tracker_node" in [node.executable for node in getattr(launching, name)(arguments, ROOT)]


def test_states_are_laid_out_as_in_a_released_bag(tmp_path):
    import_module("rosbags")
    from rosbags.highlevel import AnyReader

    def layout(bag):
        with AnyReader([bag]) as reader:
            wanted = [c for c in reader.connections if c.topic == "/ntype_phd_tracker/states"]
            *_, (connection, _, data) = reader.messages(wanted)
            cloud = reader.deserialize(data, connection.msgtype)
        return [(f.name, f.offset, f.datatype, f.count) for f in cloud.fields], cloud.point_step

    source, today = str(V1 / "image/detections.csv"), tmp_path / "today"
    assert main(["track", source, "--config", "camera", "--out", str(today)]) == 0
    assert layout(today) == layout(V1 / "tracks_bag") and layout(today)[0][0] == ("x", 0, 8, 1)
