import numpy as np
import pytest
from matrices import random

from livedetect.tracking.rules import TrackerSettings
from livedetect.tracking.threshold.crossings import Crossing, crossing_records, find_crossings, running_median


def changes_in(activations, threshold, hysteresis=1.0, function=0, **rules):
    plain, state = TrackerSettings(0.0, 0.0, 0.0, 0.0, 0.0, np.array([0.5]), np.ones(1)), crossing_records(1)
    crossing = Crossing(threshold, hysteresis, function, 0.1, 1.0)
    return find_crossings(np.float32(activations)[:, None], 0, crossing, plain._replace(**rules), state)


@pytest.mark.parametrize(("function", "expected"), [(1, [2]), (2, [0, 2]), (3, [2])])
def test_onset_functions(function, expected):
    """A faint sound from nothing is a large relative rise, which the balance holds down."""
    changes = changes_in([0.01, 0.01, 1, 1.2, 1, 0.05], 0.3, function=function)
    assert changes[changes[:, 2] == 1, 3].tolist() == expected
    assert changes[-1, 2:4].tolist() == [0, 5]


def test_the_running_median():
    values, earlier = np.float32(random(0, 20, 2)), np.zeros((4, 2), np.float32)
    found = np.concatenate([running_median(block, earlier) for block in np.split(values, [1, 3, 11])])
    np.testing.assert_array_equal(found[4:], [np.median(values[t - 4 : t + 1], axis=0) for t in range(4, 20)])


@pytest.mark.parametrize(
    ("rules", "expected"),
    [
        ({}, [(1, 1), (0, 3), (1, 4), (0, 5), (1, 7), (0, 8)]),
        ({"hysteresis": 0.5}, [(1, 1), (0, 5), (1, 7), (0, 8)]),
        ({"lockout": 5.0}, [(1, 1), (0, 3), (1, 7), (0, 8)]),
        ({"min_duration": 2.0}, [(1, 1), (0, 3)]),
    ],
)
def test_threshold_tracking(rules, expected):
    changes = changes_in([0, 1, 1, 0.4, 1, 0, 0, 1, 0], 0.5, **rules)
    assert [tuple(change[2:4]) for change in changes] == expected
