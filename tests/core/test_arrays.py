import numpy as np
import pytest
from scipy.signal import lfilter

from core.arrays import filtered


@pytest.mark.parametrize("a", [[1.0], [1.0, -0.9], [1.0, -1.5, 0.7]])
@pytest.mark.parametrize("length", [1, 2, 200])
def test_filtered_is_lfilter(a, length):
    signal, b = np.random.default_rng(length).normal(size=length), [0.2, -0.4, 1.0]
    assert filtered(b, a, signal) == pytest.approx(lfilter(b, a, signal))
