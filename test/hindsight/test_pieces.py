"""Where the observations of the filter's objects are cut into pieces."""

import numpy as np

from ntype_phd_ros.hindsight.observations import blank
from ntype_phd_ros.hindsight.pieces import cut


def labels(in_pixels, moments, **columns):
    count = len(moments)
    seen = blank(np.zeros(count, dtype=int), np.ones((count, 1)))
    seen.moment, seen.time, seen.owner = np.array(moments), np.divide(moments, 10), np.ones(count)
    for name, values in columns.items():
        setattr(seen, name, np.array(values))
    found = cut(seen, in_pixels, 5.0, 10).tolist()
    return [label if label < 10 else 10 + found.index(label) for label in found]


def test_an_image_is_cut_where_the_backward_filter_differs_or_at_gaps_that_it_did_not_see():
    moments, backward = [0, 2, 3, 9, 70], [1, 1, 2, 2, 2]
    assert labels(True, moments, backward_owner=backward) == [10, 10, 12, 12, 14]
    assert labels(True, moments) == [10, 10, 10, 13, 14]
    assert labels(False, moments) == [10, 10, 10, 10, 14]


def test_only_the_object_that_had_a_settled_track_last_goes_on_with_it():
    assert labels(True, [0, 1, 2, 2], owner=[1, 2, 1, 2], track=[7, 7, 0, 0]) == [7, 7, 12, 7]
