"""The straight line's optimum, moved to the best point on the curves that the data shows.

Only the bends along a handle that has shown one are used. Each handle stays between today and that optimum, so a curve
can cut the way short, at a peak or at a limit, but never leads further from the data.
"""

from dataclasses import replace

import numpy as np

from core.arrays import Floats, Indices
from core.economics.operating_point import OperatingPoint, SetPointProgram
from core.surface.safe_step import Caution, Limits, Region, StepSearch
from core.surface.surfaces import Surfaces

_NO_CAUTION = Caution(gain=0.0, limits=0.0, each_handle=0.0, broken=0.0, restored=0.0)
# Chosen, in scales: a limit binds if the tail comes this near to it.
_BINDING = 0.02
# Chosen, in units: the step of the differences that give slopes.
_NUDGE = 1e-3


class CurvedOptimum:
    """`plant` is a single one, with the curves that were found. `units` are the handles'."""

    def __init__(self, program: SetPointProgram, plant: Surfaces, handles: Indices, units: Floats) -> None:
        self._program = program
        self._plant = plant
        self._handles = handles
        self._units = units
        anywhere = np.full(len(program.means), np.inf)
        self._limits = Limits(program.low, program.high, program.scales, -anywhere, anywhere)

    def instead_of(self, straight: OperatingPoint) -> OperatingPoint:
        """`straight` itself, if the curves leave no point that keeps the limits."""
        program = self._program
        start = program.means[self._handles]
        optimum = straight.means[self._handles]
        region = Region(start, np.minimum(start, optimum), np.maximum(start, optimum), self._units)
        plant = self._under_the_control_of(straight)
        search = StepSearch(plant, region, self._limits, _NO_CAUTION)
        end = search.optimum()
        if search.excess(end):
            return straight

        outcome = plant.at(end)
        means = outcome.means[0]
        factors = plant.spread_factors(plant.changes(end))[0]
        side_stds = factors * straight.stds_to_each_side
        off_spec = float(program.off_spec.gain(means, *side_stds))
        curved_prices = program.curved_money(means, straight.stds) - program.curved_money(program.means, program.stds)
        gain = float(plant.gain_weights[0] @ plant.changes(end) + curved_prices + off_spec)
        low_prices, high_prices = self._shadow_prices(search, end, straight)
        stds = factors * straight.stds
        return OperatingPoint(gain, means, stds, low_prices, high_prices, off_spec, side_stds, gain - straight.gain)

    def _under_the_control_of(self, straight: OperatingPoint) -> Surfaces:
        """With that point's spreads, and the back-off that it keeps from each limit."""
        program = self._program
        rooms = np.array([straight.means - program.low, program.high - straight.means])
        binds = np.array([straight.low_prices, straight.high_prices]) > 0
        stated = np.minimum(program.backoffs * straight.stds_to_each_side, rooms)
        low_margins, high_margins = np.where(binds, rooms, stated)
        return replace(self._plant, low_margins=low_margins[None], high_margins=high_margins[None])

    def _shadow_prices(self, search: StepSearch, end: Floats, straight: OperatingPoint) -> Floats:
        """Two rows, of the low and the high limits, from the Karush-Kuhn-Tucker conditions.

        The gain's slope is a sum of the binding limits' slopes, each times its price, as nearly as it can be. A handle
        that went the whole way is held there by the limits that bind on the straight line, so those count for it too.
        """
        from scipy.optimize import nnls

        def excesses(handles: Floats) -> Floats:
            return np.asarray(self._limits.excesses(search.surfaces.at(handles))[0])

        region = search.region
        is_finite = self._limits.is_finite
        is_free = region.lowest < region.highest
        nudged = end + _NUDGE * np.diag(self._units)[is_free]
        went_the_whole_way = np.abs(end - straight.means[self._handles]) < _NUDGE * self._units
        binds_when_straight = np.append(straight.low_prices, straight.high_prices)[is_finite] > 0
        holds = (excesses(end) > -_BINDING) | np.outer(went_the_whole_way[is_free], binds_when_straight)
        prices = np.zeros(len(is_finite))
        if holds.any():
            gain_slopes = np.array([search.gains(handles)[0] for handles in nudged]) - search.gains(end)[0]
            limit_slopes = np.array([excesses(handles) for handles in nudged]) - excesses(end)
            prices[is_finite], _ = nnls(holds * limit_slopes, gain_slopes)
        return np.asarray(prices.reshape(2, -1) / self._program.scales)
