"""The rounds on a simulated hill whose heat rides a limit, with and without a price for the time beyond it."""

from pytest import approx
from scipy.optimize import minimize_scalar
from scipy.stats import norm

from tests.support.hill import HEAT_SPREAD, ROUND, Hill

MOST_HEAT = 5.0
COST = 100.0


def hill_at(heat, cost):
    """It starts at the best point for that heat."""
    short = (7 - heat) / 2
    hill = Hill(start=(4 - short, 3 - short), most_heat=MOST_HEAT)
    hill.project = hill.project.edited({("outputs", "heat", "off_spec_cost"): cost})
    return hill


def test_a_plant_that_rides_its_limit_is_told_how_long_it_will_be_beyond_it():
    hill = hill_at(4.8, None)
    hill.carry_out(hill.asked().to_json()["plan"])
    [line] = [line for line in hill.asked().highlights if "time beyond a limit would be: heat" in line]
    assert line.endswith("No cost of that is counted.")


def test_the_rounds_go_to_the_back_off_that_earns_most():
    def loss(heat):
        return (7 - heat) ** 2 / 2 + COST * norm.sf(MOST_HEAT, heat, HEAT_SPREAD)

    best = minimize_scalar(loss, bounds=(4, MOST_HEAT), method="bounded").x
    hill = hill_at(4.9, COST)
    for _ in range(2):
        hill.carry_out(hill.asked().to_json()["plan"])
    result = hill.asked()
    assert sum(result.figures["next_step"]["set_points"].values()) == approx(best, abs=0.5 * HEAT_SPREAD)
    is_beyond = hill.signals()["heat"] > MOST_HEAT
    earned = hill.earned() + COST * (is_beyond[:ROUND].mean() - is_beyond[-ROUND:].mean())
    assert result.money_range[0] < earned < result.money_range[1]


def test_a_round_pays_for_each_sample_beyond_the_limit():
    def after_a_walk_to_the_limit(cost):
        hill = hill_at(4.0, cost)
        hill.carry_out({"times": [0, 20, 40], "set_points": {"a": [2.7, 2.8, 2.93], "b": [1.7, 1.8, 1.9]}})
        return hill.asked(), (hill.signals()["heat"][ROUND:] > MOST_HEAT).mean()

    free, _ = after_a_walk_to_the_limit(None)
    priced, share = after_a_walk_to_the_limit(COST)
    assert share > 0.01 and priced.money_per_hour == approx(free.money_per_hour - COST * share)
    [line] = [term for term in priced.sums[0].terms if "off-spec" in term.label]
    assert line.per_hour == approx(-COST * share)
    assert any("is counted in what it should add" in highlight for highlight in priced.highlights)
