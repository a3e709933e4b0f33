"""The assignment against enumeration of every joint assignment."""

from itertools import product

import numpy as np
import pytest

from ntype_phd_ros.core.fused.update import best_assignment


def best_product(slots, columns, odds):
    choices = map(np.array, product((False, True), repeat=len(odds)))
    allowed = (c for c in choices if len(set(slots[c])) == len(set(columns[c])) == c.sum())
    return max((1 + odds[chosen]).prod() for chosen in allowed)


def problem(random):
    slots, columns = np.nonzero(random.random((4, 3)) < 0.7)
    return (
        5 * slots,
        columns,
        np.exp(random.normal(0, 3, len(slots))) * (random.random(len(slots)) < 0.9),
    )


@pytest.mark.parametrize("seed", range(20))
def test_the_likeliest_assignment_is_found(seed):
    slots, columns, odds = problem(np.random.default_rng(seed))
    pairs = best_assignment(slots, columns, odds)
    assert len(set(slots[pairs])) == len(set(columns[pairs])) == len(pairs)
    assert odds[pairs].all() and (np.diff(pairs) > 0).all()
    assert (1 + odds[pairs]).prod() == pytest.approx(best_product(slots, columns, odds))


def test_a_large_scene_gives_what_its_parts_give():
    random = np.random.default_rng(0)
    parts = [problem(random) for _ in range(200)]
    slots, columns, odds = (
        np.concatenate([part[k] + shift * n for n, part in enumerate(parts)])
        for k, shift in enumerate((20, 3, 0))
    )
    apart = np.concatenate([part[2][best_assignment(*part)] for part in parts])
    np.testing.assert_array_equal(odds[best_assignment(slots, columns, odds)], apart)


def test_one_good_pair_beats_two_poor_ones():
    assert best_assignment(np.array([0, 0, 1]), np.array([0, 1, 0]), np.array([100.0, 2, 2])) == [0]


def test_no_pairs():
    none = np.empty(0, dtype=np.int64)
    assert len(best_assignment(none, none, np.empty(0))) == 0
