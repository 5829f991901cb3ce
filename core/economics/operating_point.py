"""The linear program that turns standard deviations into set points and money.

    maximise    price' (x - today's x)
    subject to  y - today's y = G (u - today's u)
                low + z sigma <= x <= high - z sigma

x holds the means of the outputs y and then of the inputs u. G is the matrix of steady gains, sigma a variable's
standard deviation and z its back-off. The program is that of Marshman, Chmelyk, Sidhu, Gopaluni and Dumont.

A transformed variable is counted on its own scale, limits and back-off included, but its price is for the reading.
Where time beyond a limit has a price, its cost is part of the gain, and z is chosen too: see `off_spec.py`.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from core.arrays import Floats
from core.economics.linear_program import Program
from core.economics.off_spec import OffSpec
from core.economics.prices import prices_of
from core.model.linear import LinearModel
from core.model.transform import mean_reading
from core.project.description import Project

# Chosen: a variable that does not move is scaled by a tenth of its range, or else by a hundredth of its mean.
_SCALE_PER_RANGE = 1 / 10
_SCALE_PER_MEAN = 1 / 100
_SMALLEST_SCALE = 1e-3
# Chosen: a standard deviation below this share of such a scale is rounding, and no movement.
_STILL = 1e-6
# Chosen: the tails at a priced limit are measured at least this far out, where they still show the spread.
_LEAST_YARDSTICK = 1.0
# A numerical guard against a back-off of zero.
_TINY = 1e-9
# Chosen: with curved prices the climb ends when it gains less than this many money scales.
_NO_CLIMB = 1e-5
_MOST_CLIMBS = 40
_PARTS_OF_THE_WAY = 200


@dataclass(frozen=True)
class OperatingPoint:
    """The best means for given standard deviations, and their `gain` per hour over today.

    The shadow prices of the low and the high limits are per hour and per unit of the limit. `off_spec` is the part
    of the gain that comes from more or less time beyond priced limits. `side_stds` has two rows, towards the low and
    towards the high limits, which differ for a lopsided signal. `curves` is what the gain differs by from the
    straight line's, where curves were found in the data.
    """

    gain: float
    means: Floats
    stds: Floats
    low_prices: Floats
    high_prices: Floats
    off_spec: float = 0.0
    side_stds: Floats | None = None
    curves: float = 0.0

    @property
    def stds_to_each_side(self) -> Floats:
        return np.array([self.stds, self.stds]) if self.side_stds is None else self.side_stds

    @property
    def shadow_prices(self) -> Floats:
        """Of whichever limit binds."""
        return self.low_prices + self.high_prices


class SetPointProgram:
    """Vectors are over the outputs and then the inputs; the first `outputs` entries are the outputs'.

    Inside, each variable is counted in its entry of `scales`: today's standard deviation, if it moves. Money is counted
    in the `money_scale`, which is what one scale of every priced variable is worth. `lowest` and `highest` are the
    moves from today to the limits, and `cost` is what the program minimises.

    A variable keeps its entry of `least_backoffs`. That is its entry of `backoffs`, except at a priced limit: there the
    latter is only the yardstick by which a controller's margins are measured.
    """

    def __init__(
        self, project: Project, model: LinearModel, means: Floats, stds: Floats, off_spec: OffSpec | None = None
    ) -> None:
        """Without `off_spec`, today's signals are Gaussian."""
        self.names = list(project.limited)
        self.outputs = len(project.outputs)
        self.transforms = model.scales
        self._curved = [index for index, name in enumerate(self.names) if name in model.transforms]
        self.means = means
        self.stds = stds
        self.low, self.high = limits_of(project, model)
        self.prices = prices_of(project)
        self.off_spec = off_spec or OffSpec.of(project, (self.low, self.high), means, stds)
        is_priced = self.off_spec.is_priced
        stated = np.array([project.backoff_of(name) for name in self.names])
        self.backoffs = np.where(is_priced, np.maximum(stated, _LEAST_YARDSTICK), stated)
        self.least_backoffs = np.where(is_priced, self.off_spec.floors, stated)
        self._least_shares = np.where(is_priced, self.least_backoffs / np.maximum(self.backoffs, _TINY), 1.0)
        self.scales = _scales(means, stds, self.high - self.low)
        self.money_scale = float(np.abs(self.prices) @ self.scales)
        self.cost = -self.prices * self.scales / self.money_scale
        self.lowest = (self.low - means) / self.scales
        self.highest = (self.high - means) / self.scales
        earns_nothing = (self.prices == 0) & ~is_priced
        self._idle_levels = np.flatnonzero(model.integrating & earns_nothing[: self.outputs])
        self.balances = _steady_balances(project, model, self.scales)
        self._program = Program(self._rows())

    def _rows(self) -> Floats:
        """The balances, and for each priced limit the move towards it plus its steps of further back-off."""
        identity = np.eye(len(self.names))
        limits = np.hstack([np.vstack([-identity, identity]), self.off_spec.step_sums])
        balances = np.pad(self.balances, ((0, 0), (0, self.off_spec.step_sums.shape[1])))
        return np.vstack([balances, limits[self.off_spec.priced_limits]])

    @property
    def input_ranges(self) -> Floats:
        return (self.high - self.low)[self.outputs :]

    def best_point(self, stds: Floats) -> OperatingPoint | None:
        """None if these standard deviations leave no room within the limits."""
        side_stds = np.array([stds, stds])
        return self._solved(self.backoffs * side_stds, stds, side_stds)

    def best_point_within(self, margins: Floats, measured: bool = False) -> OperatingPoint | None:
        """For signals that are not Gaussian. The two rows of `margins` are kept from the low and the high limits.

        They are `measured` if the signals passed them just as often as the back-offs accept.
        """
        equivalent_stds = margins.mean(axis=0) / np.maximum(self.backoffs, _TINY)
        in_stds = self._backoffs_by_shape if measured else self.backoffs
        return self._solved(margins, equivalent_stds, margins / np.maximum(in_stds, _TINY))

    @cached_property
    def _backoffs_by_shape(self) -> Floats:
        return self.off_spec.backoffs_for(np.array([accepted_rate(backoff) for backoff in self.backoffs]))

    def _solved(self, margins: Floats, stds: Floats, side_stds: Floats) -> OperatingPoint | None:
        low_margins, high_margins = self._least_shares * margins
        low = self.lowest + low_margins / self.scales
        high = self.highest - high_margins / self.scales
        for level in self._idle_levels:  # it earns nothing, so it moves only as far as its limits force it to
            if low[level] <= high[level]:
                low[level] = high[level] = np.clip(0.0, low[level], high[level])
        priced_limits = self.off_spec.priced_limits
        steps = self.off_spec.steps(side_stds / self.scales)
        bounds = np.append(low, np.zeros(len(steps.widths))), np.append(high, steps.widths)
        zeros = np.zeros(len(self.balances))
        rooms = np.append(-low, high)[priced_limits]
        row_bounds = np.append(zeros, np.full(len(rooms), -np.inf)), np.append(zeros, rooms)

        def best_for(cost: Floats) -> OperatingPoint | None:
            solution = self._program.solve(np.append(cost, -steps.saves / self.money_scale), *bounds, *row_bounds)
            if solution is None:
                return None
            variables = slice(len(self.names))
            duals = np.append(solution.duals[variables], -solution.duals[variables]).clip(min=0)
            duals[priced_limits] -= solution.row_duals[len(zeros) :].clip(max=0)
            return self.point(solution.x[variables], stds, *duals.reshape(2, -1))

        point = best_for(self.cost)
        if point is None:
            return None
        if self.has_curved_prices:
            point = self._climbed(point, best_for, side_stds)
        off_spec = float(self.off_spec.gain(point.means, *side_stds))
        return replace(point, gain=point.gain + off_spec, off_spec=off_spec, side_stds=side_stds)

    @property
    def has_curved_prices(self) -> bool:
        return bool(self.prices[self._curved].any())

    def curved_money(self, means: Floats, stds: Floats) -> Floats:
        """What the prices of the transformed variables add to prices @ means. The last axis is over the variables."""
        money = np.zeros(means.shape[:-1])
        for index in self._curved:
            readings = mean_reading(self.transforms[index], means[..., index], stds[index])
            money += self.prices[index] * (readings - means[..., index])
        return money

    def _climbed(
        self, point: OperatingPoint, best_for: Callable[[Floats], OperatingPoint | None], side_stds: Floats
    ) -> OperatingPoint:
        """The method of Frank and Wolfe (1956): go towards the best vertex for the local prices, as far as it pays."""
        today = self.prices @ self.means + self.curved_money(self.means, self.stds)
        for _ in range(_MOST_CLIMBS):
            local_prices = self.prices / [
                scale.slope(scale.back(mean)) for scale, mean in zip(self.transforms, point.means, strict=True)
            ]
            vertex = best_for(-local_prices * self.scales / self.money_scale) or point
            way = point.means + np.outer(np.linspace(0, 1, _PARTS_OF_THE_WAY + 1) ** 2, vertex.means - point.means)
            gains = way @ self.prices + self.curved_money(way, point.stds) - today
            net_gains = gains + self.off_spec.gain(way, *side_stds)
            best = int(net_gains.argmax())
            point = replace(vertex, gain=float(gains[best]), means=way[best])
            if net_gains[best] - net_gains[0] < _NO_CLIMB * self.money_scale:
                break
        return point

    def point(self, moves: Floats, stds: Floats, low_duals: Floats, high_duals: Floats) -> OperatingPoint:
        """From a solution in scales. Its gain leaves out the time beyond the limits."""
        moves = moves * self.scales
        money_per_unit = self.money_scale / self.scales
        gain = float(self.prices @ moves)
        return OperatingPoint(gain, self.means + moves, stds, low_duals * money_per_unit, high_duals * money_per_unit)


def limits_of(project: Project, model: LinearModel) -> tuple[Floats, Floats]:
    """The low and the high limits, on the model's scales."""
    pairs = zip(model.scales, project.limited.values(), strict=True)
    low, high = np.transpose([scale.limits(variable.low, variable.high) for scale, variable in pairs])
    return low, high


def accepted_rate(backoff: float) -> float:
    """The share of Gaussian samples beyond one limit at this back-off."""
    from scipy.special import ndtr

    return float(ndtr(-backoff))


def _scales(means: Floats, stds: Floats, ranges: Floats) -> Floats:
    has_range = np.isfinite(ranges) & (ranges > 0)
    by_mean = np.maximum(_SCALE_PER_MEAN * np.abs(means), _SMALLEST_SCALE)
    if_still = np.where(has_range, _SCALE_PER_RANGE * ranges, by_mean)
    return np.where(stds > _STILL * if_still, stds, if_still)


def _steady_balances(project: Project, model: LinearModel, scales: Floats) -> Floats:
    """The rows that are zero for every steady move, in scales: -dy + G du, and du for an input with a fixed mean.

    An integrating output can rest at any level, but only if the inputs balance its slope: its row is G du alone.
    """
    own_move = np.diag(np.where(model.integrating, 0.0, -1.0))
    rows = np.hstack([own_move, model.gains()]) * scales
    is_fixed = [False] * len(project.outputs) + [source.fixed_mean for source in project.inputs.values()]
    rows = np.vstack([rows[rows.any(axis=1)], np.eye(len(scales))[is_fixed]])
    return np.asarray(rows / np.abs(rows).max(axis=1, keepdims=True))
