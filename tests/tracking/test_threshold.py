import numpy as np
import pytest
from matrices import random

from livedetect.tracking.rules import TrackerSettings
from livedetect.tracking.threshold import RunningMedian, ThresholdTracker


@pytest.mark.parametrize(("function", "expected"), [(1, [2]), (2, [0, 2]), (3, [2])])
def test_onset_functions(function, expected):
    """A faint sound from nothing is a large relative rise, which the balance holds down."""
    rules = TrackerSettings(0.0, 0.0, 0.0, 0.0, 0.0, 0.3, 1.0, np.array([0.5]), np.ones(1), function, 0.1)
    changes = ThresholdTracker(1, 1.0).process(np.float32([0.01, 0.01, 1, 1.2, 1, 0.05])[:, None], 0, rules)
    assert changes[changes[:, 2] == 1, 3].tolist() == expected
    assert changes[-1, 2:4].tolist() == [0, 5]


def test_the_running_median():
    values, median = random(0, 20, 2), RunningMedian(2)
    found = np.concatenate([median.process(block, 5) for block in np.split(values, [1, 3, 11])])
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
    plain = TrackerSettings(0.0, 0.0, 0.0, 0.0, 0.0, 0.5, 1.0, np.array([0.5]), np.ones(1))
    activations = np.float32([0, 1, 1, 0.4, 1, 0, 0, 1, 0])[:, None]
    changes = ThresholdTracker(1, 1.0).process(activations, 0, plain._replace(**rules))
    assert [tuple(change[2:4]) for change in changes] == expected
