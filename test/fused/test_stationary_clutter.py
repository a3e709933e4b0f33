"""A weak box that never moves is held back, and an object that has a reason to be faint is not."""

import pytest

from support.footage import filmed, ids_after_init, ids_by_owner, share_published

pytestmark = pytest.mark.parametrize("seed", range(2))
FAINT = 9


def person(owner, x, foot, score, scale=1.0):
    """On level ground, with the horizon at y = 100."""
    height = scale * 0.45 * (foot - 100)
    return owner, x, foot - height / 2, 0.4 * height, height, score


def with_walkers(random, faint, strong=0.8, seconds=6):
    def scene(time):
        walkers = [person(k, 500 + 50 * time * (-1) ** k, 350 + 90 * k, strong) for k in range(3)]
        return walkers + faint(time)

    return filmed(random, scene, seconds, 10)


def share(random, faint, strong=0.8, **settings):
    ids = ids_by_owner(with_walkers(random, faint, strong), 10, **settings)
    assert min(share_published(ids[owner]) for owner in range(3)) > 0.8
    return share_published(ids[FAINT])


def sign(_):
    return [person(FAINT, 1100, 400, 0.44, scale=0.5)]


def test_a_sign_is_held_back_unless_the_key_says_otherwise(random):
    assert share(random, sign) == 0
    assert share(random, sign, existence_per_shortfall=0) > 0.8


def test_so_is_one_as_large_as_a_person(random):
    assert share(random, lambda _: [person(FAINT, 1100, 400, 0.44)]) == 0


@pytest.mark.usefixtures("in_tmp_path")
def test_init_holds_it_back_too(random):
    assert share_published(ids_after_init(with_walkers(random, sign), 10)[FAINT]) == 0


def test_it_stays_held_back_when_everybody_has_left(random):
    frames = with_walkers(random, sign, seconds=2) + filmed(random, sign, 40, 10)
    assert share_published(ids_by_owner(frames, 10)[FAINT]) == 0


@pytest.mark.parametrize(
    "faint",
    [
        lambda t: [person(FAINT, 1000 + 40 * min(t, 2), 400, 0.44, scale=0.5)],
        lambda t: [person(FAINT, 1100, 200, 0.44)],
        lambda t: [person(FAINT, 1100, 400, 0.44), person(8, 1125, 430, 0.8)],
        lambda t: [person(FAINT, 1100, 400, 0.8 if t < 1 else 0.44)],
    ],
    ids=["it has walked", "it is far", "it stands behind another", "it was clear once"],
)
def test_a_faint_object_stays(random, faint):
    assert share(random, faint) > 0.75


def test_a_detector_that_is_shy_of_all_keeps_those_who_stand(random):
    assert share(random, sign, strong=0.48) > 0.8
