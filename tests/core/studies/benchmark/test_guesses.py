"""A guess never makes a figure surer. The plant is simulated: y answers u with a gain of 2, and is tested weakly."""

import numpy as np
import pytest
from scipy.signal import lfilter

from core import Project, run_study
from tests.support.plants import dataset

GUESS = {"gain": 2.0, "lag": 5.0, "delay": 1.0}
PROJECT = Project().edited(
    {
        ("sample_time",): 1.0,
        ("outputs", "y"): {"max": 14, "price": 1},
        ("inputs", "u"): {"min": 0, "max": 10, "price": -1.4},
        ("studies", "b"): {"kind": "benchmark", "every_rung": False, "draws": 24, "next_step": False},
        ("studies", "b", "test_period"): [0, 599],
        ("studies", "b", "routine_period"): [600, 1499],
    }
)


def record(step):
    generator = np.random.default_rng(3)
    u = np.append(step * np.repeat(generator.choice([-1, 1], 20), 30), np.zeros(900))
    pole = np.exp(-1 / 5)
    noise = lfilter([0.2], [1, -0.8], generator.standard_normal(len(u)))
    return dataset({"u": 5 + u, "y": 10 + lfilter([0, 0, 2 * (1 - pole)], [1, -pole], u) + noise})


def width(result):
    low, high = result.money_range
    return high - low


def test_even_the_right_guess_is_no_surer_than_the_data():
    data = record(step=0.2)
    fitted = run_study(PROJECT, "b", data)
    guessed = run_study(PROJECT.edited({("responses", "y", "u"): GUESS}), "b", data)
    assert fitted.verdict == guessed.verdict == "rough"
    assert width(guessed) > 0.9 * width(fitted)


def test_a_guess_that_good_data_bears_out_is_firm():
    assert run_study(PROJECT.edited({("responses", "y", "u"): GUESS}), "b", record(step=2.0)).verdict == "firm"


@pytest.mark.parametrize(("error", "verdict"), [(None, "rough"), (0.02, "firm")])
def test_a_gain_that_the_data_cannot_check_is_rough_until_its_error_is_stated(error, verdict):
    project = PROJECT.edited({("responses", "y", "u"): GUESS, ("responses", "y", "u", "gain_error"): error})
    result = run_study(project, "b", record(step=0.0))
    assert result.verdict == verdict
    assert any("was typed, and the data cannot check it" in reason for reason in result.verdict_reasons) == (not error)


@pytest.mark.parametrize("kind", ["benchmark", "replay"])
def test_a_model_on_which_nothing_keeps_the_limits_that_the_plant_keeps_is_withheld(kind):
    """The loop leaves y with a spread of 0.1, which the typed dead time would make impossible."""
    generator = np.random.default_rng(0)
    upset = lfilter([0.1], [1, -0.9995], generator.standard_normal(1500))
    u = -np.append(0, upset[:-1]) / 2
    y = upset + 2 * u
    changes = {
        ("outputs", "y"): {"min": 9.6, "max": 10.4, "price": 1},
        ("responses", "y", "u"): {"gain": 2.0, "lag": 0.1, "delay": 40.0, "gain_error": 0.01},
        ("studies", "b"): {"kind": kind, "next_step": False},
    }
    result = run_study(PROJECT.edited(changes), "b", dataset({"u": 5 + u, "y": 10 + y}))
    assert result.verdict == "withheld"
    assert any("though today's do, so the model is wrong" in reason for reason in result.verdict_reasons)
