"""What an engineer types in, and the checks that stand behind it. Each expected value is worked out by hand."""

from dataclasses import replace
from types import SimpleNamespace
from unittest.mock import patch

import numpy as np
import pytest
from pytest import approx

from core import Progress, run_study
from core.benefit.assessment import assess
from core.control.dmc_control import DmcControl
from core.control.pi_control import PiControl
from core.studies.replay.computing.bench import Bench
from core.studies.replay.settings import Settings
from core.studies.replay.wording.doubts import _implausible_draws
from tests.support.plants import closed_loop, dataset, heater


def bench_of(project, data=None):
    settings = Settings(simulate=1000, draws=0)
    ideal = assess(project, settings, data, Progress())
    return Bench.of(ideal, ideal.ladder, settings)


@pytest.fixture(scope="module")
def watched():
    """The result, and each plant that an MPC ran on."""
    plants = []
    run = DmcControl.run

    def noting(control, plant, *others):
        plants.append(plant)
        return run(control, plant, *others)

    bold = {"kind": "pi", "output": "y", "input": "u", "gain": 1.55, "integral_time": 6}
    project = heater().edited({("controllers", "bold"): bold, ("responses", "y", "u", "gain_error"): 0.5})
    with patch.object(DmcControl, "run", noting):
        return run_study(project, "r"), plants


@pytest.fixture
def result(watched):
    return watched[0]


def first_row(result, title):
    blocks = [block for section in result.sections for block in section.blocks]
    table = next(block for block in blocks if block.title == title)
    return {column.heading: column.numbers[0] for column in table.columns if column.numbers is not None}


def test_todays_settings_are_given_in_minutes_seconds_and_percent_of_span(result):
    """An error of 40 moves u by its span of 20, and 40 is 80 % of y's span."""
    row = first_row(result, "PID settings")
    assert (row["Integral time (min)"], row["Or (s)"]) == approx((6, 360))
    assert (row["Proportional band (%)"], row["Gain in spans (%/%)"]) == approx((80, 1.25))


def test_the_mpcs_limits_lie_in_order_inside_the_plants(result):
    row = first_row(result, "MPC: outputs")
    low, high = result.figures["controllers"]["mpc"]["limits"]["y"]
    assert (row["Low limit to set"], row["High limit to set"]) == (low, high)
    assert 7 <= low < 10 < high < 12


def test_a_valve_leaves_its_stop_as_soon_as_the_upset_ends():
    bench = bench_of(heater())
    outputs = np.zeros((1000, 1))
    outputs[100:600] = -30  # three times what the valve can make up
    control = PiControl(bench.model, bench.program, [bench.project.controllers["loop"]], bench.baseline.means)
    valve = control.run(bench.plant, replace(bench.whole, outputs=outputs), Progress()).values[:, 1]
    assert valve[590] == 10
    assert valve[602] < 10
    assert valve[700] == approx(5, abs=0.01)


def test_todays_loop_gives_back_the_record_sample_by_sample_on_any_plant():
    """Each plant has the upsets that would have given this record, so the same loop must give it again."""
    project = heater()
    signals = closed_loop(project, 600, seed=1)
    bench = bench_of(project, dataset(signals))
    control = PiControl(bench.model, bench.program, [project.controllers["loop"]], bench.baseline.means)
    recorded = np.column_stack([signals["y"], signals["u"]])[bench.whole.rows][200:]
    for plant in (bench.plant, bench.plant.varied(gains=0.6)):
        run = control.run(plant, plant.upsets_behind(bench.whole, bench.plant), Progress())
        assert (run.values[200:] - recorded).std(axis=0) == approx([0, 0], abs=0.01)


def test_the_mpc_is_tuned_on_a_stronger_and_later_plant(watched):
    samples = np.arange(20)
    stressed = 1.2 * 2 * -np.expm1(-(samples - 3).clip(min=0) / 6)
    assert sum(np.allclose(plant.steps[:20, 0, 0], stressed) for plant in watched[1]) >= 6


def test_drawn_plants_on_which_a_loop_is_unstable_are_counted(result):
    """The bold loop's gain margin is about 1.1, and half of the draws raise the plant's gain, by up to 40 %."""
    assert 1 <= result.figures["controllers"]["bold"]["unstable_draws"] <= 4
    assert result.figures["controllers"]["today"]["unstable_draws"] == 0
    assert "Under bold" in " ".join(result.warnings)


@pytest.mark.usefixtures("one_mpc_tuning")
def test_new_set_points_alone_are_rough_where_todays_loops_fail_on_drawn_plants():
    today = SimpleNamespace(unstable=7, drawn=np.zeros(20))
    (doubt,) = _implausible_draws(SimpleNamespace(outcomes={"today": today}), SimpleNamespace(outcome=None))
    assert doubt.verdict == "rough" and "7 of the 20" in doubt.reason
