"""The doubt about what the priors hide, on plants whose gains are known."""

import numpy as np
import pytest
from pytest import approx
from scipy.signal import lfilter

from core.identification.fitting.hidden_tails import at_least
from core.identification.fitting.responses import identify
from core.identification.record import Record
from core.model.responses import steady_gain
from core.progress import Progress
from core.ranges import half_range

ROWS = 1000


def lagged(signal, lag):
    pole = np.exp(-1 / lag)
    return lfilter([0, 1 - pole], [1, -pole], signal)


def test_each_direction_takes_the_larger_variance():
    mixing = np.array([[1.0, 2.0], [-0.5, 3.0]])

    def covariance(*variances):
        return mixing @ np.diag(variances) @ mixing.T

    assert at_least(covariance(1, 9), covariance(4, 2)) == approx(covariance(4, 9))


def test_a_gain_without_any_variance_takes_the_other():
    assert at_least(np.diag([0.0, 2.0]), np.diag([3.0, 0.0])) == approx(np.diag([3.0, 2.0]), abs=1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_the_range_allows_for_a_tail_that_a_drift_hides(seed):
    """Like a valve, the output answers one input with a kick of 1, of which 0.2 fades at the speed of the plant."""
    generator = np.random.default_rng(seed)
    inputs = {"quick": generator.standard_normal(ROWS), "slow": np.repeat(generator.standard_normal(ROWS // 50), 50)}
    drift = 0.05 * generator.standard_normal(ROWS).cumsum()
    output = lagged(inputs["quick"], 0.5) - 0.2 * lagged(inputs["quick"], 60) + lagged(inputs["slow"], 25) + drift
    record = Record({"y": output}, inputs, {}, {}, 1.0, np.zeros(1, bool), np.ones(ROWS, bool), 0)
    found = identify(record, list(inputs), {}, dict.fromkeys(inputs, "free"), None, Progress())
    response = found.responses["y", "quick"]
    assert steady_gain(response, 1.0) == approx(0.8, abs=half_range(response.gain_error))
