import numpy as np
import pytest

from ntype_phd_ros import Scan


@pytest.mark.parametrize("positions", [(), [], np.empty((0, 2)), np.empty((0, 3))])
def test_an_empty_scan(positions):
    scan = Scan("car", positions, sizes=[], scores=[])
    assert (len(scan), scan.positions.shape, scan.sizes.shape) == (0, (0, 3), (0, 3))


def test_a_scan_copies_what_it_is_given():
    positions, sizes = np.ones((1, 2)), np.zeros((1, 3))
    scan = Scan("car", positions, sizes=sizes)
    positions[:] = 7
    np.testing.assert_array_equal(scan.positions, [[1, 1, np.nan]])
    assert not sizes.any()


def test_unusable_optional_values_become_unknown():
    scan = Scan(
        "car",
        [[1, 2, np.inf]],
        sizes=[[0, -1, 2]],
        yaws=[np.inf],
        scores=[np.nan],
        sensor_pose=[0, np.nan, 0],
    )
    np.testing.assert_array_equal(scan.positions, [[1, 2, np.nan]])
    np.testing.assert_array_equal(scan.sizes, [[np.nan, np.nan, 2]])
    assert np.isnan([scan.yaws, scan.scores]).all()
    assert scan.sensor_pose is None


@pytest.mark.parametrize(
    "covariance",
    [np.zeros((2, 2)), -np.eye(2), np.ones((2, 2)), [[1, 0.5], [0, 1]], [[np.inf, 0], [0, 1]]],
)
def test_only_positive_definite_covariances_are_kept(covariance):
    scan = Scan("car", [[0, 0], [1, 1]], covariances=[covariance, [[2, 1], [1, 2]]])
    assert np.isnan(scan.covariances[0]).all()
    assert scan.covariances[1].tolist() == [[2, 1], [1, 2]]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"positions": [1, 2]}, r"positions has shape \(2,\).*\(n, 2\)"),
        ({"positions": [[1, 2, 3, 4]]}, r"positions has shape \(1, 4\)"),
        ({"positions": [["a", "b"]]}, "positions must be numbers"),
        ({"positions": [[0, 0], [np.nan, 1]]}, r"positions\[1\] is \[nan, 1.0\]"),
        ({"positions": [[1e30, 0]]}, r"positions\[0\] is \[1e\+30"),
        ({"positions": [[0, 0]], "scores": [1, 2]}, r"scores has shape \(2,\).*\(1,\)"),
    ],
)
def test_bad_input_names_the_detector_and_the_place(arguments, message):
    with pytest.raises(ValueError, match=f"'car'.*{message}"):
        Scan("car", **arguments)
