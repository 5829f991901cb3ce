"""A step test inside a longer record of closed loops, with no period given. The plant is stepped here by hand."""

import numpy as np
import pytest
from pytest import approx

from core import Project, run_study
from tests.support.plants import dataset

GAINS, POLES, DELAYS = np.array([[-1.2, 0.5], [0.6, 2.0]]), np.exp(-1 / np.array([[15, 20], [8, 10]])), (3, 1)
PROJECT = Project.model_validate(
    {
        "format": 1,
        "sample_time": 1,
        "outputs": {"y0": {"max": 11, "price": 10}, "y1": {"min": 9, "max": 11}},
        "inputs": {name: {"min": 2, "max": 8} for name in ("u0", "u1")},
        "studies": {"model": {"kind": "identify"}, "benefit": {"kind": "benchmark", "draws": 0, "every_rung": False}},
    }
)


def record(tests, rows=7000):
    """`tests` are the rows in which each input is stepped."""
    generator, y, u = np.random.default_rng(2), np.zeros((rows, 2)), np.zeros((rows, 2))
    effects, drift, total = np.zeros((2, 2)), np.zeros(2), np.zeros(2)
    steps = np.repeat(generator.uniform(-0.8, 0.8, (rows, 2)), 70, axis=0)
    for k in range(rows):
        effects = POLES * effects + (1 - POLES) * GAINS * u[k - 1 - np.array(DELAYS), [0, 1]]
        drift = 0.98 * drift + generator.normal(0, 0.03, 2)
        y[k] = effects.sum(axis=1) + drift + generator.normal(0, 0.03, 2)
        manual = np.array([k in test for test in tests])
        total -= np.where(manual, 0, y[k] / 20)
        u[k] = np.where(manual, steps[k], np.array([-0.3, 0.2]) * (total - y[k]))
    return {"y0": y[:, 0] + 10, "y1": y[:, 1] + 10, "u0": u[:, 0] + 5, "u1": u[:, 1] + 5}


@pytest.mark.parametrize(
    "tests", [[range(2100)] * 2, [range(2100, 4200)] * 2, [range(700, 2100), range(2100, 3500)]], ids=str
)
def test_the_steps_are_found_and_feedback_does_not_bend_the_curves(tests):
    signals = record(tests)
    model = run_study(PROJECT, "model", dataset(signals))
    assert model.verdict != "withheld" and "A step test was found" in " ".join(model.findings)
    assert np.array([list(row.values()) for row in model.figures["gains"].values()]) == approx(GAINS, abs=0.2)
    assert all(curve[0] == 0 for row in model.figures["step_responses"].values() for curve in row.values())
    # Today's spread is that of the closed loops, and y0 can move up to 1.96 of it from its limit.
    routine = signals["y0"][4500:]
    shift = run_study(PROJECT, "benefit", dataset(signals)).figures["ladder"]["shift"]
    assert shift == approx(10 * (11 - 1.96 * routine.std() - routine.mean()), rel=0.05)


def test_a_coarse_output_in_automatic_is_no_step_test():
    signals = record([(), ()])
    signals |= {name: np.round(signals[name] * 12) / 12 for name in ("u0", "u1")}
    model = run_study(PROJECT, "model", dataset(signals))
    assert model.verdict == "withheld" and "step test was found" not in " ".join(model.findings)
