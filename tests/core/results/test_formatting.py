import numpy as np
import pytest

from core.arrays import thinned
from core.results.formatting import money, number


@pytest.mark.parametrize(
    ("arguments", "text"),
    [
        ((172052.4, "$"), "$172,000"),
        ((172052.4, "$", 45000), "$170,000"),
        ((21.5066, "EUR"), "21.50 EUR"),
        ((-0.06621, "£"), "-£0.0662"),
        ((-3.0, "$", 900), "$0"),
    ],
)
def test_money_is_rounded_to_its_evidence(arguments, text):
    assert money(*arguments) == text


def test_numbers():
    assert [number(v) for v in (1234567.0, 0.000123456, 99.996, np.nan)] == [
        "1,235,000",
        "0.0001235",
        "100",
        "–",
    ]


@pytest.mark.parametrize("seed", range(5))
def test_thinning_keeps_spikes_even_beside_gaps(seed):
    generator = np.random.default_rng(seed)
    y = generator.normal(size=100_003)
    at = generator.integers(1, len(y) - 1)
    y[at - 1 : at + 2] = np.nan, 50, -50
    x, kept = thinned(np.arange(len(y)), y)
    assert len(kept) <= 4002 and {at, at + 1} <= set(x) and (np.diff(x) > 0).all()
