"""The next round's moves: a walk to the aim, with tests about it, as in evolutionary operation (Box, 1957).

No handle changes by more than its test move at one time, and the round ends at the aim.
"""

import math

import numpy as np

from core.arrays import Floats, Mask
from core.studies.optimise.computing.history import PlantHistory
from core.studies.optimise.computing.knowledge import Knowledge
from core.studies.optimise.computing.leeway import with_leeway
from core.studies.optimise.computing.prospects import Disagreement
from core.surface.blocks import block_means
from core.surface.plan import POINTS_PER_HOLD, Plan, plan_of, rehearsed_until_safe, safe_levels
from core.surface.safe_step import Region, StepSearch

# Chosen: a shift will follow a sheet of this many rows.
_MOST_HOLDS = 16
# Chosen, in test moves. A usual test swings this far either way, so that each change is one test move. A slope that the
# upsets hide needs a longer lever, so its test may go further, in several moves. A very small one is not worth making.
USUAL_TEST = 0.5
_WIDEST_TEST = 1.5
_NARROWEST_TEST = 0.08
# Chosen: a test swings by this share of the distance over which the drawn plants' optima disagree.
_TEST_PER_DISTANCE = 0.6
# Chosen: tests that cost too much shrink, but to no less than this share, or they would teach nothing.
_LEAST_AFFORDED = 0.4
# Chosen, in test moves for each hold: a walk this slow leaves room for the tests, and shows a surprise early.
_PACE = 0.7
# Chosen: a handle's order of tests is the best of so many random ones, and each handle gets so many turns to choose.
_ORDERS_TRIED = 200
_TURNS = 2
# Chosen: slow upsets make successive holds err alike, by about this correlation.
_HOLD_CORRELATION = 0.5
# Guards against a design with fewer holds than handles, and against losing a hold to rounding.
_RIDGE = 1e-2
_ROUNDING = 1e-6
# Chosen, in test moves: values are rounded no coarser than this, and a smaller move is not made.
_GRAIN = 0.02
# Guards against the last bit of a sum showing on the sheet.
_DUST_DECIMALS = 12


def hold_length(round_length: int, settling: float) -> int:
    """In samples. Shorter holds than the settling time would tell a transient from a gain too poorly."""
    holds = min(max(int(round_length / settling + _ROUNDING), 1), _MOST_HOLDS)
    return max(round_length // holds, 1)


def sizes_of_tests(disagreement: Disagreement, units: Floats, least_stake: float) -> Floats:
    """Half widths. A handle is only tested while its best value is in doubt, and money hangs on that."""
    usual = np.minimum(_TEST_PER_DISTANCE * disagreement.distances / units, USUAL_TEST)
    wide = np.minimum(_TEST_PER_DISTANCE * disagreement.scatters / units, _WIDEST_TEST)
    sizes = np.maximum(usual, wide)
    return np.where((sizes >= _NARROWEST_TEST) & (disagreement.stakes > least_stake), sizes * units, 0.0)


def as_typed(levels: Floats, present: Floats, region: Region) -> Floats:
    """Rounded to what an operator would type. Rounding never takes a level out of the region."""
    grains = 10 ** np.floor(np.log10(_GRAIN * region.unit))
    rounded = (grains * np.round(levels / grains)).round(_DUST_DECIMALS)
    rounded = np.where(np.abs(levels - present) < _GRAIN * region.unit, present, rounded)
    return np.asarray(np.clip(rounded, np.minimum(region.lowest, levels), np.maximum(region.highest, levels)))


class NextRound:
    """`search` has the region in which the tests may go, and the limits as they are."""

    def __init__(self, aim: Floats, search: StepSearch, knowledge: Knowledge) -> None:
        self._aim = aim
        self._search = search
        self._knowledge = knowledge
        self._start = knowledge.history.present
        self._units = search.region.unit
        self._hold = hold_length(knowledge.round_length, knowledge.history.settling)
        holds = min(knowledge.round_length // self._hold, _MOST_HOLDS)
        self._walk = _walk(self._start, aim, self._units, holds)

    def planned(self, half_widths: Floats, budget: float, generator: np.random.Generator) -> tuple[Plan, Mask]:
        """With the handles that it really tests. The tests may be expected to cost the `budget` per hour."""
        knowledge = self._knowledge
        earlier = _last_holds(knowledge.history, self._hold, len(self._walk))
        signs = _best_order(self._walk, half_widths, earlier, self._units, generator)
        levels = self._reachable(safe_levels(self._lenient_search(), self._walk, signs, half_widths))
        levels = self._affordable(levels, budget)
        levels, rehearsal = rehearsed_until_safe(levels, self._walk, self._search, knowledge.backoffs, self._transients)
        levels = np.where(levels == self._aim, self._aim, as_typed(levels, self._start, self._search.region))
        levels = self._reachable(levels).round(_DUST_DECIMALS)

        is_tested = (half_widths > 0) & (np.abs(levels - self._walk) > _GRAIN * self._units).any(axis=0)
        return plan_of(levels, self._hold * knowledge.history.sample_time, rehearsal, knowledge.names), is_tested

    def _lenient_search(self) -> StepSearch:
        """A single hold gets some leeway. The rehearsal then judges the whole round by the true limits."""
        search = self._search
        at_aim = search.surfaces.at(self._aim)
        limits = self._knowledge.short_of_knees(search.limits)
        limits = with_leeway(limits, at_aim, search.caution.limits, self._knowledge.spreads, may_give=True)
        return StepSearch(search.surfaces, search.region, limits, search.caution)

    def _reachable(self, levels: Floats) -> Floats:
        return _within_test_moves(levels, self._start, self._aim, self._units)

    def _affordable(self, levels: Floats, budget: float) -> Floats:
        """Tests cost money at a peak, and where a limit keeps them to the poorer side. So they may have to shrink."""

        def mean_gain(path: Floats) -> float:
            return float(np.mean([self._search.gains(point) for point in path]))

        cost = mean_gain(self._walk) - mean_gain(levels)
        if cost <= budget:
            return levels
        return self._walk + max(budget / cost, _LEAST_AFFORDED) * (levels - self._walk)

    def _transients(self, path: Floats) -> Floats:
        return self._knowledge.transients(path, self._hold / POINTS_PER_HOLD)


def _last_holds(history: PlantHistory, hold: int, count: int) -> Floats:
    """[hold, handle] of what was really set, and then the present point."""
    levels = block_means(history.handles[-count * hold :], hold)
    return np.vstack([levels[~np.isnan(levels).any(axis=1)], history.present])


def _walk(start: Floats, aim: Floats, units: Floats, holds: int) -> Floats:
    """[hold, handle], along the straight line, on which the limits were checked."""
    stages = min(max(math.ceil(np.abs((aim - start) / units).max() / _PACE), 1), holds)
    shares = np.minimum(np.arange(1, holds + 1) / stages, 1.0)
    return np.where(shares[:, None] < 1, start + np.outer(shares, aim - start), aim)


def _within_test_moves(levels: Floats, start: Floats, aim: Floats, units: Floats) -> Floats:
    """Each level is within a test move of the last, and near enough to the aim to end there."""
    reachable = np.zeros_like(levels)
    last = start
    for hold, wanted in enumerate(levels):
        holds_left = len(levels) - 1 - hold
        wanted = np.clip(wanted, aim - holds_left * units, aim + holds_left * units)
        last = reachable[hold] = np.clip(wanted, last - units, last + units)
    return reachable


def _best_order(
    centres: Floats, half_widths: Floats, earlier: Floats, units: Floats, generator: np.random.Generator
) -> Floats:
    """[hold, handle] of -1 and 1. The order that best tells the handles' effects apart, from each other and the walk.

    That is the largest determinant of the information matrix: a D-optimal design. It counts the `earlier` holds too,
    so a slow plant gets in this round the tests for which the last had no room.
    """
    start = earlier[-1]
    aim = centres[-1]
    both_sides = np.resize([1.0, -1.0], (_ORDERS_TRIED, len(centres))).T
    signs = np.zeros_like(centres)
    paths = _whitened(np.vstack([earlier, centres]) / units)
    for handle in np.tile(np.flatnonzero(half_widths), _TURNS).tolist():
        orders = generator.permuted(both_sides, axis=0)
        wanted = centres[:, [handle]] + orders * half_widths[handle]
        levels = _within_test_moves(wanted, start[[handle]], aim[[handle]], units[[handle]])
        candidates = _whitened(np.vstack([np.tile(earlier[:, [handle]], _ORDERS_TRIED), levels]) / units[handle])
        best = _own_information(candidates, np.delete(paths, handle, axis=1)).argmax()
        signs[:, handle] = orders[:, best]
        paths[:, handle] = candidates[:, best]
    return signs


def _whitened(paths: Floats) -> Floats:
    """[hold, path], without what slow upsets could mimic."""
    changes = paths[1:] - _HOLD_CORRELATION * paths[:-1]
    return np.asarray(changes - changes.mean(axis=0))


def _own_information(candidates: Floats, others: Floats) -> Floats:
    """Each candidate's sum of squares that the others cannot explain. The determinant is in proportion to it."""
    shared = others.T @ candidates
    explained = shared * np.linalg.solve(others.T @ others + _RIDGE * np.eye(others.shape[1]), shared)
    return np.asarray((candidates**2).sum(axis=0) - explained.sum(axis=0))
