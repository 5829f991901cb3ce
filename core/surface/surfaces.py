"""The plants that the data allows, each as a steady response surface about today's handles."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from core.arrays import Floats
from core.economics.operating_point import accepted_rate

# Chosen: with this many plants, a standard deviation over them is good to 5 %.
DRAWS = 200
# Chosen: a tail is measured only if this many samples lie in it. Otherwise it is taken to be Gaussian.
FEWEST_IN_TAIL = 10
# Chosen: a spread is not believed to change by more than this factor within the reach of any advice.
_MOST_SPREAD_FACTOR = 4.0


@dataclass(frozen=True)
class Outcomes:
    """Of one setting of the handles. `gains` are per hour over today, by draw. The others are [draw, variable].

    A variable's `low_tail` and `high_tail` are the values that it passes only as often as its back-off accepts.
    `off_spec` is the part of the gains that comes from more or less time beyond priced limits.
    """

    gains: Floats
    means: Floats
    low_tails: Floats
    high_tails: Floats
    off_spec: Floats | float = 0.0


@dataclass(frozen=True)
class Surfaces:
    """`changes` gives the change of every term from today to a setting of the handles. The weights multiply those.

    `gain_weights` are [draw, term], and the others [draw, variable, term]. `today` holds the variables' means, and the
    margins their distances to the two tails, all [draw, variable]. `further_gain` gives the money of means that the
    surface of the gain leaves out, where prices are not linear in the variables' scales. `off_spec_cost` gives the
    cost of time beyond the limits from means and standard deviations. Today's are `stds`, [draw, variable].
    """

    changes: Callable[[Floats], Floats]
    gain_weights: Floats
    mean_weights: Floats
    log_spread_weights: Floats
    today: Floats
    low_margins: Floats
    high_margins: Floats
    further_gain: Callable[[Floats], Floats] | None = None
    off_spec_cost: Callable[[Floats, Floats], Floats] | None = None
    stds: Floats | None = None

    def at(self, handles: Floats) -> Outcomes:
        changes = self.changes(handles)
        means = self.today + self.mean_weights @ changes
        spread_factors = self.spread_factors(changes)
        gains = self.gain_weights @ changes
        if self.further_gain:
            gains = gains + self.further_gain(means) - self.further_gain(self.today)
        off_spec: Floats | float = 0.0
        if self.off_spec_cost and self.stds is not None:
            cost_today = self.off_spec_cost(self.today, self.stds)
            off_spec = cost_today - self.off_spec_cost(means, spread_factors * self.stds)
        low_tails = means - spread_factors * self.low_margins
        high_tails = means + spread_factors * self.high_margins
        return Outcomes(gains + off_spec, means, low_tails, high_tails, off_spec)

    def single(self, draw: int | None = None) -> "Surfaces":
        """One of the plants, or without a `draw` their average."""

        def picked(values: Floats) -> Floats:
            return values.mean(axis=0, keepdims=True) if draw is None else values[draw : draw + 1]

        drawn = ("gain_weights", "mean_weights", "log_spread_weights", "today", "low_margins", "high_margins")
        stds = None if self.stds is None else picked(self.stds)
        return replace(self, stds=stds, **{name: picked(getattr(self, name)) for name in drawn})  # type: ignore[arg-type]

    def spread_factors(self, changes: Floats) -> Floats:
        most = np.log(_MOST_SPREAD_FACTOR)
        return np.asarray(np.exp(most * np.tanh(self.log_spread_weights @ changes / most)))


def tail_margins(deviations: Floats, backoff: float, spread: float) -> tuple[float, float]:
    """From the mean to the low and the high tail: back-off times spread, or more where the data's tail is longer."""
    gaussian = backoff * spread
    rate = accepted_rate(backoff)
    if rate * len(deviations) < FEWEST_IN_TAIL:
        return gaussian, gaussian
    low_tail, high_tail = np.quantile(deviations, [rate, 1 - rate])
    return max(gaussian, -float(low_tail)), max(gaussian, float(high_tail))
