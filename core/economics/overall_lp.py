"""The steady-state LP of a DMC controller, which gives up limits by rank when it cannot keep them all.

    minimise c'u   subject to   y_low <= G u <= y_high,   u_low <= u <= u_high

This is the overall LP of Godoy, Ferramosca and González (2017), section 3. It is solved in scaled units: outputs in
equal concern errors, inputs in their sizes, and costs as shares of the largest.
"""

from dataclasses import dataclass

import numpy as np

from core.arrays import Floats, Indices, Mask
from core.economics.linear_program import Program, Solution

# Chosen: a rank's violation may grow by this much in later stages, or rounding could make them infeasible.
_LEEWAY = 1e-7
# Chosen: well above the leeway, so that using it up does not count as giving up a limit.
_LEAST_VIOLATION = 100 * _LEEWAY
# Chosen: rounding errors in the scaled units.
_FEASIBILITY_TOLERANCE = 1e-9
_ZERO_DUAL = 1e-7
# Chosen: only the speed depends on it.
_CORNERS_KEPT = 64


@dataclass(frozen=True)
class Optimum:
    """`duals` and `given_up` are over outputs, then inputs.

    A dual is the cost's slope in the limit that holds: positive for a low limit. `given_up` is how far a variable
    ends beyond a limit: negative below.
    """

    inputs: Floats
    duals: Floats
    given_up: Floats


@dataclass(frozen=True)
class _Candidates:
    """The corners whose duals suit the present cost, one to a row. Any of them that is feasible is optimal."""

    active_limits: Indices
    limits_to_values: Floats
    duals: Floats


class _RecentCorners:
    """The corners that were lately optimal, which spare most calls of the solver.

    With R_a the rows of a corner's active limits and b_a their values, its variables are R R_a^-1 b_a and its duals
    c'R_a^-1. It is optimal for other limits and costs too, if it is feasible and no dual has changed its sign.
    """

    def __init__(self, rows: Floats) -> None:
        self._rows = rows
        self._count = 0
        nu = rows.shape[1]
        self._active_limits = np.zeros((_CORNERS_KEPT, nu), dtype=int)  # places in [low, high]
        self._signs = np.zeros((_CORNERS_KEPT, nu))
        self._limits_to_inputs = np.zeros((_CORNERS_KEPT, nu, nu))
        self._cost_stamp = b""
        self._candidates = self._suiting(np.zeros(nu))

    def optimal(self, cost: Floats, low: Floats, high: Floats) -> tuple[Floats, Floats] | None:
        """The inputs and all variables' duals, if one of the corners is optimal."""
        if cost.tobytes() != self._cost_stamp:
            self._cost_stamp = cost.tobytes()
            self._candidates = self._suiting(cost)
        candidates = self._candidates
        if not len(candidates.duals):
            return None
        active_values = np.concatenate([low, high])[candidates.active_limits]
        with np.errstate(invalid="ignore"):  # a limit that was active may have become infinite
            values = (candidates.limits_to_values @ active_values)[:, :, 0]
            worst_violations = np.maximum(low - values, values - high).max(axis=1)
        for index, violation in enumerate(worst_violations.tolist()):
            if violation <= _FEASIBILITY_TOLERANCE:
                return values[index, -len(cost) :], candidates.duals[index]
        return None

    def _suiting(self, cost: Floats) -> _Candidates:
        active_duals = cost @ self._limits_to_inputs
        suits = (active_duals * self._signs).min(axis=1) > _ZERO_DUAL
        active_limits = self._active_limits[suits]
        duals = np.zeros((len(active_limits), len(self._rows)))
        np.put_along_axis(duals, active_limits % len(self._rows), active_duals[suits], axis=1)
        return _Candidates(active_limits[:, :, None], self._rows @ self._limits_to_inputs[suits], duals)

    def keep(self, duals: Floats) -> None:
        """Only a corner with a price on each of its limits: otherwise the optimum is not unique."""
        (active,) = (np.abs(duals) > _ZERO_DUAL).nonzero()
        if len(active) != self._rows.shape[1]:
            return
        place = self._count % _CORNERS_KEPT
        try:
            self._limits_to_inputs[place] = np.linalg.inv(self._rows[active])
        except np.linalg.LinAlgError:
            return
        self._signs[place] = np.sign(duals[active])
        self._active_limits[place] = active + len(duals) * (duals[active] < 0)
        self._count += 1
        self._cost_stamp = b""


class OverallLp:
    """Minimise cost'u with limits on u and on gains @ u. Input limits and `hard` rows are never given up.

    Rank 1 is the most important. Within a rank, violations are weighed in equal concern errors.
    """

    def __init__(self, gains: Floats, concerns: Floats, input_sizes: Floats, ranks: Indices, hard: Mask) -> None:
        ny, nu = gains.shape
        self._ny = ny
        self._input_sizes = input_sizes
        self._scales = np.append(concerns, input_sizes)
        scaled_gains = gains * input_sizes / concerns[:, None]
        self._within_limits = Program(scaled_gains)
        self._corners = _RecentCorners(np.vstack([scaled_gains, np.eye(nu)]))
        self._cost_stamp = b""
        self._scaled_cost: Floats = np.zeros(nu)
        self._dual_units: Floats = np.zeros(ny + nu)

        # The relaxed LP's unknowns are the inputs, each output's slack below its limits, and its slack above them.
        self._largest_slacks = np.tile(np.where(hard, 0.0, np.inf), 2)
        self._rank_violations = []
        for rank in np.unique(ranks[~hard]):
            in_rank = (ranks == rank) & ~hard
            self._rank_violations.append(np.concatenate([np.zeros(nu), in_rank, in_rank]))
        relaxed_outputs = np.hstack([scaled_gains, np.eye(ny), -np.eye(ny)])
        relaxed_rows = np.vstack([relaxed_outputs, *self._rank_violations])
        # One program for each stage, so that each keeps the basis that suits it.
        self._rank_stages = [Program(relaxed_rows) for _ in self._rank_violations]
        self._cost_stage = Program(relaxed_rows)

    def solve(self, cost: Floats, low: Floats, high: Floats) -> Optimum | None:
        """Limits are over outputs, then inputs. None if even the hard ones conflict."""
        scaled_cost, dual_units = self._scaled(cost)
        low = low / self._scales
        high = high / self._scales
        given_up = np.zeros(len(low))
        if corner := self._corners.optimal(scaled_cost, low, high):
            inputs, duals = corner
            return Optimum(inputs * self._input_sizes, duals * dual_units, given_up)

        ny = self._ny
        nu = len(cost)
        within_limits = self._within_limits.solve(scaled_cost, low[ny:], high[ny:], low[:ny], high[:ny])
        solution = within_limits or self._solve_by_rank(scaled_cost, low, high)
        if solution is None:
            return None
        duals = np.concatenate([solution.row_duals[:ny], solution.duals[:nu]])
        if within_limits:
            self._corners.keep(duals)
        else:
            below, above = solution.x[nu:].reshape(2, ny)
            given_up[:ny] = np.where(below + above > _LEAST_VIOLATION, above - below, 0.0)
        return Optimum(solution.x[:nu] * self._input_sizes, duals * dual_units, given_up * self._scales)

    def _scaled(self, cost: Floats) -> tuple[Floats, Floats]:
        """The scaled cost, and what a scaled dual is in each variable's units. The cost seldom changes."""
        if cost.tobytes() != self._cost_stamp:
            self._cost_stamp = cost.tobytes()
            per_size = cost * self._input_sizes
            largest = np.abs(per_size).max() or 1.0
            self._scaled_cost = per_size / largest
            self._dual_units = largest / self._scales
        return self._scaled_cost, self._dual_units

    def _solve_by_rank(self, cost: Floats, low: Floats, high: Floats) -> Solution | None:
        """Minimise each rank's violation in turn and keep that as a bound. The cost is minimised last."""
        ny = self._ny
        zero_slacks = np.zeros(2 * ny)
        unknowns_low = np.append(low[ny:], zero_slacks)
        unknowns_high = np.append(high[ny:], self._largest_slacks)
        allowed_violations = np.full(len(self._rank_stages), np.inf)
        # Where an operator has crossed two limits over, anything between them will do.
        outputs_low = np.minimum(low, high)[:ny]
        outputs_high = np.maximum(low, high)[:ny]
        rows_low = np.append(outputs_low, np.full(len(allowed_violations), -np.inf))

        def minimise(stage: Program, objective: Floats) -> Solution | None:
            rows_high = np.append(outputs_high, allowed_violations)
            return stage.solve(objective, unknowns_low, unknowns_high, rows_low, rows_high)

        for index, stage in enumerate(self._rank_stages):
            least_violation = minimise(stage, self._rank_violations[index])
            if least_violation is None:
                return None
            allowed_violations[index] = least_violation.cost + _LEEWAY
        return minimise(self._cost_stage, np.append(cost, zero_slacks))
