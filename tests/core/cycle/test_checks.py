"""Actions checked on a simulated dryer, where a shift of the moisture earns exactly its price."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from core import Workspace
from core.cycle.advice import gist, unlisted_advice
from core.cycle.follow_up import FollowUp
from core.cycle.since_last_time import SinceLastTime
from core.data.dataset import Dataset
from tests.support.months import DRYER, PRICE, as_data, dryer


def done(day, text="Raise it", **keys):
    """Day 30 is 1 July."""
    return {"text": text, "status": "done", "done_on": f"{np.datetime64('2026-06-01') + day} 00:00", **keys}


def followed(frame, *actions, project=DRYER):
    return FollowUp.of(Workspace(project.edited({("actions",): list(actions)}), as_data(frame)))


def test_the_range_holds_the_truth_about_nine_times_in_ten_while_the_feed_drifts():
    records = (dryer(40, [(20, 0.2)], seed, feed_shift=3.0) for seed in range(20))
    checks = [followed(record, done(20)).checks[0] for record in records]
    assert sum(check.earned.bounds[0] < 0.2 * PRICE < check.earned.bounds[1] for check in checks) >= 16
    assert np.mean([check.earned.per_hour for check in checks]) == approx(0.2 * PRICE, rel=0.1)


def test_an_action_that_did_nothing_is_not_counted_and_one_that_lost_is():
    nothing = followed(dryer(60), done(30, promised=20))
    assert nothing.checks[0].finding == "not shown" and nothing.checks[0].falls_short and nothing.total is None
    loss = followed(dryer(60, [(30, -0.5)]), done(30))
    assert loss.checks[0].finding == "lost money" and loss.total.so_far == approx(-0.5 * PRICE * 30 * 24, rel=0.1)


def test_a_steady_drift_does_not_pass_for_a_gain():
    record = dryer(60)
    record["moisture"] += np.linspace(0, 0.8, len(record))
    assert followed(record, done(30)).checks[0].finding == "not shown"


def test_each_of_two_actions_gets_its_own_gain_and_the_total_is_what_the_plant_made():
    follow_up = followed(dryer(90, [(30, 0.4), (50, 0.8)]), done(50), done(30))
    assert [check.earned.per_hour for check in follow_up.checks] == approx([0.8 * PRICE, 0.4 * PRICE], rel=0.15)
    low, high = follow_up.total.so_far_range
    assert low < PRICE * 24 * (0.4 * 60 + 0.8 * 40) < high


def test_actions_close_together_share_one_gain():
    (check,) = followed(dryer(60, [(30, 0.3), (31, 0.3)]), done(30, promised=5), done(31, promised=7)).checks
    assert check.actions == (0, 1) and check.promised == 12
    assert check.earned.per_hour == approx(0.6 * PRICE, rel=0.1)


def test_a_fault_that_is_mended_twice_is_not_earned_twice():
    record = dryer(90, [(15, -1), (30, 1), (50, -1), (60, 1)])
    first = done(30, "Restore the limit from 5 to 6.", since="2026-06-16")
    again = done(60, "Restore the limit from 5.1 to 6.", since="2026-07-21")
    total = followed(record, first, again).total
    assert total.rate.per_hour == approx(PRICE, rel=0.1)
    assert total.so_far == approx(PRICE * 24 * (20 + 30), rel=0.1)


def test_money_from_breaking_a_limit_is_not_verified():
    follow_up = followed(dryer(60, [(30, 2.1)]), done(30))
    assert follow_up.total is None and "moisture has been beyond its limit" in str(follow_up.checks[0].reasons[0])


def test_a_shutdown_neither_earns_nor_counts_as_hours():
    record = dryer(60, [(30, 0.5)])
    record.loc["2026-06-10":"2026-06-14"] = 0.0
    record.loc["2026-07-10":"2026-07-19"] = 0.0
    (check,) = followed(record, done(30)).checks
    assert check.earned.per_hour == approx(0.5 * PRICE, rel=0.15) and check.hours == approx(20 * 24, rel=0.06)


@pytest.mark.parametrize(
    ("action", "reason"),
    [
        ({"status": "done"}, "Type when it was done"),
        ({"status": "done", "done_on": 20260701}, "as a date"),
        (done(38), "after it, and has 1.8"),
        (done(99), "after it, and has 0."),
        (done(1), "before it, and has 1."),
        (done(20, since="2026-07-01"), "before it, and has 0."),
    ],
)
def test_what_cannot_be_checked_says_why(action, reason):
    follow_up = followed(dryer(40), action)
    (table,) = SinceLastTime(follow_up).checks()
    assert follow_up.checks[0].finding == "not checked" and reason in table.columns[-1].texts[0]


def test_without_prices_or_data_nothing_is_checked():
    unpriced = followed(dryer(40), done(20), project=DRYER.edited({("outputs", "moisture", "price"): None}))
    assert unpriced.checks[0].reasons == ("No variable has a price.",)
    assert FollowUp.of(Workspace(unpriced.project)).checks[0].reasons == ("The project has no data.",)


def test_data_without_dates_is_checked_by_its_own_time():
    dated = as_data(dryer(40, [(20, 0.5)]))
    seconds = dated.tags[0].times - dated.tags[0].times[0]
    data = Dataset("", tuple(replace(tag, times=seconds) for tag in dated.tags), "seconds", dated.rows, dated.step)
    project = DRYER.edited({("time_unit",): "h", ("actions",): [{"status": "done", "done_on": 480}]})
    (check,) = FollowUp.of(Workspace(project, data)).checks
    assert check.earned.per_hour == approx(0.5 * PRICE, rel=0.15) and check.hours == approx(476, abs=1)


def test_advice_is_known_again_by_its_words_and_its_tags():
    assert gist("Move FIC-101 from -1.5 to 1,200 t/h. It costs $5.") == gist("Move FIC-101 from 2 to 3 t/h.")
    assert gist("Retune FIC-101.") != gist("Retune FIC-102.") and gist("Open u1.") != gist("Open u2.")
    workspace = Workspace(DRYER, as_data(dryer(30))).run("survey")
    first, *others = unlisted_advice(workspace)
    assert first.promised == workspace.results["survey"].actions[0].money_per_hour
    for status, offered in (("rejected", others), ("done", [first, *others])):
        text = "Move the set points now, with no new equipment: moisture from 5 to 5.5 %."
        listed = {"text": text, "status": status}
        assert unlisted_advice(replace(workspace, project=DRYER.edited({("actions",): [listed]}))) == offered
