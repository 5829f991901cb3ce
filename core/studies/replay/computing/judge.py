"""How a set of PID loops stands: against the bounds that any proposal must keep, and then in money."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Literal

import numpy as np

from core.arrays import Floats
from core.economics.blends import Blends
from core.project.controllers import PiLoop
from core.studies.replay.computing.bench import Bench
from core.studies.replay.computing.pace import Pace
from core.studies.replay.computing.spectrum import Spreads, UpsetSpectrum

Bound = Literal["robustness", "travel", "set_point", "upset", "level_room", "level_damping"]
# For each bound, the share of it that each loop uses.
Usage = dict[Bound, Floats]

# Chosen: a level is there to absorb upsets, so it may take this many times longer again than the other loops.
LEVEL_PATIENCE = 2.0
# Chosen: a level that reaches its limit trips the unit, so it keeps this many standard deviations from the nearer one.
LEVEL_STDS = 4.0
# Derived: a PI loop on the slope k has the damping ratio sqrt(K k Ti) / 2. This product gives 0.7.
_LEAST_LEVEL_PRODUCT = 2.0
# Chosen, in money scales: the price of the mean variance, so that where money does not care, steadier wins.
_PRICE_OF_VARIANCE = 0.01
# Chosen: a trial must beat the best by this much.
TOLERANCE = 1e-4
# Numerical guards.
_ROUNDING = 1e-9
_TINY = 1e-300


class Standing(IntEnum):
    """Each is better than those before it, whatever their costs."""

    UNSTABLE = 0
    NOT_ROBUST = 1  # above the peak sensitivity or the cap on travel
    TOO_SLOW = 2  # to recover, or to hold a level
    BREAKS_LIMITS = 3
    FEASIBLE = 4


@dataclass(frozen=True)
class Score:
    """`cost` is how far the settings are from the next standing. For feasible ones it is minus the profit."""

    standing: Standing
    cost: float = 0.0

    @property
    def is_robust(self) -> bool:
        return self.standing > Standing.NOT_ROBUST

    def beats(self, other: "Score") -> bool:
        if self.standing != other.standing:
            return self.standing > other.standing
        return self.cost < other.cost - TOLERANCE


class Judge:
    """It takes loops in the ideal form, paired as `today`'s are, which must be stable."""

    def __init__(self, bench: Bench, spectrum: UpsetSpectrum, today: Sequence[PiLoop]) -> None:
        model = bench.model
        self._bench = bench
        self._spectrum = spectrum
        self._rows = [model.outputs.index(loop.output) for loop in today]
        self._columns = [model.inputs.index(loop.input) for loop in today]
        self._is_level = model.integrating[self._rows]
        self._today = spectrum.spreads(today)
        patience = bench.settings.recovery * np.where(self._is_level, LEVEL_PATIENCE, 1.0)
        self.pace = Pace(bench.plant, bench.settling, today, patience)

    def score(self, loops: Sequence[PiLoop], to_beat: Score | None = None) -> Score:
        """The recovery takes longest to find, so it is skipped for loops whose money could not beat `to_beat`."""
        peaks = self._bench.response.peak_sensitivities(loops)
        if not np.isfinite(peaks).all():
            return Score(Standing.UNSTABLE)
        spreads = self._spectrum.spreads(loops)
        if excess := _excess(self._robustness(peaks, spreads)):
            return Score(Standing.NOT_ROBUST, excess)
        in_money = self._in_money(spreads)
        if to_beat and not in_money.beats(to_beat):
            return in_money
        if excess := _excess(self._speed(loops, spreads)):
            return Score(Standing.TOO_SLOW, excess)
        return in_money

    def score_without_bounds(self, loops: Sequence[PiLoop]) -> Score:
        if not np.isfinite(self._bench.response.peak_sensitivity(loops)):
            return Score(Standing.UNSTABLE)
        return self._in_money(self._spectrum.spreads(loops))

    def score_of_feedforward(self, loops: Sequence[PiLoop]) -> Score:
        """Feedforward changes neither robustness nor recovery, so only its travel is bounded."""
        spreads = self._spectrum.spreads(loops)
        if excess := _excess({"travel": self._travel(spreads)}):
            return Score(Standing.NOT_ROBUST, excess)
        return self._in_money(spreads)

    def usage(self, loops: Sequence[PiLoop]) -> Usage:
        spreads = self._spectrum.spreads(loops)
        peaks = self._bench.response.peak_sensitivities(loops)
        return self._robustness(peaks, spreads) | self._speed(loops, spreads)

    def _robustness(self, peaks: Floats, spreads: Spreads) -> Usage:
        return {"robustness": peaks / self._bench.settings.peak_sensitivity, "travel": self._travel(spreads)}

    def _travel(self, spreads: Spreads) -> Floats:
        return (spreads.move_stds / self._bench.most_moves)[self._columns]

    def _speed(self, loops: Sequence[PiLoop], spreads: Spreads) -> Usage:
        set_point, upset = self.pace.share_used(loops)
        usage: Usage = {"set_point": set_point, "upset": upset}
        if self._is_level.any():
            usage["level_room"] = self._is_level * spreads.stds[self._rows] / self._widest_levels()
            usage["level_damping"] = self._is_level * _LEAST_LEVEL_PRODUCT / self._level_products(loops)
        return usage

    def _widest_levels(self) -> Floats:
        """The standard deviations allowed. A level with no limit, or beyond one, may vary as it does today."""
        distances = self._bench.ideal.distances[self._rows]
        return np.where(distances > 0, distances / LEVEL_STDS, self._today.stds[self._rows] + _TINY)

    def _level_products(self, loops: Sequence[PiLoop]) -> Floats:
        slopes = self._bench.model.gains()[self._rows, self._columns]
        gains = np.array([loop.gain for loop in loops])
        integral_times = np.array([loop.integral_time or np.inf for loop in loops])
        return (np.abs(slopes * gains) + _ROUNDING) * integral_times

    def _in_money(self, spreads: Spreads) -> Score:
        program = self._bench.program
        point = program.best_point(spreads.stds)
        if point is None:
            return Score(Standing.BREAKS_LIMITS, Blends(program).shortfall(spreads.stds).slack)
        profit = point.gain / program.money_scale - _PRICE_OF_VARIANCE * self._unsteadiness(spreads)
        return Score(Standing.FEASIBLE, -profit)

    def _unsteadiness(self, spreads: Spreads) -> float:
        """The outputs' mean variance, in scales. In a level's place stands that of its input's moves."""
        program = self._bench.program
        relative = (spreads.stds / program.scales)[: program.outputs]
        relative_moves = spreads.move_stds / (self._today.move_stds + _TINY)
        for row, column, is_level in zip(self._rows, self._columns, self._is_level, strict=True):
            if is_level:
                relative[row] = relative_moves[column]
        return float(np.mean(relative**2))


def _excess(usage: Usage) -> float:
    """The sum of what is used beyond the bounds, so that mending any one loop counts."""
    return float(sum(np.maximum(shares - 1 - _ROUNDING, 0.0).sum() for shares in usage.values()))
