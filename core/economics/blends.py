"""The set-point program with the standard deviations among its unknowns: what control can earn at least and at most."""

from dataclasses import dataclass, replace

import numpy as np

from core.arrays import Floats, Mask
from core.economics.linear_program import minimise
from core.economics.operating_point import OperatingPoint, SetPointProgram

# Chosen: in money scales per unit of slack. It is far above any gain, so slack is used only where nothing else works.
_SLACK_COST = 1000.0
# Chosen: a limit shares the blame for a conflict if its dual is above this share of the largest.
_LEAST_BLAME = 0.02
# Chosen: a priced limit is linearised within these back-offs. At zero its spread would seem not to matter.
_REFERENCE_BACKOFFS = (0.25, 6.0)


@dataclass(frozen=True)
class Blend:
    """The best blend of known controllers. `slack` above zero means that no blend keeps the limits.

    `duals` says how hard each variable's limits press, per scale.
    """

    point: OperatingPoint
    slack: float
    duals: Floats


class Blends:
    """At a priced limit the back-off z is unknown too. Its margin z s is made linear about a `reference` point:

        z s = z_r s + (z - z_r) s_r

    The gains then leave out a constant, and are only good for comparing with each other. Without a reference, such a
    limit keeps its floor. `backoffs` are the margins' slopes in the spreads.
    """

    def __init__(self, program: SetPointProgram, reference: OperatingPoint | None = None) -> None:
        self._program = program
        off_spec = program.off_spec
        self.backoffs = program.least_backoffs
        spreads = np.zeros(len(program.names))
        if reference:
            kept = off_spec.backoffs_at(reference.means, reference.stds).clip(*_REFERENCE_BACKOFFS)
            self.backoffs = np.where(off_spec.is_priced, np.maximum(kept, self.backoffs), self.backoffs)
            spreads = reference.stds / program.scales
        self._steps = off_spec.steps(np.tile(spreads, (2, 1)))
        self._step_costs = -self._steps.saves / program.money_scale
        self._given_back = np.tile((self.backoffs - program.least_backoffs) * spreads, 2)

    def best(self, known_spreads: Floats) -> Blend:
        """A lower bound on what control can earn. Each row holds one controller's standard deviations, in scales.

        A standard deviation is convex in the closed loop's response, so some controller matches or beats any weighted
        mean of the rows. The unknowns are the means, those weights, one slack that eases every limit, and the steps.
        """
        program = self._program
        variables = len(program.names)
        controllers = len(known_spreads)
        margins = np.hstack([(known_spreads * self.backoffs).T, -np.ones((variables, 1))])
        limits, distances, is_limited = self._limit_rows(margins)
        balances, zeros = self._balance_rows(controllers + 1)
        weights_sum = np.zeros(balances.shape[1])
        weights_sum[variables : variables + controllers] = 1.0
        equalities = np.vstack([balances, weights_sum]), np.append(zeros, 1.0)
        cost = np.concatenate([program.cost, np.zeros(controllers), [_SLACK_COST], self._step_costs])
        solution = minimise(cost, *self._bounds(controllers + 1), (limits, distances), equalities)
        if solution is None:
            raise ValueError("the slack makes every blend feasible")
        duals = np.zeros(2 * variables)
        duals[is_limited] = np.abs(solution.row_duals[: len(distances)])
        low_duals, high_duals = np.split(duals, 2)
        moves, weights, [slack], steps = np.split(solution.x, np.cumsum([variables, controllers, 1]))
        point = program.point(moves, weights @ known_spreads * program.scales, low_duals, high_duals)
        point = replace(point, gain=point.gain + float(self._steps.saves @ steps))
        return Blend(point, slack=float(slack), duals=low_duals + high_duals)

    def ceiling(self, cuts: Floats) -> float | None:
        """An upper bound: the gain if any spreads s with cuts @ s >= 1 were possible. None if none keep the limits.

        The unknowns are the means, s, and the steps.
        """
        program = self._program
        variables = len(program.names)
        limits, distances, _ = self._limit_rows(np.diag(self.backoffs))
        cut_rows = np.pad(-cuts, ((0, 0), (variables, len(self._step_costs))))
        at_most = np.vstack([limits, cut_rows]), np.append(distances, -np.ones(len(cuts)))
        cost = np.concatenate([program.cost, np.zeros(variables), self._step_costs])
        solution = minimise(cost, *self._bounds(variables), at_most, self._balance_rows(variables))
        return -solution.cost * program.money_scale if solution else None

    def shortfall(self, stds: Floats) -> Blend:
        """By how much the limits would have to be eased for these standard deviations."""
        return self.best((stds / self._program.scales)[None])

    def conflicting(self, blend: Blend) -> list[str]:
        """The variables whose limits cannot all be kept."""
        blamed = np.flatnonzero(blend.duals > _LEAST_BLAME * blend.duals.max())
        return [self._program.names[index] for index in blamed]

    def _bounds(self, more_unknowns: int) -> tuple[Floats, Floats]:
        """The means are free, the unknowns after them are positive, and each step has its width."""
        variables = len(self._program.names)
        low = np.append(np.full(variables, -np.inf), np.zeros(more_unknowns + len(self._step_costs)))
        return low, np.append(np.full(variables + more_unknowns, np.inf), self._steps.widths)

    def _limit_rows(self, margins: Floats) -> tuple[Floats, Floats, Mask]:
        """matrix @ unknowns <= distances, for the finite limits, low then high.

        `margins` @ the unknowns between the means and the steps gives each variable's margin.
        """
        program = self._program
        identity = np.eye(len(program.names))
        matrix = np.hstack([np.block([[-identity, margins], [identity, margins]]), program.off_spec.step_sums])
        distances = np.concatenate([-program.lowest, program.highest]) + self._given_back
        is_limited = np.isfinite(distances)
        return matrix[is_limited], distances[is_limited], is_limited

    def _balance_rows(self, more_unknowns: int) -> tuple[Floats, Floats]:
        balances = self._program.balances
        return np.pad(balances, ((0, 0), (0, more_unknowns + len(self._step_costs)))), np.zeros(len(balances))
