import numpy as np
import pytest

from core.results.formatting import apportioned, money
from core.results.rounding import Rounding, Stage
from core.sentences import Amount


@pytest.mark.parametrize(("spread", "shown"), [(2_900, "$12,300"), (3_100, "$12,000"), (31_000, "$10,000")])
def test_a_digit_is_dropped_once_half_the_range_spans_three_of_the_next(spread, shown):
    assert money(12_345, "$", spread) == shown


def test_a_missing_unit_goes_to_the_part_with_the_largest_remainder():
    assert apportioned([141, 244, 315], 700, place=2) == [100, 300, 300]
    assert apportioned([159, 256, 385], 800, place=2) == [200, 200, 400]


def test_no_apportioned_part_is_a_whole_unit_from_its_value():
    for parts in np.random.default_rng(0).uniform(0, 1000, (200, 6)).tolist():
        rounded = apportioned(parts, sum(parts), place=2)
        assert sum(rounded) == round(sum(parts), -2)
        assert np.abs(np.subtract(rounded, parts)).max() < 100


def test_printed_stages_add_up_and_stay_near_their_values():
    generator = np.random.default_rng(1)
    for _ in range(500):
        adds = 10 ** generator.uniform(-1, 2, 3)
        earns = adds.cumsum()
        total = Amount("total", earns[-1], tuple(earns[-1] * (1 + generator.uniform(0, 0.6) * np.array([-1, 1]))))
        rounding = Rounding("$", 8000.0, [total]).with_stages(earns[-1], list(map(Stage, earns, adds)))
        printed = [rounding.printed(amount).yearly for amount in adds]
        assert np.cumsum(printed).tolist() == [rounding.printed(amount).yearly for amount in earns]
        assert np.abs(printed - 8000 * adds).max() <= 10 ** rounding.printed(earns[-1]).place
        assert len(f"{sum(printed):.0f}".rstrip("0")) <= 3


def test_a_small_choice_with_a_narrow_range_is_not_rounded_away_by_a_wide_total():
    """$207 an hour for set points and $216 with an MPC: it adds $72,000 a year."""
    ledger = [Amount("total", 216.0, (100.0, 330.0)), Amount("mpc", 9.0, (7.0, 11.0))]
    rounding = Rounding("$", 8000.0, ledger).with_stages(216.0, [Stage(207.0, 207.0), Stage(216.0, 9.0)])
    assert list(map(rounding.text, (207.0, 9.0, 216.0))) == ["$1,660,000", "$70,000", "$1,730,000"]
