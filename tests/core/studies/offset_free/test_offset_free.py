"""The two reactors of Vaccari et al. against the values in docs/validation.md, and what goes beyond them."""

from functools import cache

import numpy as np
import pytest
from pytest import approx

from core import Cancelled, InputError, Progress, Project, run_study
from core.studies.offset_free.settings import TITLES
from tests.support.plants import example

PRACTICAL = list(TITLES)[2:]


def studied(name, changes=None, **keys):
    edits = {("studies", "mismatch", key): value for key, value in keys.items()}
    return run_study(example(name).edited(edits | (changes or {})), "mismatch")


@cache
def series(interval):
    return studied("series-reactor", update_every=interval, first_update=15)


@cache
def williams_otto():
    return studied("williams-otto")


def test_the_series_reactors_optima():
    figures = series(15).figures
    plant, model = figures["plant_optimum"], figures["model_optimum"]
    assert (plant["inputs"]["feed"], *plant["outputs"].values()) == approx((1.04298, 0.51052, 0.46709), abs=1e-4)
    assert plant["cost"] == approx(-0.905678, abs=1e-5)
    assert (model["inputs"]["feed"], model["plant_cost"], model["predicted_cost"]) == approx(
        (0.54104, -0.74451, -0.05656), abs=1e-4
    )
    assert [row["feed"] for row in figures["true_modifier"].values()] == approx([0.029577, -0.118598], rel=1e-3)
    none, exact = figures["estimators"]["none"], figures["estimators"]["exact"]
    assert none["final_inputs"]["feed"] == approx(1.7213, abs=2e-3) and none["final_gap_percent"] == approx(
        18.58, abs=0.1
    )
    assert exact["final_inputs"]["feed"] == approx(1.0430, abs=1e-3)
    assert (none["convergence_time"], exact["convergence_time"]) == (None, 0.5)
    assert series(15).money_per_hour == approx(60 * (0.905678 - 0.73738), rel=1e-3)


@pytest.mark.parametrize(("interval", "times"), [(15, [22.5, 33.75, 22.5, 30]), (5, [10, 13.75, 10, 12.5])])
def test_every_estimator_finds_the_series_reactors_optimum(interval, times):
    found = [series(interval).figures["estimators"][name] for name in PRACTICAL]
    assert all(each["final_gap_percent"] < 0.1 and each["failures"] == 0 for each in found)
    assert [each["convergence_time"] for each in found] == times


def test_williams_otto_without_noise():
    figures = williams_otto().figures
    plant, model, found = figures["plant_optimum"], figures["model_optimum"], figures["estimators"]
    assert list(plant["inputs"].values()) == [approx(293.587, abs=0.05), approx(89.990, abs=0.01)]
    assert list(model["inputs"].values()) == [approx(292.242, abs=0.05), approx(78.409, abs=0.01)]
    assert (plant["cost"], model["plant_cost"]) == (approx(-11594.25, abs=0.05), approx(-9075.54, abs=1))
    true = [value for row in figures["true_modifier"].values() for value in row.values()]
    assert true == approx([-6.9596e-4, 9.9878e-3, -6.7512e-4, 5.2885e-3], rel=1e-3)
    assert list(found["none"]["final_inputs"].values()) == [approx(278.93, abs=0.2), approx(77.67, abs=0.05)]
    assert found["none"]["final_gap_percent"] == approx(20.27, abs=0.1)
    assert list(found["exact"]["final_inputs"].values()) == [approx(293.59, abs=0.1), approx(89.99, abs=0.02)]
    for name, (flow, temperature) in {
        "broyden-modifier": (292.71, 90.10),
        "regression-modifier": (294.71, 90.20),
    }.items():
        assert list(found[name]["final_inputs"].values()) == [approx(flow, abs=6), approx(temperature, abs=1)]
        assert found[name]["final_gap_percent"] < 0.1
    assert figures["best_estimator"] == "regression-modifier"


def test_realised_profit_is_kept_apart_from_the_steady_gap():
    """Drawing down the reactor's contents lets even the ideal controller average 0.2 % above the optimum."""
    exact = {column.name: column.numbers for column in williams_otto().traces[1].columns}
    assert exact["Steady loss"].min() > -1e-6 and -0.004 < exact["Realised loss"].mean() / 11594.25 < 0


def gaps_by_seed(result, estimator="regression-modifier"):
    return result.figures["estimators"][estimator]["gap_percent_by_seed"]


def test_regression_copes_better_with_noise():
    result = studied("williams-otto", estimators=PRACTICAL[2:], noise_factor=1, averaging=1, seeds=10, transients=False)
    broyden, regression = (np.median(gaps_by_seed(result, name)) for name in PRACTICAL[2:])
    assert regression < min(1.5, broyden)
    assert result.money_range[0] < result.money_per_hour < result.money_range[1]


def test_a_seed_gives_the_same_run_in_any_process():
    short = {"estimators": PRACTICAL[3:], "noise_factor": 1, "update_every": 5, "first_update": 5, "simulate": 25}
    in_workers = studied("williams-otto", seeds=4, **short)
    alone = studied("williams-otto", seeds=1, seed=3, **short)
    assert gaps_by_seed(alone)[0] == approx(gaps_by_seed(in_workers)[2], rel=1e-6)


def series_optimum(k1, price):
    """By the closed form of the steady state."""
    feed = np.linspace(0.01, 2, 200_001)
    return feed[np.argmax(feed * (price * k1 * feed / ((feed + k1) * (feed + 0.05)) - 1))]


def test_a_price_and_then_a_parameter_change_midway():
    result = run_study(example("series-reactor"), "changes")
    feeds = {column.name: column.numbers for column in result.traces[1].columns}["feed"]
    assert feeds[[230, 430, -1]] == approx(
        [series_optimum(1, 4), series_optimum(1, 3), series_optimum(0.7, 3)], abs=1e-3
    )
    assert result.figures["estimators"]["regression-modifier"]["final_gap_percent"] < 0.1


def test_an_output_limit_holds_on_the_plant():
    outputs = {("outputs",): {"left": {"equation": "cA", "max": 0.45}, "made": {"equation": "cB"}}}
    figures = studied("series-reactor", outputs, estimators=["regression-modifier"]).figures
    for point in (
        figures["plant_optimum"]["inputs"],
        *(each["final_inputs"] for each in figures["estimators"].values()),
    ):
        assert point["feed"] == approx(0.45 / 0.55, abs=1e-3)  # at rest cA = feed / (feed + 1)


UNSTABLE = Project(
    sample_time=0.2,
    states={"x": {"rate": "0.3*x - gain*u", "nominal": 1}},
    inputs={"u": {"min": -3, "max": 3, "nominal": 0.3}},
    parameters={"gain": 1},
    plant={"parameters": {"gain": 1.3}},
    economics={"cost": "(x - 2)^2 + 8*u^2"},
    controllers={"economic": {"kind": "economic", "horizon": 20}},
    studies={"s": {"kind": "offset-free", "simulate": 900, "update_every": 70}},
)


def test_an_unstable_model_gets_a_kalman_filter_and_still_learns():
    figures = run_study(UNSTABLE, "s").figures
    plant_gain, model_gain = 1.3 / 0.3, 1 / 0.3
    assert figures["observer"] == "kalman"
    final = {name: each["final_inputs"]["u"] for name, each in figures["estimators"].items()}
    assert final["none"] == approx(2 * model_gain / (model_gain * plant_gain + 8), rel=1e-3)
    assert final["exact"] == approx(2 * plant_gain / (plant_gain**2 + 8), rel=1e-3)
    assert figures["estimators"]["regression-modifier"]["steady_loss"] < 0.05 * figures["mismatch_loss"]
    with pytest.raises(InputError, match="Choose the Kalman filter"):
        run_study(UNSTABLE.edited({("studies", "s", "observer"): "deadbeat"}), "s")


def test_the_kalman_filter_settles_where_the_deadbeat_observer_does():
    found = studied(
        "series-reactor", observer="kalman", estimators=["regression-modifier"], update_every=30, simulate=700
    )
    assert found.figures["estimators"]["none"]["final_inputs"]["feed"] == approx(1.7213, abs=2e-3)
    assert found.figures["estimators"]["regression-modifier"]["final_gap_percent"] < 0.1


def test_stepping_again_frees_learning_that_has_stalled():
    keys = {"estimators": ["regression-modifier"], "least_move": 0.2, "simulate": 600}
    stalled, freed = (
        studied("series-reactor", re_excite=again, **keys).figures["estimators"]["regression-modifier"]
        for again in (False, True)
    )
    assert freed["final_gap_percent"] < stalled["final_gap_percent"] / 3


def test_m_is_proposed_from_the_models_settling_time():
    """At its optimum the model's slowest rate is feed + k2 = 0.941 a minute, and 2 % remains after ln 50 of those."""
    assert series(15).figures["proposed_update_every"] == np.ceil(np.log(50) / 0.94104 / 0.25)


def test_the_initial_steps_are_priced_from_the_traces():
    result = series(15)
    none, learning = ({c.name: c.numbers for c in result.traces[index].columns}["Realised loss"] for index in (0, 5))
    found, behind = result.figures["estimators"]["regression-modifier"], 0.25 * np.cumsum(learning - none)
    repaid = round(found["initial_steps_repaid_at"] / 0.25)
    assert found["initial_steps_cost"] == approx(behind[29]) and behind[repaid - 2] > 0 >= behind[repaid - 1 :].max()


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (
            {("plant", "outputs", "purity"): {"equation": "cP"}},
            r"do not match the model's \(cP and cE\): the model has no output purity",
        ),
        ({("plant", "states", "cE"): None}, "the plant does not give cE"),
        ({("plant", "parameters", "k1O"): 1}, "k1O is used nowhere. Did you mean 'k10'"),
        ({("inputs", "T", "max"): None}, "missing for T"),
        ({("studies", "mismatch", "simulate"): 40}, "initial steps alone last until sample 45"),
        ({("studies", "mismatch", "scenario"): [{"parameter": "pQ", "value": 1}]}, "no parameter 'pQ'"),
    ],
)
def test_faults_are_named(changes, words):
    with pytest.raises(InputError, match=words):
        studied("williams-otto", changes)


def test_a_plant_with_other_state_names_is_matched_by_its_outputs():
    states = {"a": {"rate": "feed*(1 - a) - a"}, "b": {"rate": "a - (feed + 0.05)*b"}}
    plant = {"states": states, "outputs": {"yA": {"equation": "a"}, "yB": {"equation": "b"}}}
    changes = {("plant",): plant, ("outputs",): {"yA": {"equation": "cA"}, "yB": {"equation": "cB"}}}
    assert studied("series-reactor", changes, estimators=PRACTICAL[3:]).money_per_hour == approx(
        series(15).money_per_hour, rel=1e-3
    )


def test_cancel_reaches_the_worker_processes():
    progress = Progress(lambda fraction, message: message == "Simulating" and progress.cancel())
    with pytest.raises(Cancelled):
        run_study(example("williams-otto").edited({("studies", "noisy", "simulate"): 100_000}), "noisy", None, progress)
