"""Belief propagation against exact enumeration of every joint assignment."""

from itertools import product

import numpy as np
import pytest

from ntype_phd_ros.core.fused.association import associate


def enumerated(missed, unseen, rows, columns, scans, gains, alternatives):
    pairs, visible = np.zeros(len(rows)), np.zeros_like(missed)
    unclaimed, total = np.zeros(len(alternatives)), 0.0
    for chosen in map(np.array, product((False, True), repeat=len(rows))):
        slots = list(zip(rows[chosen], scans[chosen], strict=True))
        if len(set(columns[chosen])) < chosen.sum() or len(set(slots)) < len(slots):
            continue
        free = ~np.isin(np.arange(len(alternatives)), columns[chosen])
        by_type = missed * [
            gains[chosen & (rows == row)].prod(axis=0) for row in range(len(missed))
        ]
        sums = by_type.sum(axis=1) + unseen * ~np.isin(np.arange(len(missed)), rows[chosen])
        weight = sums.prod() * alternatives[free].prod()
        total += weight
        pairs += weight * chosen
        visible += weight * by_type / sums[:, None]
        unclaimed += weight * free
    return pairs / total, visible / total, unclaimed / total


def problem(random, pairs, scan_of_detection, types=3):
    rows, columns = np.array(sorted(pairs)).T
    count = rows.max() + 2  # the last component has no candidate
    return (
        random.uniform(0.01, 0.3, (count, types)),
        random.uniform(0.01, 0.5, count),
        rows,
        columns,
        np.array(scan_of_detection)[columns],
        np.exp(random.uniform(-2, 4, (len(rows), types))),
        random.uniform(1, 2, len(scan_of_detection)),
    )


def largest_error(arguments):
    pairs, visible, free = enumerated(*arguments)
    found, alternatives = associate(*arguments), arguments[-1]
    # `unclaimed` is the message to a detection: it leaves out the detection's own alternative.
    found_free = alternatives / (alternatives + 1 / found.unclaimed - 1)
    differences = (found.pairs - pairs, found.visible - visible, found_free - free)
    return max(np.abs(difference).max() for difference in differences)


@pytest.mark.parametrize(
    ("pairs", "scans"),
    [
        ([(0, 0), (0, 1), (0, 2), (0, 3)], [0, 0, 1, 2]),
        ([(0, 0), (1, 0), (2, 0)], [0]),
        ([(0, 0), (0, 1), (1, 1), (1, 2), (2, 2), (2, 3)], [0, 0, 1, 1]),
    ],
    ids=["one component", "one detection", "a chain across scans"],
)
def test_marginals_are_exact_where_there_is_no_loop(monkeypatch, pairs, scans):
    monkeypatch.setattr("ntype_phd_ros.core.fused.association._TOLERANCE", 1e-13)
    random = np.random.default_rng(0)
    assert max(largest_error(problem(random, pairs, scans)) for _ in range(20)) < 1e-9


@pytest.mark.parametrize("scans", [[0, 0, 0], [0, 0, 1], [0, 1, 2]])
def test_marginals_are_close_where_everything_competes(scans):
    random = np.random.default_rng(1)
    everything = list(product(range(3), range(3)))
    errors = [largest_error(problem(random, everything, scans)) for _ in range(15)]
    assert np.mean(errors) < 0.06
    assert max(errors) < 0.15


def test_with_no_pairs_every_component_is_missed():
    none = np.empty(0, dtype=np.int64)
    missed, unseen = np.array([[0.1, 0.3]]), np.array([0.6])
    found = associate(missed, unseen, none, none, none, np.empty((0, 2)), np.ones(2))
    np.testing.assert_allclose(found.visible, [[0.1, 0.3]])
    np.testing.assert_array_equal(found.unclaimed, [1, 1])
