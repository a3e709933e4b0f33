"""The pages on parameters, the node and tuning say what the code does."""

import re
import runpy
from pathlib import Path

import pytest

from ntype_phd_ros import Config
from ntype_phd_ros.core.settings.resolve import known_keys, leaves
from ntype_phd_ros.pipeline import ledger, limits

ROOT = Path(__file__).resolve().parents[2]
REASONS = {v for name, v in vars(ledger).items() if name.isupper() and isinstance(v, str) and v}
NOT_PARAMETERS = {
    *("use_sim_time", "frame_id", "input_objects", "multi_object_tracker", "bond_timeout"),
    *("yolo_ros", "ultralytics_ros", "target_frame"),
}


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def test_the_parameter_page_is_current():
    current = runpy.run_path(str(ROOT / "scripts" / "parameter_page.py"))["page"]()
    assert page("parameters.md") == current, "run: python scripts/parameter_page.py"


def test_the_example_of_shorthands_gives_the_values_beside_it(tmp_path):
    text = page("parameters.md")
    (tmp_path / "example.yaml").write_text(re.search(r"```yaml\n(.*?)```", text, re.S)[1])
    values = {key: value for key, _, value in leaves(Config.load(tmp_path / "example.yaml"))}
    rows = re.findall(r"^\| `(\S*<type>\S*)` \| ([\d.]+) \| ([\d.]+) \|$", text, re.M)
    assert len(rows) == 5
    for key, *stated in rows:
        given = [values[key.replace("<type>", kind)] for kind in ("car", "pedestrian")]
        assert given == [float(number) for number in stated], key


def test_every_reason_and_every_limit_is_stated():
    text = page("tuning.md")
    assert [reason for reason in REASONS if f"| `{reason}` |" not in text] == []
    counts = [v for name, v in vars(limits).items() if name.isupper() and isinstance(v, int)]
    table = page("node.md").partition("## Limits")[2].partition("\n## ")[0]
    assert sorted(re.findall(r"\| ([\d,]+) \|", table)) == sorted(f"{count:,}" for count in counts)


@pytest.mark.parametrize("name", ["vehicle.md", "camera.md", "tuning.md"])
def test_every_parameter_that_is_named_exists(name):
    known = {part for key in known_keys(("a",), ("a",)) for part in key.split(".")}
    named = set(re.findall(r"`([a-z]+(?:_[a-z]+)+)[`:]", page(name)))
    assert named & known
    assert named - known - NOT_PARAMETERS == set()
