"""A record that is all step test. The plant is simulated: y answers u with a gain of 2, and no loop runs."""

import numpy as np
import pytest
from pytest import approx
from scipy.signal import lfilter

from core import Project, run_study
from tests.support.plants import dataset

NOISE = 0.2


@pytest.mark.usefixtures("one_mpc_tuning")
@pytest.mark.parametrize("kind", ["benchmark", "replay"])
def test_no_controller_is_credited_with_ending_the_test(kind):
    """The noise is white, so control can add nothing to holding the input still."""
    generator = np.random.default_rng(0)
    u = np.repeat(generator.choice([-1.0, 1.0], 40), 30)
    pole = np.exp(-1 / 5)
    y = 10 + lfilter([0, 0, 2 * (1 - pole)], [1, -pole], u) + NOISE * generator.standard_normal(len(u))
    project = Project(
        sample_time=1.0,
        outputs={"y": {"max": 15, "price": 1}},
        inputs={"u": {"min": 0, "max": 10, "price": 0}},
        studies={"s": {"kind": kind, "draws": 20, "next_step": False}},
    )
    set_points, *_, control = run_study(project, "s", dataset({"u": 5 + u, "y": y})).choices
    assert set_points.money_per_hour == approx(15 - 1.96 * NOISE - y.mean(), rel=0.02)
    assert control.adds_per_hour < 0.02 * set_points.money_per_hour
