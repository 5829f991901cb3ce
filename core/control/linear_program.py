"""Linear programs, with the solver's status always checked."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from core.arrays import Floats
from core.errors import NoAnswer


class Unbounded(NoAnswer):
    """The objective can improve without end."""


@dataclass(frozen=True)
class Solution:
    """`row_duals`, `low_duals` and `high_duals` are the cost saved per unit that a constraint is relaxed."""

    x: Floats
    cost: float
    row_duals: Floats
    low_duals: Floats
    high_duals: Floats


def minimise(
    cost: Floats,
    low: Any,
    high: Any,
    at_most: tuple[Floats, Floats] | None = None,
    equal: tuple[Floats, Floats] | None = None,
) -> Solution | None:
    """Minimise cost'x within bounds, with (matrix, right side) pairs as constraints. None if infeasible."""
    from scipy.optimize import linprog

    bounds = np.column_stack([np.broadcast_to(limit, len(cost)) for limit in (low, high)])
    if (bounds[:, 0] > bounds[:, 1] + 1e-9).any():
        return None
    bounds[:, 1] = bounds.max(axis=1)
    constraints = [*(at_most or (None, None)), *(equal or (None, None))]
    # Without presolve HiGHS tells infeasible from unbounded; the interior-point method is a second opinion.
    for method, options in (("highs-ds", {"presolve": False}), ("highs-ipm", {})):
        answer = linprog(cost, *constraints, bounds=bounds, method=method, options={"time_limit": 30, **options})
        if answer.status == 0:
            duals = (np.abs(side.marginals) for side in (answer.ineqlin, answer.lower, answer.upper))
            return Solution(answer.x, float(answer.fun), *duals)
        if answer.status == 2:
            return None
        if answer.status == 3:
            raise Unbounded("The profit has no bound: a priced variable lacks a limit.")
    raise NoAnswer(f"The linear program could not be solved: {answer.message}")
