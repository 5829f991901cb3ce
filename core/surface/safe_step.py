"""The move that earns most on the less favourable of the drawn plants, and keeps the limits on nearly all of them.

    maximise    mean(gain) - z_gain std(gain)
    subject to  mean(excess) + z_limit std(excess) <= 0, for each limit
                the handles stay within the region that is trusted

An excess is how far a variable's tail lies beyond its limit, and mean and std are over the drawn plants. Keeping limits
by a confidence bound is the idea of safe Bayesian optimisation (Sui, Gotovos, Burdick and Krause, 2015).
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from core.arrays import Floats, Mask
from core.surface.surfaces import Outcomes, Surfaces

# Chosen: a handle is left alone if it adds less than this share of the gain, or moves by less than this many units.
_WORTHLESS = 0.02
_NO_MOVE = 0.05
# Chosen: the cost of breaking a limit by one scale, in gains of one unit. It decides where not all can be kept.
_SLACK_COST = 200.0
# Chosen, in scales: an excess this small is the solver's rounding.
_TOLERANCE = 5e-3
_MOST_ITERATIONS = 100
_SOLVER_TOLERANCE = 1e-6
# Chosen: should the solver fail, this many shorter moves in its direction are compared.
_FALLBACK_MOVES = 21
_TINY = 1e-300


@dataclass(frozen=True)
class Caution:
    """In standard deviations over the drawn plants. A handle is only moved if it earns by `each_handle` of them.

    Nor is it moved by less than `least_move` units. A limit that is `broken` by so many today is `restored` until it is
    kept by so many.
    """

    gain: float
    limits: float
    each_handle: float
    broken: float
    restored: float
    least_move: float = _NO_MOVE


@dataclass(frozen=True)
class Region:
    """Where the handles are, and the box in which they may go. `unit` is the size of an ordinary move."""

    start: Floats
    lowest: Floats
    highest: Floats
    unit: Floats

    def around(self, half_widths: Floats) -> "Region":
        """Room for steps of this size either way, or of twice it to one side."""
        return Region(self.start, self.start - 2 * half_widths, self.start + 2 * half_widths, self.unit)

    def only(self, may_move: Mask) -> "Region":
        lowest = np.where(may_move, self.lowest, self.start)
        highest = np.where(may_move, self.highest, self.start)
        return Region(self.start, lowest, highest, self.unit)


@dataclass(frozen=True)
class Limits:
    """By variable. The tails must keep `low` and `high`, and the expected means `lowest_mean` and `highest_mean`.

    `scales` make the variables' excesses comparable.
    """

    low: Floats
    high: Floats
    scales: Floats
    lowest_mean: Floats
    highest_mean: Floats

    def excesses(self, outcomes: Outcomes) -> Floats:
        """[draw, limit], in scales, for the finite limits: the low ones and then the high ones."""
        beyond = np.hstack([self.low - outcomes.low_tails, outcomes.high_tails - self.high])
        return np.asarray((beyond / np.tile(self.scales, 2))[:, self.is_finite])

    def strayed(self, outcomes: Outcomes) -> Floats:
        means = outcomes.means.mean(axis=0)
        beyond = np.concatenate([self.lowest_mean - means, means - self.highest_mean]) / np.tile(self.scales, 2)
        return np.asarray(beyond[np.isfinite(beyond)])

    @cached_property
    def is_finite(self) -> Mask:
        return np.isfinite(np.concatenate([self.low, self.high]))


class StepSearch:
    """A limit that may or may not be kept today has to get no worse.

    One that is broken must be restored as far as it can be, but not by breaking another.
    """

    def __init__(self, surfaces: Surfaces, region: Region, limits: Limits, caution: Caution) -> None:
        self.surfaces = surfaces
        self.region = region
        self.limits = limits
        self.caution = caution
        at_start = surfaces.at(region.start)
        self._gains_at_start = at_start.gains
        excesses = limits.excesses(at_start)
        expected = excesses.mean(axis=0)
        doubt = excesses.std(axis=0)
        self.broken: Mask = expected - caution.broken * doubt > _TOLERANCE
        as_today = np.maximum(expected + caution.limits * doubt, 0.0)
        self._allowed = np.where(self.broken, (caution.limits - caution.restored) * doubt, as_today)
        self._allowed_straying = np.maximum(limits.strayed(at_start), 0.0)
        self._is_owed = np.append(self.broken, np.zeros(len(self._allowed_straying), dtype=bool))
        unit_moves = region.start + np.diag(region.unit)
        self._money_scale = max(float(np.abs(self.gains(moved)).mean()) for moved in unit_moves) + _TINY

    def within(self, region: Region) -> "StepSearch":
        """For a test, which may go where the plant has not yet been."""
        anywhere = np.full(len(self.limits.low), np.inf)
        limits = replace(self.limits, lowest_mean=-anywhere, highest_mean=anywhere)
        return StepSearch(self.surfaces, region, limits, self.caution)

    def gains(self, handles: Floats) -> Floats:
        """Over the start, by draw."""
        return self.surfaces.at(handles).gains - self._gains_at_start

    def _judged(self, handles: Floats) -> tuple[float, Floats]:
        """The cautious gain in money scales, and the cautious excesses."""
        outcomes = self.surfaces.at(handles)
        gains = (outcomes.gains - self._gains_at_start) / self._money_scale
        excesses = self.limits.excesses(outcomes)
        cautious_excesses = excesses.mean(axis=0) + self.caution.limits * excesses.std(axis=0) - self._allowed
        straying = self.limits.strayed(outcomes) - self._allowed_straying
        return float(gains.mean() - self.caution.gain * gains.std()), np.append(cautious_excesses, straying)

    def excess(self, handles: Floats) -> float:
        """The worst cautious excess beyond rounding, in scales. Zero where every limit is kept.

        The limits that are broken today count apart, so that they do not hide the others.
        """
        _, excesses = self._judged(handles)
        beyond = excesses - _TOLERANCE
        return float(beyond[self._is_owed].max(initial=0.0) + beyond[~self._is_owed].max(initial=0.0))

    def _merit(self, handles: Floats) -> float:
        gain, _ = self._judged(handles)
        return gain - _SLACK_COST * self.excess(handles)

    def best(self) -> Floats:
        """The handles after the step. Those whose effect is unknown or worthless stay exactly where they are."""
        is_free = self.region.lowest < self.region.highest
        handles = self._solved(is_free)
        while (needless := self._most_needless(handles, is_free)) is not None:
            is_free[needless] = False
            handles = self._solved(is_free)
        return handles

    def optimum(self) -> Floats:
        """The best point of the region, however little each handle adds to it."""
        return self._solved(self.region.lowest < self.region.highest)

    def _most_needless(self, handles: Floats, is_free: Mask) -> int | None:
        """The handle that earns least clearly, of those that neither earn clearly nor help to keep a limit."""
        start = self.region.start
        gains = self.gains(handles)
        shortfalls = {}
        for index in np.flatnonzero(is_free & (handles != start)).tolist():
            without = handles.copy()
            without[index] = start[index]
            own_gains = (gains - self.gains(without)) / self._money_scale
            clear_gain = own_gains.mean() - self.caution.each_handle * own_gains.std()
            worth_moving = _WORTHLESS * gains.mean() / self._money_scale
            is_needed = self.excess(without) > self.excess(handles) + _TOLERANCE
            is_tiny = abs(handles[index] - start[index]) < self.caution.least_move * self.region.unit[index]
            is_worthless = clear_gain <= 0 or own_gains.mean() < worth_moving
            if not is_needed and (is_tiny or is_worthless):
                shortfalls[index] = clear_gain
        return min(shortfalls, key=shortfalls.__getitem__, default=None)

    def _solved(self, is_free: Mask) -> Floats:
        """By sequential quadratic programming. The unknowns are the free moves in units, and a slack for the limits."""
        from scipy.optimize import minimize

        region = self.region
        if not is_free.any():
            return region.start
        units = region.unit[is_free]
        judged: dict[bytes, tuple[float, Floats]] = {}

        def handles_of(unknowns: Floats) -> Floats:
            handles = region.start.copy()
            handles[is_free] += units * unknowns[:-1]
            return handles

        def once(unknowns: Floats) -> tuple[float, Floats]:
            key = unknowns[:-1].tobytes()
            if key not in judged:
                judged[key] = self._judged(handles_of(unknowns))
            return judged[key]

        takes_slack = self._is_owed | (not self._is_owed.any())

        def rooms(unknowns: Floats) -> Floats:
            slack = unknowns[-1]
            return np.append(slack * takes_slack - once(unknowns)[1], slack)

        lowest = (region.lowest - region.start)[is_free] / units
        highest = (region.highest - region.start)[is_free] / units
        answer = minimize(
            lambda unknowns: _SLACK_COST * unknowns[-1] - once(unknowns)[0],
            self._first_guess(is_free, lowest, highest),
            method="SLSQP",
            bounds=[*zip(lowest, highest, strict=True), (0.0, None)],
            constraints={"type": "ineq", "fun": rooms},
            options={"maxiter": _MOST_ITERATIONS, "ftol": _SOLVER_TOLERANCE},
        )
        found = np.clip(handles_of(answer.x), region.lowest, region.highest)
        found = np.where(is_free & np.isfinite(found), found, region.start)
        shares = [0.0, 1.0] if answer.success else np.linspace(0.0, 1.0, _FALLBACK_MOVES)
        return max((region.start + share * (found - region.start) for share in shares), key=self._merit)

    def _first_guess(self, is_free: Mask, lowest: Floats, highest: Floats) -> Floats:
        """A short way uphill. The cautious gain has a kink at the start, where the solver would stick."""
        region = self.region
        nudges = region.start + _NO_MOVE * np.diag(region.unit)[is_free]
        slopes = np.array([self.gains(nudged).mean() for nudged in nudges])
        moves = np.clip(np.sign(slopes) * 2 * _NO_MOVE, lowest, highest)
        slack = self.excess(region.start) + _TOLERANCE if self.broken.any() else 0.0
        return np.append(moves, slack)
