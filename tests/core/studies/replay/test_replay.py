"""The true plants here are stepped with SciPy's discretisation, and none of the product's model code."""

import numpy as np
import pytest
from pytest import approx
from scipy import signal

from core import open_project, run_study
from core.project.description import ReportSettings
from core.results.business_case import BusinessCase
from core.results.choices import choices_table
from tests.support.plants import closed_loop, dataset, drift, example, random_project, square_wave, to_identify

QUICK = {"kind": "replay", "draws": 0, "simulate": 6000}


def replayed(project, data=None, **settings):
    return run_study(project.edited({("studies", "r"): QUICK | settings}), "r", data)


@pytest.mark.usefixtures("one_mpc_tuning")
def test_a_pi_replay_matches_the_exact_variances_of_the_loop():
    """The column's exact spreads and its set-point shift are the method's reference values."""
    figures = replayed(example("column-model"), simulate=30_000).figures
    exact = {"top": 0.0847393, "bottom": 0.178624, "reflux": 0.0386, "steam": 0.0211}
    assert figures["today"]["replayed_stds"] == approx(exact, rel=0.03)
    assert figures["controllers"]["top-loop"]["money_per_hour"] == approx(13.8025, rel=1e-3)


@pytest.mark.parametrize("seed", range(3))
def test_no_controller_beats_the_benchmarks_best(seed):
    project = random_project(seed).edited({("controllers", "own"): {"kind": "dmc"}})
    figures, best = replayed(project).figures, run_study(project, "benefit").figures["ladder"]
    chance = 0.03 * abs(best["best"]) + 0.2 * (best["best"] - best["shift"])
    assert all(found["money_per_hour"] <= best["best"] + chance for found in figures["controllers"].values())
    assert figures["controllers"]["retuned"]["peak_sensitivity"] <= 1.6
    assert max(figures["controllers"]["mpc"]["violation_rates"][name] for name in project.outputs) < 0.07


def shaped(lead):
    """y0 overshoots or starts the wrong way, and is worth running near its limit."""
    project = random_project(0).edited({("outputs", "y0", "price"): 20, ("outputs", "y1", "price"): 0})
    changes = {("inputs", name, key): value for name in project.inputs for key, value in (("min", 2), ("max", 8))}
    changes |= {
        ("outputs", "y0", "max"): 11,
        ("outputs", "y0", "noise"): 0.4,
        ("outputs", "y0", "noise_correlation"): 0.99,
    }
    changes["responses", "y0", "u0"] = {"gain": 2, "lag": 12, "lag2": 3, "lead": lead, "delay": 1}
    changes["controllers", "loop0"] = {"kind": "pi", "output": "y0", "input": "u0", "gain": 0.05, "integral_time": 15}
    whole = {("responses", y, u, "delay"): 2 for y, u in (("y0", "u1"), ("y1", "u0"), ("y1", "u1"))}
    return project.edited(changes | whole)


def on_the_true_plant(project, law, samples, seed):
    """Outputs and inputs as deviations. `law` takes the sample's number and the readings."""
    generator, cells = np.random.default_rng(seed), []
    for row, output in enumerate(project.outputs):
        for column, source in enumerate(project.inputs):
            cell = project.responses[output][source]
            form = (
                np.trim_zeros([cell.gain * cell.lead, cell.gain], "f"),
                np.polymul([cell.lag, 1], np.trim_zeros([cell.lag2, 1], "f")),
            )
            b, a, _ = signal.cont2discrete(form, 1.0)
            cells.append((row, column, round(cell.delay), b[0, 1:].tolist(), a[1:].tolist(), [0.0, 0.0]))
    y = np.column_stack(
        [drift(o, samples, generator) + generator.normal(0, 0.03, samples) for o in project.outputs.values()]
    )
    u = np.zeros((samples + 9, 2))
    for k in range(samples):
        for row, column, delay, b, a, past in cells:
            now = sum(b[i] * u[k - 1 - delay - i, column] - a[i] * past[i] for i in range(len(a)))
            past[:], y[k, row] = (now, past[0]), y[k, row] + now
        u[k] = law(k, y[k])
    return y, u[:samples]


def pi(loops, setpoints):
    gains, times = (np.array([loop[key] for loop in loops]) for key in ("gain", "integral_time"))
    total = np.zeros(2)

    def law(k, y):
        total[:] += setpoints[k] - y
        return gains * (setpoints[k] - y + total / times)

    return law


@pytest.mark.parametrize("lead", [25, -6])
def test_the_proposed_settings_keep_their_promise_on_the_true_plant(lead):
    plant, generator = shaped(lead), np.random.default_rng(1)
    moves = np.column_stack([square_wave(1.2, 7000, generator) for _ in range(2)])
    y, u = on_the_true_plant(plant, pi([loop.model_dump() for loop in plant.controllers.values()], moves), 7000, 2)
    signals = dict(
        zip(["y0", "y1", "u0", "u1", "y0.SP", "y1.SP"], np.hstack([y + 10, u + 5, moves + 10]).T, strict=True)
    )
    figures = replayed(to_identify(plant), dataset(signals)).figures
    assert figures["controllers"]["today"]["loops"]["y0"]["gain"] == approx(0.05, rel=0.01)
    retuned = figures["controllers"]["retuned"]
    y_new, u_new = on_the_true_plant(plant, pi(list(retuned["loops"].values()), np.zeros((30_000, 2))), 30_000, 3)
    earned = true_money(plant, signals, np.append(y_new.std(axis=0), u_new.std(axis=0)))
    assert earned == approx(retuned["money_per_hour"], rel=0.2) and earned > 1.1 * figures["shift_per_hour"]

    mpc = figures["controllers"]["mpc"]
    y_new, u_new = on_the_true_plant(plant, dmc(plant, mpc, dataset(signals)), 8000, 4)
    values = np.hstack([y_new + 10, u_new + 5])[500:]
    prices, today = [v.price for v in plant.limited.values()], [signals[name].mean() for name in plant.limited]
    assert prices @ (values.mean(axis=0) - today) == approx(mpc["money_per_hour"], rel=0.2)
    assert np.mean(values[:, 0] > 11) < 0.06


def true_money(plant, signals, stds):
    from scipy.optimize import linprog

    variables, means = plant.limited.values(), [signals[name].mean() for name in plant.limited]
    gains = [[plant.responses[y][u].gain for u in plant.inputs] for y in plant.outputs]
    bounds = [(v.min + 1.96 * s - m, v.max - 1.96 * s - m) for v, s, m in zip(variables, stds, means, strict=True)]
    found = linprog([-v.price for v in variables], A_eq=np.hstack([-np.eye(2), gains]), b_eq=[0, 0], bounds=bounds)
    assert found.success
    return -found.fun


def dmc(plant, settings, data):
    """The controller as the engineer would set it up: on the identified curves, with the proposed tuning."""
    from core.control.dmc import Demands, Dmc, Tuning

    curves = run_study(to_identify(plant).edited({("studies", "i"): {"kind": "identify"}}), "i", data).figures[
        "step_responses"
    ]
    steps = np.array(
        [
            [np.pad(curves[y][u][:200], (0, max(200 - len(curves[y][u]), 0)), "edge") for u in plant.inputs]
            for y in plant.outputs
        ]
    )
    limits, weights, costs, concerns = (
        np.array(list(settings[key].values()))
        for key in ("move_limits", "move_weights", "lp_costs", "equal_concern_errors")
    )
    tuning = Tuning(settings["control_horizon"], limits, weights, settings["end_weight"], 0.01)
    controller = Dmc(
        steps.transpose(2, 0, 1), np.zeros(2, bool), concerns, np.ones(2, int), np.full(2, 6.0), tuning, np.zeros(2)
    )
    low, high = np.array(list(settings["limits"].values())).T - 10
    demands, last = (
        Demands(np.append(low, [-3, -3]), np.append(high, [3, 3]), np.ones(4, bool), np.zeros(2), costs),
        np.zeros((2, 2)),
    )

    def law(k, y):
        last[:] = last[1].copy(), controller.move(y, last[1], last[1] - last[0], demands)[0]
        return last[1]

    return law


@pytest.mark.usefixtures("one_mpc_tuning")
def test_feedforward_helps_the_mpc():
    def spread(measured):
        changes = {("disturbances", "feed", "measured"): measured, ("disturbances", "feed", "noise"): 0.2}
        changes |= {("inputs", name, "min"): 0.5 for name in ("reflux", "steam")} | {("outputs", "top", "noise"): 0.01}
        return replayed(example("column-model").edited(changes)).figures["controllers"]["mpc"]["stds"]

    assert spread(True)["bottom"] < 0.8 * spread(False)["bottom"]


def test_a_level_is_replayed():
    changes = {
        ("responses", "y1"): {
            "u1": {"gain": 0.05, "integrating": True, "delay": 1},
            "u0": {"gain": -0.03, "integrating": True},
        },
        ("controllers", "loop1"): {"kind": "pi", "output": "y1", "input": "u1", "gain": 1.5, "integral_time": 60},
    }
    project = random_project(0).edited(changes)
    figures = replayed(project, simulate=12_000).figures
    assert figures["today"]["replayed_stds"] == approx(figures["today"]["stds"], rel=0.1)
    assert all(
        0 < found["money_per_hour"] < 1.1 * figures["ideal_per_hour"] for found in figures["controllers"].values()
    )


@pytest.mark.usefixtures("one_mpc_tuning")
def test_wrong_loops_make_the_figure_rough_and_an_unstable_alternative_is_named():
    plant = example("column-model")
    data = dataset(closed_loop(plant, 3000, 1))
    wild = {"kind": "pi", "output": "top", "input": "reflux", "gain": 6, "integral_time": 2}
    result = replayed(
        plant.edited({("controllers", "bottom-loop", "gain"): -0.005, ("controllers", "wild"): wild}), data
    )
    assert result.verdict != "firm" and "Replayed under today's loops, bottom" in " ".join(result.verdict_reasons)
    assert result.figures["controllers"]["wild"]["money_per_hour"] is None and "Under wild" in " ".join(result.warnings)


@pytest.mark.usefixtures("one_mpc_tuning")
def test_tuning_that_is_already_good_is_said_to_be_and_has_its_proportional_band():
    project = shaped(0).edited({("outputs", "y0", "span"): 10, ("inputs", "u0", "span"): 4})
    first = replayed(project, travel=50).figures["controllers"]["retuned"]["loops"]
    assert first["y0"]["proportional_band"] == approx(100 / (first["y0"]["gain"] * 10 / 4))
    changes = {
        ("controllers", f"loop{n}", key): first[f"y{n}"][key] for n in (0, 1) for key in ("gain", "integral_time")
    }
    assert "about as good as any" in " ".join(replayed(project.edited(changes)).findings)


def test_gains_alone_are_not_enough():
    plant = example("column-model")
    gains = {("responses", y, u): {"gain": cell.gain} for y, row in plant.responses.items() for u, cell in row.items()}
    result = replayed(plant.edited(gains), dataset(closed_loop(plant, 1500, 1)))
    assert result.verdict == "withheld" and "needs lags and dead times" in result.headline


@pytest.mark.usefixtures("one_mpc_tuning")
def test_page_one_stands_on_the_replay_with_a_payback_for_each_choice():
    results = open_project("column").run("benefit").run("replay").results
    case = BusinessCase(results, ReportSettings(retune_cost=20_000, project_cost=150_000))
    replay, cells = results["replay"], {column.name: column.texts for column in choices_table(case.appraisal).columns}
    assert case.lead is replay and {name for name, _ in case.ranked_actions()} == {"replay"}
    assert replay.money_range[0] < replay.money_per_hour < results["benefit"].money_per_hour
    assert cells["Choice"] == ("Move the set points", "Retune the loops", "Install MPC")
    months = float(cells["Payback"][1].partition(" months")[0])
    assert months == approx(12 * 20_000 / (8000 * replay.choices[1].adds_per_hour), rel=0.04)
    assert sum(action.money_per_hour for action in replay.actions) == approx(replay.money_per_hour)
