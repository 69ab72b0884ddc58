import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from livedetect.tracking.layers import forward, ready_layers


@given(st.lists(st.integers(1, 140), min_size=2, max_size=2), st.integers(1, 70), st.integers(0, 5))
def test_layers_of_any_size_agree_with_numpy_and_a_row_does_not_depend_on_the_others(sizes, outputs, rows):
    rng = np.random.default_rng(0)
    first, last = (rng.standard_normal((a + 1, b), np.float32) for a, b in (sizes, (sizes[1], outputs)))
    inputs, layers = rng.standard_normal((rows, sizes[0]), np.float32), ready_layers([first, last])
    together = forward(inputs, layers)
    expected = np.maximum(inputs @ first[:-1] + first[-1], 0) @ last[:-1] + last[-1]
    np.testing.assert_allclose(together[:, :outputs], expected, atol=1e-3)
    for row in range(rows):
        np.testing.assert_array_equal(forward(inputs[row : row + 1], layers)[0], together[row])
