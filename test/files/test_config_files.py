"""Config files, read by us and by ROS's own parser."""

import math

import pytest
import yaml

from ntype_phd_ros import Config
from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.core.settings.resolve import flatten, leaves
from ntype_phd_ros.formats.configs.file import (
    NODE_NAME,
    is_ros_parameter,
    read_parameters,
    shipped_configs,
    write_config,
)


def section(node, *lines):
    return f"{node}:\n  ros__parameters:\n" + "".join(f"    {line}\n" for line in lines)


BASE = section("/**", "types: [car]", "rate: 5.0")
PLAIN = {"types": ["car"], "rate": 5.0}
FASTER = {"types": ["car"], "rate": 9.0}
SCALARS = {
    **{"10": 10, "3e-6": 3e-6, "1E3": 1000.0, ".5": 0.5, "5.": 5.0, "+2": 2, "-.inf": -math.inf},
    **{"inf": math.inf, "010": 8, "08": 8.0, "0x1F": 31, "1_000": "1_000", "1:30": "1:30"},
    **{"y": True, "Off": False, "tRue": "tRue", "'yes'": "yes", '"10"': "10", "!!str 1": "1"},
    **{"null": "null", "~": "~", "2024-02-01": "2024-02-01", "1e999": "1e999", "[]": []},
    **{"[0, 1]": [0, 1], "[a, '0']": ["a", "0"], "9" * 20: float("9" * 20), "1,5": "1,5"},
}
# The file, the node's full name, and what that node is given.
FILES = {
    "byte-order mark": ("\ufeff" + BASE, PLAIN),
    "UTF-16": (BASE.encode("utf-16"), PLAIN),
    "CRLF and a document marker": (("---\n" + BASE).replace("\n", "\r\n"), PLAIN),
    "node name": (BASE.replace("/**", NODE_NAME), PLAIN),
    "full node name": (BASE.replace("/**", f"/{NODE_NAME}"), PLAIN),
    "any node at the root": (BASE.replace("/**", "/*"), PLAIN),
    "any namespace": (BASE.replace("/**", f"/**/{NODE_NAME}"), PLAIN),
    "namespace": (BASE.replace("/**", f"/a/{NODE_NAME}"), PLAIN, f"/a/{NODE_NAME}"),
    "nested namespace": (
        "a:\n" + section(NODE_NAME, "types: [car]").replace("\n ", "\n   ").join(["  ", ""]),
        {"types": ["car"]},
        f"/a/{NODE_NAME}",
    ),
    "all in a namespace": (BASE.replace("/**", "/a/**"), PLAIN, f"/a/{NODE_NAME}"),
    "renamed": (section("/**", "rate: 5.0") + section("front", "types: [car]"), PLAIN, "/front"),
    "later section wins": (BASE + section(NODE_NAME, "rate: 9.0"), FASTER),
    "later wildcard wins too": (section(NODE_NAME, "rate: 9.0") + BASE, PLAIN),
    "section in a namespace": (
        BASE + section(f"/a/{NODE_NAME}", "rate: 9.0"),
        FASTER,
        f"/a/{NODE_NAME}",
    ),
    "repeated section": (BASE + section("/**", "rate: 9.0"), FASTER),
    "repeated section keeps its place": (
        BASE + section(NODE_NAME, "rate: 9.0") + section("/**", "rate: 7.0"),
        FASTER,
    ),
    "two documents": (BASE + "---\n" + section("/**", "rate: 9.0"), FASTER),
    "other nodes": (section("lidar", "rate: 1", "types: [1]") + BASE + section("b", "c: d"), PLAIN),
    "ROS's own": (BASE + "    use_sim_time: true\n    qos_overrides: {/clock: {a: 1}}\n", PLAIN),
    "harmless repeat": (BASE + "    rate: 5.0\n", PLAIN),
    "groups in parts": (
        section("/**", "a: {b: 1}", "a.c: 2", "a:", "  d: {e: 3}", "y: 4"),
        {"a.b": 1, "a.c": 2, "a.d.e": 3, "y": 4},
    ),
    "scalars": (
        section("/**", *(f"k{n}: {text}" for n, text in enumerate(SCALARS))),
        {f"k{n}": value for n, value in enumerate(SCALARS.values())},
    ),
}
# What ROS refuses too.
BROKEN = {
    "line 5: classes mixes 'person' and 0": BASE + "    classes: [person, 0]\n",
    "line 5: frame has no value": BASE + "    frame:\n",
    r"line 6: \*n is an alias": BASE + "    a: &n 1\n    b: *n\n",
    "line 1: types stands outside ros__parameters": "types: [car]\n",
    "line 1: ros__parameters must stand under": "ros__parameters: {rate: 1}\n",
    "line 3: ros__parameters must stand under .*'my-node'": BASE.replace("/**", "my-node"),
    "line 5: not YAML .* a tab": BASE + "\tframe: map\n",
    "line 1: .*UTF-8": ("# vélo\n" + BASE).encode("cp1252"),
    "line 5: type is {}": BASE + "    type: {}\n    frame: map\n",
}
# What ROS takes, though it does not mean what it seems to.
MISLEADING = {
    "line 5: rate is also set on line 4": BASE + "    rate: 9.0\n",
    "line 4: a.b is also set on line 3": section("/**", "a: {b: 1}", "a.b: 2"),
    "line 7: rate is 9, and 5.0 in an earlier": BASE + section("/**", "rate: 9"),
    "no ros__parameters under .* sections for lidar": section("lidar", "rate: 1"),
    "no ros__parameters under": "# nothing yet\n",
    "different parameters for /a/.* and /b/": BASE
    + section(f"/a/{NODE_NAME}", "rate: 1.0")
    + section(f"/b/{NODE_NAME}", "rate: 2.0"),
}


@pytest.fixture(scope="module")
def read_by_ros():
    import rclpy

    context = rclpy.Context()
    context.init(args=[])

    def read(path, full_name=f"/{NODE_NAME}"):
        namespace, _, name = full_name.rpartition("/")
        arguments = ["--ros-args", "--params-file", str(path)]
        node = rclpy.create_node(
            name,
            namespace=namespace,
            context=context,
            cli_args=arguments,
            start_parameter_services=False,
            enable_rosout=False,
        )
        given = node._parameter_overrides
        node.destroy_node()
        values = {key: [] if p.value is None else p.value for key, p in given.items()}
        return {key: value for key, value in values.items() if not is_ros_parameter(key)}

    yield read
    context.try_shutdown()


def typed(values):
    return {key: repr(value) for key, value in values.items()}


@pytest.mark.parametrize("case", FILES)
def test_a_file_has_its_meaning(saved, case):
    content, expected, *_ = FILES[case]
    assert typed(read_parameters(saved(content))) == typed(expected)


@pytest.mark.parametrize("case", FILES)
def test_ros_gives_it_the_same_meaning(saved, read_by_ros, case):
    content, expected, *name = FILES[case]
    assert typed(read_by_ros(saved(content), *name)) == typed(expected)


@pytest.mark.parametrize(("message", "content"), [*BROKEN.items(), *MISLEADING.items()])
def test_a_refusal_names_the_line_and_the_cause(saved, message, content):
    with pytest.raises(InputError, match=f"saved.*{message}"):
        read_parameters(saved(content))


@pytest.mark.parametrize("content", BROKEN.values())
def test_ros_refuses_the_broken_files_too(saved, read_by_ros, content):
    with pytest.raises(RuntimeError, match="parse"):
        read_by_ros(saved(content))


def test_ros_reads_the_shipped_configs_as_we_do(read_by_ros):
    for path in shipped_configs().values():
        assert typed(read_by_ros(path)) == typed(read_parameters(path))


def test_whole_numbers_and_exponents_are_numbers(saved):
    path = saved(section("/**", "types: [a]", "rate: 10", "all_types.birth_weight: 3e-6"))
    config = Config.load(path)
    assert (repr(config.rate), config.type["a"].birth_weight) == ("10.0", 3e-6)


def test_a_very_long_run_of_digits_is_text(saved):
    """A pattern for floats that backtracks would need hours for this."""
    text = "9" * 1_000_000 + "x"
    assert read_parameters(saved(section("/**", f"frame: {text}"))) == {"frame": text}


def test_a_parameter_dump_gives_the_config_back(saved):
    """`ros2 param dump` nests every declared value and hands the tree to PyYAML."""
    config = Config.load("kitti")
    tree = {"use_sim_time": False, "start_type_description_service": True}
    for key, _, value in leaves(config):
        *groups, last = key.split(".")
        branch = tree
        for group in groups:
            branch = branch.setdefault(group, {})
        branch[last] = list(value) if isinstance(value, tuple) else value
    path = saved(yaml.dump({f"/robot/{NODE_NAME}": {"ros__parameters": tree}}))
    assert list(leaves(Config.load(path))) == list(leaves(config))


@pytest.fixture
def written(tmp_path):
    names = ["=1+1", "y", "0", "1e3", "null", "a: b #c", 'say "hi"\\', "vélo", "vehicle.car"]
    values = {"types": names, "all_types.birth_weight": 3e-6, "all_detectors.min_score": -math.inf}
    for name in names:
        values[f"detector.{name}.measurement_noise"] = 1e-5
        values[f"detector.{name}.measurement_noise.{name}"] = 2.0
        values[f"detector.{name}.classes"] = [name, ""]
    comments = {"types": "one\nrate: 3", "detector": "long " * 40, "all_types": "bell\a"}
    write_config(tmp_path / "written.yaml", values, comments, "From a\x85b.csv")
    return tmp_path / "written.yaml", values


def test_a_written_file_reads_back_with_our_parser_and_with_pyyaml(written):
    path, values = written
    assert typed(read_parameters(path)) == typed(values)
    assert flatten(yaml.safe_load(path.read_bytes())["/**"]["ros__parameters"]) == values
    assert Config.load(path).detector["vehicle.car"].measurement_noise["vehicle.car"] == 2.0


def test_ros_reads_a_written_file(written, read_by_ros):
    path, values = written
    assert typed(read_by_ros(path)) == typed(values)
