"""What following the benchmark earns where time beyond a limit has a price, on simulated signals of several shapes.

python -m tests.benchmarks.off_spec [FIRST_SEED [RECORDS]]

Money is in units of one standard deviation's worth of the impurity. The truth is counted on a million samples.
"""

import sys

import numpy as np
from scipy.signal import lfilter

from core import run_study
from core.data.dataset import Dataset, Tag
from tests.core.economics.test_off_spec import LIMIT, PRICE, SPREAD, unit

COST = 200.0
SAMPLES = 6000
CORRELATION = 0.8
SHAPES = {
    "Gaussian": lambda drift: drift,
    "long tail": lambda drift: np.exp(0.4 * drift),
    "short tail": lambda drift: -np.exp(0.4 * drift),
    "cycle": lambda drift: np.sin(np.arange(len(drift)) / 9.7) + 0.3 * drift,
}


def signal(shape, samples, seed):
    shocks = np.random.default_rng(seed).standard_normal(samples)
    return SHAPES[shape](lfilter([np.sqrt(1 - CORRELATION**2)], [1, -CORRELATION], shocks))


def row(shape, room, seeds):
    truth = signal(shape, 1_000_000, 0)
    deviations = np.sort(SPREAD * (truth - truth.mean()) / truth.std())
    today = LIMIT - room * SPREAD

    def profit(mean):
        return PRICE * mean - COST * (1 - np.searchsorted(deviations, LIMIT - mean) / len(deviations))

    project = unit(COST).edited({("studies", "benefit", "draws"): 40})
    times = 60.0 * np.arange(SAMPLES)
    records = []
    for seed in seeds:
        impurity = today + SPREAD * (signal(shape, SAMPLES, seed) - truth.mean()) / truth.std()
        tags = (Tag("impurity", times, impurity), Tag("flow", times, signal("Gaussian", SAMPLES, 1000 + seed) / 1000))
        result = run_study(project, "benefit", Dataset("log", tags, "seconds", SAMPLES, 60.0))
        earned = profit(result.figures["rungs"]["shift"]["means"]["impurity"]) - profit(today)
        low, high = result.money_range
        records.append([result.money_per_hour, earned, low <= earned <= high])
    promised, earned, held = np.transpose(records)
    best = profit(np.linspace(LIMIT - 6 * SPREAD, LIMIT, 600)).max() - profit(today)
    usual = profit(LIMIT - 1.96 * SPREAD) - profit(today)
    figures = " | ".join(f"{money / (PRICE * SPREAD):.2f}" for money in (best, promised.mean(), earned.mean(), usual))
    return f"| {shape} | {room:g} | {figures} | {held.sum():.0f} of {len(held)} |"


if __name__ == "__main__":
    first = int(sys.argv[1]) if len(sys.argv) > 1 else 1
    count = int(sys.argv[2]) if len(sys.argv) > 2 else 6
    print("| Shape | Room today | Best | Promised | Earned | Earned at 1.96 | Range held |")
    for shape in SHAPES:
        for room in (4.5, 1.2):
            print(row(shape, room, range(first, first + count)), flush=True)
