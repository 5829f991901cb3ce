"""What is still unknown and still to be won, and which limit is worth easing."""

from dataclasses import dataclass, replace

import numpy as np

from core.arrays import Floats
from core.progress import Progress
from core.ranges import Range, range_of_draws
from core.studies.optimise.computing.trust import near
from core.surface.next_step import Names
from core.surface.safe_step import Caution, Limits, Region, StepSearch
from core.surface.surfaces import Surfaces

# Money per hour, and its range.
Estimate = tuple[float, Range | None]

_NO_CAUTION = Caution(gain=0.0, limits=0.0, each_handle=0.0, broken=0.0, restored=0.0)
# Chosen: so many of the drawn plants are each optimised, within so many test moves of the round's aim.
_PLANTS_OPTIMISED = 24
_NEIGHBOURHOOD = 3.0
# Chosen, in test moves: the surfaces say nothing of what lies further away.
HORIZON = 5.0
# Chosen: a limit is eased by this share of its variable's scale, over which its price hardly changes.
_EASED_BY = 0.25
# Chosen, in scales: a limit that is nearer than this holds the plant back.
_ON_A_LIMIT = 0.02


@dataclass(frozen=True)
class Disagreement:
    """How the drawn plants' own optima differ from the aim.

    By handle, `distances` are root mean squares, and `scatters` how much the optima differ among themselves. `stakes`
    are the money per hour that hangs on them. `regret` is what the aim is expected to miss.
    """

    distances: Floats
    scatters: Floats
    stakes: Floats
    regret: float


@dataclass(frozen=True)
class Easing:
    """Moving this variable's limit from `limit` to `eased` would add the `gain` per hour."""

    name: str
    is_high: bool
    limit: float
    eased: float
    gain: float
    gain_range: Range | None

    @property
    def price(self) -> float:
        """Per hour, for one unit of the variable."""
        return self.gain / abs(self.eased - self.limit)


def estimate_of(draws: Floats) -> Estimate:
    mean = float(draws.mean())
    return mean, range_of_draws(mean, draws)


def disagreement_about(
    aim: Floats, surfaces: Surfaces, allowed: Region, limits: Limits, progress: Progress
) -> Disagreement:
    region = near(allowed, aim, _NEIGHBOURHOOD)
    misses = []
    stakes = []
    regrets = []
    for draw in range(_PLANTS_OPTIMISED):
        progress.report(draw / _PLANTS_OPTIMISED, "Finding what is still unknown")
        search = StepSearch(surfaces.single(draw), region, limits, _NO_CAUTION)
        best = search.optimum()
        regret = search.gains(best)[0]
        without_each = np.where(np.eye(len(aim), dtype=bool), aim, best)
        misses.append(best - aim)
        stakes.append([abs(regret - search.gains(point)[0]) for point in without_each])
        regrets.append(max(regret, 0.0))
    distances = np.sqrt(np.mean(np.square(misses), axis=0))
    return Disagreement(distances, np.std(misses, axis=0), np.mean(stakes, axis=0), float(np.mean(regrets)))


class Summit:
    """The optimum of the average plant within the horizon. `gains` are by draw, over the present point."""

    def __init__(self, surfaces: Surfaces, allowed: Region, limits: Limits) -> None:
        self._surfaces = surfaces
        self._average = surfaces.single()
        self._allowed = allowed
        self._limits = limits
        self.point = self._optimum(allowed, limits)
        self.gains = surfaces.at(self.point).gains
        self.is_beyond_horizon = bool(
            (np.abs(self.point - allowed.start) > (HORIZON - _ON_A_LIMIT) * allowed.unit).any()
        )

    @property
    def left_to_win(self) -> Estimate:
        return estimate_of(self.gains)

    def _optimum(self, allowed: Region, limits: Limits) -> Floats:
        return StepSearch(self._average, near(allowed, allowed.start, HORIZON), limits, _NO_CAUTION).optimum()

    def easings(self, names: Names) -> list[Easing]:
        """Of the limits on which the optimum lies, those whose easing clearly pays. The best comes first."""
        found = [*self._output_easings(names), *self._input_easings(names)]
        paying = [easing for easing in found if easing.gain_range and easing.gain_range[0] > 0]
        return sorted(paying, key=lambda easing: -easing.gain)

    def _added(self, allowed: Region, limits: Limits) -> Estimate:
        return estimate_of(self._surfaces.at(self._optimum(allowed, limits)).gains - self.gains)

    def _output_easings(self, names: Names) -> list[Easing]:
        limits = self._limits
        there = self._average.at(self.point)
        easings = []
        for side, sign, tails in (("low", -1, there.low_tails[0]), ("high", 1, there.high_tails[0])):
            ends = getattr(limits, side)
            for index in np.flatnonzero(sign * (ends - tails) < _ON_A_LIMIT * limits.scales).tolist():
                eased = ends.copy()
                eased[index] += sign * _EASED_BY * limits.scales[index]
                name, scale = list(names.variables.items())[index]
                before, after = scale.back([ends[index], eased[index]]).tolist()
                added = self._added(self._allowed, replace(limits, **{side: eased}))
                easings.append(Easing(name, sign > 0, before, after, *added))
        return easings

    def _input_easings(self, names: Names) -> list[Easing]:
        allowed = self._allowed
        is_free = allowed.lowest < allowed.highest
        easings = []
        for side, sign in (("lowest", -1), ("highest", 1)):
            ends = getattr(allowed, side)
            for index in np.flatnonzero(is_free & (sign * (ends - self.point) < _ON_A_LIMIT * allowed.unit)).tolist():
                eased = ends.copy()
                eased[index] += sign * _EASED_BY * allowed.unit[index]
                added = self._added(replace(allowed, **{side: eased}), self._limits)
                easings.append(Easing(list(names.handles)[index], sign > 0, ends[index], eased[index], *added))
        return easings
