"""Three ways to choose the LQG weights: from prices, by coordinate search, and the provably best.

The first two are those of Marshman, Chmelyk, Sidhu, Gopaluni and Dumont. The third is a cutting-plane method.
A weight multiplies a variable's variance, counted in the `SetPointProgram`'s scales.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from core.arrays import Floats, Indices
from core.control.lqg import Law, Lqg
from core.control.riccati import Unsolved
from core.economics.blends import Blend, Blends
from core.economics.operating_point import OperatingPoint, SetPointProgram
from core.errors import NoAnswer, listed
from core.progress import Progress

# Chosen: the inputs' weights beside the outputs' are tried over eight decades, ten to a decade.
COST_EXPONENTS = np.arange(-40, 41) / 10
# Chosen: the coordinate search tries each weight over six decades, in tenths of a decade.
_SEARCH_TENTHS = np.arange(-30, 31)
# Chosen: with more variables than this, it tries every fifth, and then the rest around the best.
_MOST_FOR_FULL_SEARCH = 12
_COARSE_STRIDE = 5
# Chosen: the Riccati equation is unreliable where weights are further apart than this.
_SMALLEST_WEIGHT_RATIO = 1e-8
# Chosen: should the equations fail on a set of weights, the small ones are raised to these shares of the largest.
_WEIGHT_FLOORS = (0.0, 1e-4, 1e-2)
# Chosen: the bracket closes to this share of the money scale. On random plants that takes up to about 30 passes.
_CLOSED_GAP = 1e-4
_USUAL_PASSES = 15
_MOST_PASSES = 200
# Chosen: priced limits are linearised again at most so many times. Two or three are usual.
_MOST_LINEARISATIONS = 8
# Numerical guards, all in scales.
_NO_SLACK = 1e-7
_NO_GAIN = 1e-9
_NO_COST = 1e-14
_LEAST_INPUT_DUAL = 1e-6
_LEAST_SPREAD = 1e-4
_TIE_DECIMALS = 6
# A numerical guard that keeps a point which lies exactly on its limits feasible.
JUST_BELOW_ONE = 1 - 1e-6


@dataclass(frozen=True)
class Trial:
    """One set of weights. `law` is None if it could not be solved, `point` if it cannot keep the limits."""

    weights: Floats
    law: Law | None
    point: OperatingPoint | None

    @property
    def gain(self) -> float:
        return self.point.gain if self.point else -np.inf


@dataclass(frozen=True)
class Solved:
    weights: Floats
    law: Law

    @property
    def cost(self) -> float:
        """The least that any linear controller can have with these weights."""
        return float(self.weights @ self.law.stds**2)

    @property
    def cut(self) -> Floats:
        """Every linear controller's spreads s obey cut @ s >= 1: the tangent to those that can be reached."""
        return self.weights * self.law.stds / self.cost


@dataclass(frozen=True)
class Best:
    """The true optimum lies between `point.gain` and `ceiling`. `visited` are the weights that were tried."""

    point: OperatingPoint
    ceiling: float
    closed: bool
    visited: list[Solved]


class WeightSearch:
    def __init__(self, lqg: Lqg, program: SetPointProgram) -> None:
        self._lqg = lqg
        self._program = program
        self.unsolved = 0

    def _law(self, weights: Floats) -> Law | None:
        try:
            return self._lqg.law(weights)
        except Unsolved:
            self.unsolved += 1
            return None

    def priced(self, weights: Floats, law: Law | None) -> Trial:
        point = self._program.best_point(law.stds * self._program.scales) if law else None
        return Trial(weights, law, point)

    def trial(self, weights: Floats) -> Trial:
        return self.priced(weights, self._law(weights))

    def _trials(self, candidates: Sequence[Floats], progress: Progress, message: str) -> list[Trial]:
        trials = []
        for index, weights in enumerate(candidates):
            progress.report(index / len(candidates), message)
            trials.append(self.trial(weights))
        return trials

    def cost_weighted(self, progress: Progress) -> list[Trial]:
        """Weights in proportion to price times spread, for each balance in `COST_EXPONENTS` (the paper's eq. 8)."""
        worth = np.abs(self._program.prices) * self._program.scales
        on_outputs, on_inputs = map(_relative_weights, np.split(worth, [self._program.outputs]))
        candidates = [np.concatenate([on_outputs, 10**exponent * on_inputs]) for exponent in COST_EXPONENTS]
        return self._trials(candidates, progress, "Weighting by cost")

    def screening_order(self, shift: OperatingPoint | None) -> list[int]:
        """Variables by their distance from a backed-off limit, nearest first (the paper's eq. 9)."""
        program = self._program
        means = shift.means if shift else program.means
        margins = program.backoffs * program.stds
        to_low = np.abs(means - program.low - margins)
        to_high = np.abs(program.high - margins - means)
        distances = np.minimum(to_low, to_high) / program.scales
        return np.argsort(np.round(distances, _TIE_DECIMALS), kind="stable").tolist()

    def coordinate(self, start: Trial, order: Sequence[int], progress: Progress) -> Trial:
        """One sweep that tunes each weight in turn."""
        stride = _COARSE_STRIDE if len(order) > _MOST_FOR_FULL_SEARCH else 1
        best = start
        for done, variable in enumerate(order):
            stage = progress.part(done / len(order), (done + 1) / len(order))
            base = best.weights
            best = self._best_along(best, base, variable, _SEARCH_TENTHS[::stride], stage.part(0.0, 0.7))
            best_tenths = round(10 * np.log10(best.weights[variable] / base[variable]))
            apart = np.abs(_SEARCH_TENTHS - best_tenths)
            skipped_nearby = _SEARCH_TENTHS[(apart > 0) & (apart < stride)]
            best = self._best_along(best, base, variable, skipped_nearby, stage.part(0.7, 1.0))
        return best

    def _best_along(self, best: Trial, base: Floats, variable: int, tenths: Indices, progress: Progress) -> Trial:
        """Try one weight of `base` at these tenths of a decade, and keep `best` unless it is beaten."""
        factors = np.ones((len(tenths), len(base)))
        factors[:, variable] = 10 ** (tenths / 10)
        candidates = [weights for weights in factors * base if weights.min() >= _SMALLEST_WEIGHT_RATIO * weights.max()]
        trials = self._trials(candidates, progress, f"Tuning the weight of {self._program.names[variable]}")
        winner = max(trials, key=lambda trial: trial.gain, default=best)
        return winner if winner.gain > best.gain + _NO_GAIN * self._program.money_scale else best

    def best(
        self,
        progress: Progress,
        gap: float = _CLOSED_GAP,
        hints: Sequence[Floats] = (),
        near: OperatingPoint | None = None,
    ) -> Best:
        """The best gain of any linear controller, to within `gap` money scales.

        The cost of time beyond a limit is not convex in the spreads. It is made linear about a point, at first one
        that the best is thought to be `near`, and then about each answer until the gain stays as it is.
        """
        program = self._program
        is_limited = np.isfinite(program.low) | np.isfinite(program.high)
        visited = [self._solved(weights) for weights in (is_limited.astype(float), *hints)]
        if not program.off_spec.is_priced.any():
            return self._bracketed(Blends(program), visited, progress, gap)
        no_prices = np.zeros(len(is_limited))
        today = program.point(no_prices, program.stds, no_prices, no_prices)
        reference = near or program.best_point(program.stds) or today
        answers: list[Best] = []
        for _ in range(_MOST_LINEARISATIONS):
            blends = Blends(program, reference)
            found = self._bracketed(blends, visited, progress, gap)
            point = program.best_point(JUST_BELOW_ONE * found.point.stds)
            if point:
                answers.append(Best(point, point.gain + found.ceiling - found.point.gain, found.closed, visited))
            if point and abs(point.gain - reference.gain) <= gap * program.money_scale:
                break
            reference = point or found.point
        if not answers:
            raise self._hopeless("No controller was found that can", Blends(program).shortfall(reference.stds))
        return max(answers, key=lambda answer: answer.point.gain)

    def _bracketed(self, blends: Blends, visited: list[Solved], progress: Progress, gap: float) -> Best:
        """Bracket the best gain. The weights that are tried are added to those `visited`.

        Each LQG solution is a point that can be reached, and gives a cut that no controller can pass. The problem is
        convex in the standard deviations, so the best blend of the points and the best that the cuts allow close in
        from both sides. Taking the next weights from the plain program's duals, and not the blend's, would cycle.
        """
        program = self._program
        pending: list[Floats] = []
        for passes in range(_MOST_PASSES):
            if gap > _CLOSED_GAP:  # one of many searches, whose caller reports
                progress.check()
            else:
                progress.report(passes / (passes + _USUAL_PASSES), "Finding the best weights")
            visited += map(self._solved, pending)
            blend = blends.best(np.array([solved.law.stds for solved in visited]))
            cuts = [solved.cut for solved in visited if solved.cost > _NO_COST]
            ceiling = blends.ceiling(np.array(cuts).reshape(-1, len(program.names)))
            if ceiling is None:
                raise self._hopeless("No linear controller can", blend)
            closed = ceiling - blend.point.gain <= gap * program.money_scale
            if closed and blend.slack < _NO_SLACK:
                break
            pending = [self._next_weights(blend, blends.backoffs)]
        if ceiling is None or blend.slack >= _NO_SLACK:
            raise self._hopeless("No controller was found that can", blend)
        gap_left = max(ceiling - blend.point.gain, 0.0)
        point = blend.point
        if program.has_curved_prices:  # the bracket was for today's prices
            point = program.best_point(JUST_BELOW_ONE * point.stds) or point
        return Best(point, point.gain + gap_left, closed, visited)

    def _solved(self, weights: Floats) -> Solved:
        """Where these weights fail, milder ones still give a point and a cut."""
        for floor in _WEIGHT_FLOORS:
            milder = np.maximum(weights, floor * weights.max())
            if law := self._law(milder):
                return Solved(milder, law)
        raise NoAnswer("No stable optimal controller was found. Can an input move every integrating output?")

    def _next_weights(self, blend: Blend, backoffs: Floats) -> Floats:
        """A unit of spread s costs back-off times dual, so a unit of variance costs that over 2 s."""
        program = self._program
        spread_costs = backoffs * blend.duals
        spread_costs = spread_costs / (spread_costs.max() or 1.0)
        inputs = slice(program.outputs, None)
        spread_costs[inputs] = np.maximum(spread_costs[inputs], _LEAST_INPUT_DUAL)
        weights = spread_costs / np.maximum(blend.point.stds / program.scales, _LEAST_SPREAD)
        return weights / weights.max()

    def _hopeless(self, opening: str, blend: Blend) -> NoAnswer:
        return NoAnswer(
            f"{opening} keep the back-off from the limits of {listed(Blends(self._program).conflicting(blend))}. "
            "Widen those limits, or accept more violations with a smaller back-off."
        )


def _relative_weights(worth: Floats) -> Floats:
    """A variable without a price counts as much as the cheapest that has one."""
    cheapest = worth[worth > 0].min() if worth.any() else 1.0
    worth = np.where(worth > 0, worth, cheapest)
    return worth / worth.max()
