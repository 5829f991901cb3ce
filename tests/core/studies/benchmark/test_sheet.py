"""The numbers on a control-room sheet and in a proposed test, against ones worked by hand."""

import re
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from core.benefit.handles import must_stay
from core.benefit.outlook import outlook_of
from core.benefit.whole_prize import drawn_on_curves
from core.identification.judging.next_test import mending_tests
from core.model.transform import Straight
from core.presentation.next_step import sheet, watch_table
from core.presentation.plan import plan_summary
from core.results.ledger import Ledger
from core.results.wording import Wording
from core.surface.next_step import Move, Names, NextStep, Watch
from core.surface.plan import Rehearsal, plan_of
from tests.support import curved
from tests.support.curved import assessed
from tests.support.plants import example


def test_the_second_input_of_a_split_range_and_a_fixed_mean_are_never_moved():
    column = example("column-model")
    assert not must_stay(column).any()
    assert list(must_stay(column.edited({("inputs", "reflux", "fixed_mean"): True}))) == [False, False, True, False]
    split = column.edited({("controllers", "top-loop", "split_input"): "steam"})
    assert list(must_stay(split)) == [False, False, False, True]


def test_the_sheet_says_which_way_is_wrong():
    watches = [
        Watch("top", 96.0, 95.8, None, 0.1, limit=95.5, is_high_limit=False),
        Watch("bottom", 1.0, 2.0, (1.8, 2.2), 0.1, limit=2.5),
        Watch("steam", 1.7, 1.6, None, 0.1),
        Watch("reflux", 2.0, 2.3, (2.2, 2.4), 0.1, is_a_cost=True),
    ]
    low, high, priced, cost = watch_table(example("column-model"), watches).columns[-1].texts
    assert "below 95.5" in low and "above 2.5" in high and "risen" in priced and "above 2.4" in cost


def test_the_sheet_shows_each_stage_of_a_small_move():
    step = NextStep([Move("bottom", 1.64, 1.58, scale=1.5)], stages=3, wait=60, watches=[], gain=1, gain_range=None)
    table, _ = sheet(example("column-model"), step)
    assert [float(column.texts[0]) for column in table.columns[3:]] == approx([1.64, 1.62, 1.60, 1.58])


def test_a_test_costs_its_worst_hourly_loss_for_its_whole_length():
    names = Names({"top": Straight()}, {"top": Straight()})
    rehearsal = Rehearsal(np.full(10, -30.0), np.full((10, 1), 0.01), np.zeros((1, 3, 48)))
    plan = plan_of(np.array([[1.0], [2.0], [1.0], [2.0]]), 150.0, rehearsal, names)
    ledger = Ledger("$", 8000)
    text = Wording(ledger, {}).text(plan_summary(example("column-model"), plan, ledger))
    assert "4 holds of 2.5 hours each, and takes 10 hours" in text and "no more than $300 in all" in text


def test_on_a_curved_plant_the_step_goes_at_most_a_fifth_beyond_the_test():
    outlook = outlook_of(assessed("knee"), 1)
    tested = curved.case("knee", 11)[1].tag("held.SP").values
    assert outlook.search.region.lowest[0] == approx(tested.min() - 0.2 * np.ptp(tested))


def test_a_plant_that_has_shown_itself_straight_may_go_further():
    tested = curved.case("straight", 11)[1].tag("held.SP").values
    assert outlook_of(assessed("straight"), 1).search.region.highest[0] == approx(tested.max() + 0.3 * np.ptp(tested))


def test_a_spread_that_grows_costs_its_back_off_at_the_shadow_price():
    assessment = assessed("straight")
    outlook = outlook_of(assessment, 1)
    point = assessment.ladder.shift
    surfaces = outlook.draws.curves_only

    def gains_with(growth):
        weights = np.zeros_like(surfaces.log_spread_weights)
        weights[:, 0, 0] = growth / (point.means[0] - assessment.baseline.means[0])
        draws = replace(outlook.draws, curves_only=replace(surfaces, log_spread_weights=weights))
        return drawn_on_curves(replace(outlook, draws=draws), point, np.array([point.gain]))

    cost = 1.96 * point.stds[0] * np.expm1(0.05) * point.high_prices[0]
    assert np.median(gains_with(0.0) - gains_with(0.05)) == approx(cost, rel=0.02)


@pytest.mark.parametrize("limit", [52.5, 53.5])
def test_steps_by_hand_leave_the_output_its_back_off(limit):
    assessment = assessed("straight", max=limit)
    [advice] = mending_tests(assessment.project, assessment.identification, [("held", "flow")])
    size = float(re.search(r"up and down by ([\d.]+)", str(advice))[1])
    open_loop_spread = 1.2 * np.sqrt(curved.UPSET_LAG / (curved.UPSET_LAG + curved.LAG))
    assert 0 < size / 2 <= limit - 50 - 1.96 * open_loop_spread + 0.3
