"""How much the money hangs on what is not sure: vague gains, skewed signals, and set points beyond the data."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from core.benefit.assessment import Assessment
from core.benefit.baseline import Evidence
from core.benefit.ladder import Ladder
from core.economics.operating_point import accepted_rate
from core.identification.fitting.responses import Pair
from core.model.responses import steady_gain
from core.model.uncertainty import ModelErrors
from core.ranges import half_range

# Chosen: up to three gains are blamed, of those that matter at least half as much as the worst.
_MOST_BLAMED = 3
_LEAST_BLAME = 0.5
# Chosen: a measured quantile counts as not Gaussian if it is this many standard deviations off, and if at least
# ten samples lie beyond it.
_NOTABLE_SKEW = 0.35
_FEWEST_IN_TAIL = 10


@dataclass(frozen=True)
class VagueGains:
    """`half_range` is that of the money, from the errors of the gains alone. `worst` are the gains to blame."""

    half_range: float
    worst: list[Pair]


def vague_gains(assessment: Assessment, ladder: Ladder) -> VagueGains | None:
    """First-order propagation of the gains' errors, by central differences. None if no gain has an error."""
    model = assessment.baseline.model
    errors = ModelErrors(model)
    if not errors.pairs:
        return None

    def money_with(pair: Pair, change: float) -> float:
        gain = steady_gain(model.responses[pair], model.sample_time)
        money = assessment.money_with({pair: gain + change})
        return ladder.top.gain if np.isnan(money) else money

    per_error = np.zeros(len(errors.pairs))
    for index, (pair, error) in enumerate(zip(errors.pairs, errors.sizes, strict=True)):
        if pair[1] in model.inputs:
            lower = money_with(pair, -error)
            higher = money_with(pair, error)
            per_error[index] = (higher - lower) / 2
    standard_error = float(np.linalg.norm(per_error @ errors.patterns))
    sizes = np.abs(per_error)
    largest = np.argsort(-sizes)[:_MOST_BLAMED]
    worst = [errors.pairs[index] for index in largest if sizes[index] >= _LEAST_BLAME * sizes.max()]
    return VagueGains(half_range(standard_error), worst)


@dataclass(frozen=True)
class Skew:
    """To be beyond this limit at the accepted rate, the variable `needs` another back-off than it `has`."""

    name: str
    side: Literal["low", "high"]
    has: float
    needs: float
    money_per_hour: float


def skews(assessment: Assessment, ladder: Ladder, evidence: Evidence) -> Iterator[Skew]:
    """Where the data's own quantile at a binding limit is not the Gaussian one."""
    if evidence.includes_test_moves:
        return
    point = ladder.lowest
    for index, name in enumerate(assessment.names):
        std = assessment.baseline.stds[index]
        backoff = assessment.project.backoff_of(name)
        rate = accepted_rate(backoff)
        deviations = evidence.deviations(index)
        if ladder.program.off_spec.is_priced[index]:
            continue  # its back-off was chosen for the data's own tail
        if not std or not point.shadow_prices[index] or rate * len(deviations) < _FEWEST_IN_TAIL:
            continue
        is_high = point.high_prices[index] > 0
        towards_limit = deviations if is_high else -deviations
        needs = float(np.quantile(towards_limit, 1 - rate) / std)
        if abs(needs - backoff) > _NOTABLE_SKEW:
            money = abs(needs - backoff) * std * point.shadow_prices[index]
            yield Skew(name, "high" if is_high else "low", backoff, needs, money)
