"""The steady-state LP of a DMC controller, which gives up limits by rank when it cannot keep them all."""

from dataclasses import dataclass

import numpy as np

from core.arrays import Floats, Indices, Mask
from core.control.linear_program import Program, Solution

# Ranks that were given up may grow by this much, or rounding could make the next stage infeasible.
_LEEWAY = 1e-7


@dataclass(frozen=True)
class Optimum:
    """`duals` and `given_up` are over outputs, then inputs.

    A dual is the cost's slope in the limit that holds: positive for a low limit. `given_up` is how far a variable
    ends beyond a limit: negative below.
    """

    inputs: Floats
    duals: Floats
    given_up: Floats


class OverallLp:
    """Minimise cost'u with limits on u and on gains @ u. Input limits and `hard` rows are never given up.

    Rank 1 is the most important. Within a rank, violations are weighed in equal concern errors.
    """

    def __init__(self, gains: Floats, concerns: Floats, input_sizes: Floats, ranks: Indices, hard: Mask) -> None:
        self._concerns, self._sizes, self._ny = concerns, input_sizes, len(gains)
        self._scale = np.append(concerns, input_sizes)
        scaled = gains * input_sizes / concerns[:, None]
        self._plain = Program(scaled)
        self._tiers = [np.tile((ranks == rank) & ~hard, 2).astype(float) for rank in np.unique(ranks[~hard])]
        self._slack_room = np.tile(np.where(hard, 0.0, np.inf), 2)
        totals = [np.append(np.zeros(len(input_sizes)), tier) for tier in self._tiers]
        elastic = np.vstack([np.hstack([scaled, np.eye(self._ny), -np.eye(self._ny)]), *totals])
        # One program for each stage, so that each keeps the basis that suits it.
        self._stages = [Program(elastic) for _ in range(len(self._tiers) + 1)]

    def solve(self, cost: Floats, low: Floats, high: Floats) -> Optimum | None:
        """Limits are over outputs, then inputs. None if even the hard ones conflict."""
        ny, scale = self._ny, self._scale
        cost, low, high = cost * self._sizes, low / scale, high / scale
        unit = np.abs(cost).max() or 1.0
        found = self._plain.solve(cost / unit, low[ny:], high[ny:], low[:ny], high[:ny])
        given_up = np.zeros(len(scale))
        if found is None:
            if (found := self._ranked(cost / unit, low, high)) is None:
                return None
            below, above = np.split(found.x[len(cost) :], 2)
            given_up[:ny] = np.where(below + above > 100 * _LEEWAY, above - below, 0.0) * self._concerns
        duals = np.concatenate([found.row_duals[:ny], found.duals[: len(cost)]]) * unit / scale
        return Optimum(found.x[: len(cost)] * self._sizes, duals, given_up)

    def _ranked(self, cost: Floats, low: Floats, high: Floats) -> Solution | None:
        ny, nu, allowed = self._ny, len(cost), np.full(len(self._tiers), np.inf)
        bounds = np.append(low[ny:], np.zeros(2 * ny)), np.append(high[ny:], self._slack_room)
        # Where an operator has crossed two limits over, anything between them will do.
        row_low = np.append(np.minimum(low, high)[:ny], np.full(len(allowed), -np.inf))
        row_high = np.maximum(low, high)[:ny]
        for index, tier in enumerate(self._tiers):
            found = self._stages[index].solve(
                np.append(np.zeros(nu), tier), *bounds, row_low, np.append(row_high, allowed)
            )
            if found is None:
                return None
            allowed[index] = found.cost + _LEEWAY
        return self._stages[-1].solve(np.append(cost, np.zeros(2 * ny)), *bounds, row_low, np.append(row_high, allowed))
