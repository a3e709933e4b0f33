"""A tidied config is shorter, and means the same."""

from dataclasses import fields

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ntype_phd_ros import Config, Scan, Tracker
from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.core.settings.resolve import flatten, known_keys, leaves
from ntype_phd_ros.formats.configs.file import shipped_configs, write_config
from ntype_phd_ros.formats.configs.tidy import tidied
from support.two_sensors import camera_at, camera_scans

TYPES = ("car", "bus", "vehicle.bike")
AHEAD = [("car", 8.5, 1.0), ("pedestrian", 8.5, 1.0)]
FUSED = {"filter": "fused", "types": TYPES}
PIXELS = {**FUSED, "all_detectors.message": "Detection2DArray"}
# They must agree with one another, or cost much time at some values.
NOT_DRAWN = {"filter", "types", "detectors", "space", "type", "message", "position_field"}
NOT_DRAWN |= {"max_components", "prune_threshold", "confirmation_time", "extraction_threshold"}
NOT_DRAWN |= {"camera_info", "camera_calibration", "network_size", "image_size", "ignore_regions"}


def tidy(base, more, **options):
    """Return what is left of `more`."""
    values, _ = tidied(flatten({**base, **more}), {}, **options)
    return {key: value for key, value in values.items() if key not in base}


def candidates(declared):
    """The default and two others. So few that values are often shared."""
    if declared.choices:
        return list(declared.choices[:4])
    if isinstance(declared.default, bool):
        return [True, False]
    if isinstance(declared.default, str | tuple):
        return ["car", "bus"]
    usual = declared.default if 0 < declared.default < np.inf else 0.3
    others = [type(declared.default)(usual * share) for share in (0.5, 0.8)]
    return [declared.default, *(min(max(v, declared.low), declared.high) for v in others)]


@st.composite
def configs(draw):
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    types = TYPES[: rng.choice([1, 2, 3, 3])]
    detectors = (*types[: rng.integers(1, 4)], *["radar"] * rng.integers(2))
    values = {"types": types, "detectors": detectors}
    values["filter"] = str(rng.choice(["phd", "independent", *["fused"] * 6]))
    if rng.random() < 0.4:
        values["all_detectors.message"] = "Detection2DArray"
        values["space"] = str(rng.choice(["auto", "image", "image", "ground"]))
    shares = {}
    for key, declared in known_keys(types, detectors).items():
        share = shares.setdefault(declared, rng.choice([0.0, 0.2, 0.9]))
        if not NOT_DRAWN & {key, key.rpartition(".")[2]} and rng.random() < share:
            choices = candidates(declared)
            values[key] = choices[rng.choice([1, rng.integers(len(choices))])]
    if "radar" in detectors and rng.random() < 0.5:
        values["detector.radar.type"] = types[-1]
    elif "radar" in detectors:
        values[f"detector.radar.detection_probability.{types[-1]}"] = 0.95
    return values


def tracks_of(config):
    """Track a few boxes that have every column, and a point."""
    rng, tracker, found = np.random.default_rng(0), Tracker(config), []
    for step in range(6):
        scans = []
        for name in config.detectors:
            places = [[8 + 0.2 * step, 1, 0], [-20, 9, 1], [30, -30, 0]]
            scan = Scan(
                name,
                places + rng.normal(0, 0.05, (3, 3)),
                sizes=[[4, 2, 1.5], [0.3, 0.2, 0.3], [0, 0, 0]] * rng.uniform(0.9, 1.1, (3, 3)),
                yaws=rng.normal(0.02 * step, 0.02, 3),
                scores=rng.uniform(0.4, 1, 3),
                velocities=[[2, 0], [np.nan] * 2, [0, 0]],
                sensor_pose=(0, 0, 0),
            )
            if config.detector[name].camera:
                scans += [s for s in camera_scans(AHEAD, camera_at()) if s.detector == name]
            else:
                scans.append(scan if step != 4 else Scan(name))
        tracks = tracker.update(0.1 * step, scans)
        found.append({field.name: getattr(tracks, field.name) for field in fields(tracks)})
    return found


def assert_same_tracks(one, other):
    for ours, theirs in zip(tracks_of(one), tracks_of(other), strict=True):
        assert ours.pop("type_names") == theirs.pop("type_names")
        np.testing.assert_equal(ours.pop("assignments"), theirs.pop("assignments"))
        for name, values in ours.items():
            np.testing.assert_array_equal(values, theirs[name], err_msg=name)


def wiring_of(config):
    """What the tracker's surroundings read, whatever the filter."""
    topics = [detector.topic for detector in config.detector.values()]
    classes = [
        d.classes or ((name,) if topics.count(d.topic) > 1 else ())
        for name, d in config.detector.items()
    ]
    names = {"space", "rate", "latency", "frame", "topic", "message", "type", "min_score"}
    names |= {"survival", "reliability", "autoware_label", "publish_objects", "coast_time"}
    tables = (".detection_probability.", ".measurement_noise.")
    return classes, [
        (key, value)
        for key, _, value in leaves(config)
        if key.rpartition(".")[2] in names or any(table in key for table in tables)
    ]


@given(configs(), st.sampled_from([0, 5, 17]))
def test_a_tidied_config_gives_the_same_tracks_with_no_more_keys(values, every):
    keep = list(values)[3::every] if every else []
    short, _ = tidied(values, {}, keep)
    before, after = Config(values), Config(short)
    assert len(short) <= len(values)
    assert {key: short[key] for key in keep} == {key: before.to_dict()[key] for key in keep}
    assert wiring_of(after) == wiring_of(before)
    assert_same_tracks(before, after)


@pytest.mark.parametrize("name", shipped_configs())
def test_a_shipped_config_survives_tidying_and_writing(name, tmp_path):
    config = Config.load(name)
    values, _ = tidied(config.to_dict(), {})
    write_config(tmp_path / "tidy.yaml", values, {}, "")
    again = Config.load(tmp_path / "tidy.yaml")
    assert wiring_of(again) == wiring_of(config)
    assert_same_tracks(config, again)
    assert tidied(values, {})[0] == values


def test_a_dump_of_every_value_comes_back_to_the_few_that_were_given():
    values = {
        **FUSED,
        "confusion": 0.01,
        "all_types.survival": 0.9,
        "type.bus.survival": 0.95,
        "all_detectors.detection_probability": 0.8,
        "all_detectors.measurement_noise.bus": 0.7,
        "detector.car.detection_probability.bus": 0.2,
        "detector.bus.size_noise": 0.3,
    }
    assert tidied({key: value for key, _, value in leaves(Config(values))}, {})[0] == values


def test_a_table_becomes_one_number_and_its_exceptions():
    types = {"types": ("a", "b", "c", "d")}
    noises = {"detector.a.measurement_noise": {"a": 0.1, "b": 0.1, "c": 0.1, "d": 0.2}}
    assert tidy(types, noises) == {
        "detector.a.measurement_noise": 0.1,
        "detector.a.measurement_noise.d": 0.2,
    }


def test_one_detection_probability_does_not_stand_for_the_other_types():
    table = {f"detector.car.detection_probability.{kind}": 0.4 for kind in TYPES}
    assert tidy(FUSED, table) == table


def test_a_lone_probability_for_the_own_type_becomes_a_number():
    assert tidy(FUSED, {"detector.car.detection_probability.car": 0.4}) == {
        "detector.car.detection_probability": 0.4
    }


def test_a_detectors_type_is_written_only_where_it_cannot_be_derived():
    base = {**FUSED, "detectors": ("car", "radar")}
    types = {"detector.car.type": "car", "detector.radar.type": "bus"}
    table = {"detector.radar.detection_probability.bus": 0.5}
    assert tidy(base, {**types, **table}) == table
    assert tidy(base, {"detector.radar.detection_probability.bus": 0.9}) == {
        "detector.radar.type": "bus"
    }


def test_the_space_is_written_only_where_auto_would_choose_the_other():
    assert tidy(PIXELS, {"space": "image"}) == {}
    assert tidy(PIXELS, {"all_detectors.measurement_noise": 0.5}) == {"space": "ground"}
    both = {"space": "image", "all_detectors.measurement_noise": 5.0}
    assert tidy(PIXELS, both) == both


def test_classes_go_only_where_the_name_does_their_work():
    classes = {f"detector.{name}.classes": (name,) for name in TYPES}
    assert tidy(FUSED, classes) == classes
    assert tidy({**FUSED, "all_detectors.topic": "boxes"}, classes) == {}


def test_no_exception_is_an_empty_list_which_a_file_cannot_hold():
    names = {"types": ("a", "b", "c", "d")}
    classes = {f"detector.{name}.classes": ("x",) for name in "abc"}
    assert tidy(names, classes) == classes


@pytest.mark.parametrize(
    ("base", "dead"),
    [
        (FUSED, {"prune_threshold": 0.1, "camera_shake": 0, "all_types.box_speed": 1}),
        (FUSED, {"all_detectors": {"score_midpoint": 2, "typical_score": 1, "typical_range": 9}}),
        (FUSED, {"type.car": {"turn_rate": 1, "speed": 3, "still_share": 0.5, "size_spread": 1}}),
        ({**FUSED, "type.car.birth_density": 0.1}, {"type.car.birth_weight": 0.1}),
        ({**FUSED, "occlusion_rate": 0}, {"occlusion_time": 5, "score_weight": 1}),
        (PIXELS, {"all_types.process_noise": 400, "all_detectors.clutter_density": 1e-7}),
        ({"types": TYPES}, {"forget_time": 9, "type.car.speed": 4, "all_detectors.box_noise": 1}),
    ],
)
def test_what_is_not_read_is_dropped_unless_it_is_to_be_kept(base, dead):
    assert tidy(base, dead) == {}
    assert tidy(base, dead, keep=flatten(dead)) == flatten(dead)


def test_comments_follow_their_values():
    values = {**FUSED, "rate": 10.0, "type.car.survival": 0.99}
    comments = {"rate": "measured", "type.car": "cars", "detector": "all of them", "types": "seen"}
    for kind in TYPES:
        values[f"type.{kind}.process_noise"] = 1.0
        comments[f"type.{kind}.process_noise"] = "a guess"
        values[f"detector.car.size_noise.{kind}"] = 0.2
    comments["detector.car.size_noise.bus"] = "from 40 boxes"
    assert tidied(values, comments)[1] == {
        "types": "seen",
        "detector": "all of them",
        "all_types.process_noise": "a guess",
        "detector.car.size_noise": "bus: from 40 boxes",
    }


def test_eighty_classes_written_out_in_full_become_a_page(tmp_path):
    names = [f"class {number}" for number in range(80)]
    values = {**FUSED, "types": names, "confusion": 0.002, "all_detectors.score_slope": 6.0}
    for number, name in enumerate(names):
        values[f"detector.{name}.score_midpoint"] = 0.3 + number / 200
        values[f"detector.{name}.detection_probability.{names[number - 1]}"] = 0.1 + number / 1000
    short, _ = tidied({key: value for key, _, value in leaves(Config(values))}, {})
    assert short == Config(values).to_dict()
    write_config(tmp_path / "short.yaml", short, {}, "")
    assert (tmp_path / "short.yaml").stat().st_size < 12_000


def test_a_bad_value_is_refused():
    with pytest.raises(InputError, match="rate is -1"):
        tidied({**FUSED, "rate": -1}, {})


def test_a_phd_config_keeps_the_sizes_that_footprints_use():
    given = {"type.car.length": 4.5, "type.car.speed": 9.0}
    assert tidy({"types": TYPES}, given) == {"type.car.length": 4.5}
