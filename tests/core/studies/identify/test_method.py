"""Identification against simulated plants whose step responses SciPy gives independently."""

import numpy as np
import pytest
from pytest import approx
from scipy import signal

from core import Project, run_study
from tests.support.blemished import NAMES, case
from tests.support.plants import COLUMN_MOVES, closed_loop, dataset, example, square_wave, to_identify

SHAPES = {
    "lead": ([40, 1], [60, 19, 1], 2),
    "inverse": ([-12, 1], [60, 19, 1], 0),
    "oscillating": ([1], [50, 3.5, 1], 3),
    "fast and slow": ([32, 1], [120, 62, 1], 1),
    "washout": ([25, 0], [100, 25, 1], 0),
    "third order": ([90, 4, 1], np.polymul([30, 3, 1], [20, 1]), 2),
    "long dead time": ([1], [6, 1], 70),
}


def through(shape, u):
    numerator, denominator, delay = shape
    b, a, _ = signal.cont2discrete((numerator, denominator), 1.0)
    return signal.lfilter(np.append(np.zeros(delay), b[0]), a, u)


def coloured(generator, rows, size):
    return signal.lfilter([size * 0.44], [1, -0.9], generator.standard_normal(rows))


def identified(signals, changes=None, **study):
    project = Project(
        sample_time=1,
        outputs={name: {} for name in signals if name.startswith("y")},
        inputs={name: {} for name in signals if name.startswith("u")},
        studies={"model": {"kind": "identify", **study}},
    )
    return run_study(project.edited(changes or {}), "model", dataset(signals))


def curve_of(result, length, output="y", source="u"):
    steps = result.figures["step_responses"][output][source]
    return np.interp(np.arange(length), np.arange(len(steps)), steps)


def gains_of(result):
    return np.array([[result.figures["gains"][y][u] for u in NAMES[2:]] for y in NAMES[:2]])


@pytest.mark.parametrize("name", SHAPES)
def test_responses_of_any_usual_shape(name):
    generator = np.random.default_rng(len(name))
    u = square_wave(1.0, 3000, generator, hold=(40, 200))
    result = identified({"y": 5 + 2 * through(SHAPES[name], u - u[0]) + coloured(generator, 3000, 0.1), "u": u})
    true = 2 * through(SHAPES[name], np.ones(400))
    assert np.abs(curve_of(result, 400) - true).max() < 0.06 * np.abs(true).max()
    assert result.verdict == "firm" and result.money_per_hour is None and not result.left_out
    assert {"gain", "lag"} <= set(result.figures["responses"]["y"]["u"])


def test_an_effect_within_the_sample_is_no_feedback():
    generator = np.random.default_rng(0)
    u = generator.standard_normal(2000)
    result = identified({"y": signal.lfilter([0.6], [1, -0.7], u) + coloured(generator, 2000, 0.1), "u": u})
    assert result.figures["input_movement"] == {"u": "free"}
    assert curve_of(result, 30) == approx(2 * (1 - 0.7 ** np.arange(1, 31)), abs=0.05)


def test_data_without_noise_gives_the_gain():
    u = square_wave(1.0, 1500, np.random.default_rng(0), hold=(20, 60))
    result = identified({"y": through(([2], [10, 1], 2), u - u[0]), "u": u})
    assert result.figures["gains"]["y"]["u"] == approx(2, rel=0.005)


@pytest.mark.parametrize("shape", [([2], [8, 1], 60), ([2], [1e-3, 1], 0)])
def test_quick_steps_are_no_feedback(shape):
    generator = np.random.default_rng(1)
    u = square_wave(1.0, 2000, generator, hold=(20, 60))
    y = through(shape, u) if shape[2] else 2 * u
    result = identified({"y": y + coloured(generator, 2000, 0.2), "u": u})
    assert result.verdict == "firm" and result.figures["gains"]["y"]["u"] == approx(2, rel=0.08)


def test_a_loop_whose_reading_is_logged_rarely_is_still_feedback():
    known = case("plain", 4, moves=False)
    signals = {name: known.data.tag(tag).values for name, tag in zip(("y1", "y2", "u1", "u2"), NAMES, strict=True)}
    signals |= {name: np.repeat(signals[name][::10], 10) for name in ("y1", "y2")}
    assert identified(signals).verdict == "withheld"


def test_a_coarse_reading_is_not_taken_for_compression():
    generator = np.random.default_rng(2)
    u = square_wave(1.0, 2000, generator, hold=(30, 90))
    y = 0.4 * np.round((through(([2], [10, 1], 2), u) + coloured(generator, 2000, 0.1)) / 0.4)
    result = identified({"y": y, "u": u})
    assert result.verdict == "firm" and result.figures["gains"]["y"]["u"] == approx(2, rel=0.05)


def test_a_ramp_is_recognised():
    generator = np.random.default_rng(1)
    u = square_wave(1.0, 2500, generator, hold=(40, 120))
    y = np.cumsum(0.05 * np.append(np.zeros(3), u)[:2500] + 0.01 * generator.standard_normal(2500))
    result = identified({"y": y + 0.02 * generator.standard_normal(2500), "u": u})
    assert result.figures["responses"]["y"]["u"]["integrating"] and "fitted as a ramp" in result.findings[0]
    assert result.figures["gains"]["y"]["u"] == approx(0.05, rel=0.04)


def test_a_weak_effect_stays_uncertain_and_gets_a_test():
    held = 0
    for seed in range(10):
        generator = np.random.default_rng(seed)
        u1, u2 = (square_wave(size, 1500, generator, hold=(60, 160)) for size in (1.0, 1.0))
        y = through(([1], [15, 1], 2), u1 + 0.3 * u2) + coloured(generator, 1500, 0.9)
        result = identified({"y": y, "u1": u1, "u2": u2})
        low, high = result.figures["gain_ranges"]["y"]["u2"]
        held += low < 0.3 < high
        assert result.figures["gains"]["y"]["u2"] != 0 and high - low > 0.15
        if result.figures["grades"]["y"]["u2"] == "poor":
            assert result.verdict != "firm" and any("step u2 up and down by" in a.text for a in result.actions)
    assert held >= 7


@pytest.mark.parametrize("kind", ["overshoot", "inverse", "spikes", "input spikes", "analyser"])
def test_gains_under_feedback(kind):
    known = case(kind, 1)
    result = run_study(known.project, "model", known.data)
    assert gains_of(result) == approx(known.gains, rel=0.2)
    assert any("new reading only every 8 min" in finding for finding in result.findings) == (kind == "analyser")


@pytest.mark.parametrize("kind", ["plain", "spikes", "analyser", "overshoot"])
def test_routine_data_is_withheld_but_its_best_fit_is_shown(kind):
    known = case(kind, 2, rows=2000, moves=False)
    result = run_study(known.project, "model", known.data)
    assert result.verdict == "withheld" and set(result.figures["input_movement"].values()) == {"feedback"}
    assert {grade for row in result.figures["grades"].values() for grade in row.values()} == {"poor"}


def test_a_trace_of_feedback_is_no_refusal():
    generator = np.random.default_rng(3)
    u, y, free = np.zeros(6000), np.zeros(6000), generator.standard_normal(6000)
    noise = coloured(generator, 6000, 0.5)
    for k in range(1, 6000):
        y[k] = 0.8 * (y[k - 1] - noise[k - 1]) + 0.3 * u[k - 1] + noise[k]
        u[k] = free[k] - 0.15 * y[k - 1]
    result = identified({"y": y, "u": u})
    assert result.verdict == "firm" and result.figures["gains"]["y"]["u"] == approx(1.5, rel=0.08)


def test_typing_a_gain_changes_no_other_cell_and_a_wrong_one_is_named():
    column = example("column-model")
    data = dataset(closed_loop(column, 4000, 0, COLUMN_MOVES))
    project = to_identify(column).edited({("studies", "benefit"): {"kind": "identify"}})
    typed = {("responses", "top"): {"reflux": {"gain": 25.0}, "steam": {"identify": True}}}
    free, mixed = (run_study(each, "benefit", data) for each in (project, project.edited(typed)))
    assert mixed.figures["gains"] == {**free.figures["gains"], "top": free.figures["gains"]["top"] | {"reflux": 25.0}}
    assert "reflux on top is typed as 25, which the data contradicts" in " ".join(mixed.verdict_reasons)


def test_a_fixed_sign_is_kept():
    generator = np.random.default_rng(5)
    u1, u2 = (square_wave(1.0, 1500, generator, hold=(60, 160)) for _ in range(2))
    signals = {"y": through(([1], [15, 1], 2), u1) + coloured(generator, 1500, 0.3), "u1": u1, "u2": u2}
    for sign, side in (("positive", 1), ("negative", -1)):
        row = {name: {"identify": True, "sign": sign} for name in ("u1", "u2")}
        result = identified(signals, {("responses", "y"): row})
        assert all(side * gain > 0 for gain in result.figures["gains"]["y"].values())
        assert min(side * end for end in result.figures["gain_ranges"]["y"]["u2"]) >= 0
        assert any("fixed as negative" in reason for reason in result.verdict_reasons) == (side < 0)


def test_several_periods_leave_out_what_lies_between():
    generator = np.random.default_rng(6)
    u = square_wave(1.0, 3000, generator, hold=(40, 100))
    y = through(([2], [10, 1], 1), u) + coloured(generator, 3000, 0.1)
    y[1000:2000] *= -1
    result = identified({"y": y, "u": u}, test_period=[0, 990], more_periods=[[2010, 2999]], settling_time=70)
    assert result.figures["gains"]["y"]["u"] == approx(2, rel=0.04) and result.figures["settling_time"] == 70
    assert min(result.sections[2].blocks[1].columns[1].numbers) > 80


def test_a_settling_time_that_is_too_short_is_named():
    generator = np.random.default_rng(7)
    u = square_wave(1.0, 2000, generator, hold=(80, 200))
    result = identified(
        {"y": through(([2], [30, 1], 1), u) + coloured(generator, 2000, 0.05), "u": u}, settling_time=30
    )
    assert result.verdict != "firm" and any("still moving" in reason for reason in result.verdict_reasons)


def test_near_collinear_inputs_are_named():
    generator = np.random.default_rng(8)
    u1, u2 = (square_wave(1.0, 2500, generator, hold=(40, 120)) for _ in range(2))
    mixes = {"y1": u1 + 0.9 * u2, "y2": u1 + 0.95 * u2}
    signals = {name: through(([1], [8, 1], 1), mix) + coloured(generator, 2500, 0.02) for name, mix in mixes.items()}
    (pair,) = identified(signals | {"u1": u1, "u2": u2}).figures["collinear_pairs"]
    assert pair["inputs"] == ["u1", "u2"] and pair["relative_gain"] == approx(0.95 / 0.05, rel=0.25)


def test_an_input_that_never_moved_has_no_gain():
    generator = np.random.default_rng(9)
    u = square_wave(1.0, 1000, generator, hold=(40, 100))
    result = identified({"y": through(([2], [10, 1], 1), u) + coloured(generator, 1000, 0.1), "u1": u, "u2": 0 * u})
    assert result.figures["gains"]["y"] == {"u1": approx(2, rel=0.05), "u2": None}
    assert "u2 never moved" in result.verdict_reasons[0]


@pytest.mark.parametrize("seed", range(1, 6))
def test_a_drift_under_feedback_is_not_taken_for_a_slow_tail(seed):
    known = case("drift", seed)
    result = run_study(known.project, "model", known.data)
    gains, ranges = gains_of(result), result.figures["gain_ranges"]
    reaches = np.array([[np.ptp(ranges[y][u]) / 2 for u in NAMES[2:]] for y in NAMES[:2]])
    assert np.diag(gains) == approx(np.diag(known.gains), rel=0.15)
    assert (np.abs(gains - known.gains) < 2 * reaches).all()


def two_loops(seed, ramps, feed_size):
    """PI loops with set-point moves, against a drift and a wandering feed. y1 is a level if it `ramps`."""
    generator, rows = np.random.default_rng(seed), 4000
    gains, pole = np.array([[2.0, -1.0], [0.9, -1.8]]), np.exp(-1 / 14)
    walks = generator.standard_normal((rows, 3)).cumsum(axis=0)
    upsets = np.column_stack([coloured(generator, rows, 0.25) for _ in range(2)]) + 0.03 * ramps * walks[:, :2]
    upsets += feed_size * np.outer(through(([1], [10, 1], 2), walks[:, 2]), [0.8, -0.5])
    targets = np.column_stack([np.where(np.arange(rows) // hold % 2, 1.1, -1.1) for hold in (150, 215)])
    tuning, resets = np.array([0.5, -0.9 if ramps else -0.5]), np.array([14, 150 if ramps else 14])
    y, u, lags, summed, level = np.zeros((rows, 2)), np.zeros((rows, 2)), np.zeros(2), np.zeros(2), 0.0
    for k in range(rows):
        level += 0.02 * (lags[1] + 0.3 * upsets[k, 1])
        y[k] = generator.normal([lags[0] + upsets[k, 0], level if ramps else lags[1] + upsets[k, 1]], [0.06, 0.02])
        summed += (targets[k] - y[k]) / resets
        u[k] = tuning * (targets[k] - y[k] + summed)
        lags = pole * lags + (1 - pole) * gains @ u[k - 2]
    columns = np.column_stack([y, u, targets, walks[:, 2]]).T + 50
    signals = dict(zip(("y0", "y1", "u0", "u1", "s0", "s1", "feed"), columns, strict=True))
    changes = {
        ("outputs", "y0"): {"setpoint_tag": "s0"},
        ("outputs", "y1"): {"setpoint_tag": "s1", "integrating": ramps},
    }
    result = identified(signals, changes | ({("disturbances", "feed"): {}} if feed_size else {}))
    found = np.array([[result.figures["gains"][output][source] for source in ("u0", "u1")] for output in ("y0", "y1")])
    return result.verdict, found, gains * [[1], [0.02 if ramps else 1]]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("ramps", "feed_size"), [(True, 0.0), (False, 0.2)], ids=["drifting level", "wandering feed"])
def test_inputs_that_wander_still_give_the_gains(seed, ramps, feed_size):
    verdict, found, true = two_loops(seed, ramps, feed_size)
    assert verdict != "withheld" and found == approx(true, rel=0.25)
