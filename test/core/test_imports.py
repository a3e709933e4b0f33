"""Imports point inward, and the inner layers need no more than they claim."""

import ast
import subprocess
import sys
from functools import cache
from pathlib import Path

import ntype_phd_ros

PACKAGE = Path(ntype_phd_ros.__file__).parent
# Innermost first. A module may import its own layer and those before it.
LAYERS = [
    *("interrupts", "version", "workers", "core", "pipeline", "formats", "config"),
    *("box_tracker", "__init__", "offline", "hindsight", "scoring", "tools", "seeing", "plots"),
    *("learning", "simulation", "reproduce", "commands", "cli", "nodes"),
]
THIRD_PARTY = {"core": {"numpy", "scipy"}, "pipeline": {"numpy", "scipy"}}


@cache
def imports():
    return list(_imports())


def _imports():
    """Yield (file, its layer, the parts of an imported name), lazy imports included."""
    for path in sorted(PACKAGE.rglob("*.py")):
        parts = path.relative_to(PACKAGE).with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                assert not getattr(node, "level", 0), f"{path} has a relative import"
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                for alias in node.names:
                    yield "/".join(parts), parts[0], (prefix + alias.name).split(".")


def test_imports_point_inward():
    own = [
        (file, layer, name[1] if name[1:] and name[1] in LAYERS else "__init__")
        for file, layer, name in imports()
        if name[0] == "ntype_phd_ros"
    ]
    assert {layer for _, layer, _ in imports()} == set(LAYERS)
    assert [row for row in own if LAYERS.index(row[2]) > LAYERS.index(row[1])] == []


def test_the_core_and_the_pipeline_need_only_numpy_and_scipy():
    free = {"ntype_phd_ros", *sys.stdlib_module_names}
    outside = [
        (file, name[0])
        for file, layer, name in imports()
        if layer in THIRD_PARTY and name[0] not in free | THIRD_PARTY[layer]
    ]
    assert outside == []


def test_importing_the_package_loads_nothing_heavy():
    code = (
        "import sys, ntype_phd_ros.commands.dispatch; from ntype_phd_ros import *; "
        "print(*{name.split('.')[0] for name in sys.modules})"
    )
    done = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True, cwd=PACKAGE.parent
    )
    loaded = set(done.stdout.split())
    assert "numpy" in loaded
    assert not loaded & {"matplotlib", "rclpy", "rosbags", "scipy"}


def test_the_fused_filter_knows_no_geometry_and_a_space_no_sensor():
    barred = {
        "core/fused/": {"spaces", "sensors", "kalman", "pairs"},
        "core/output/": {"spaces", "sensors", "kalman", "pairs"},
        "core/spaces/": {"sensors"},
    }
    for folder, names in barred.items():
        used = {part for file, _, name in imports() if file.startswith(folder) for part in name}
        assert "rows" in used and not used & names
