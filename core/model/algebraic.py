"""Algebraic values as plain expressions, so that every solver and derivative treats them like any other formula.

The expression holds a fixed number of safeguarded Newton steps from the typical value. That always picks the same
root, and needs no unknowns in the optimisers.
"""

from typing import Any

import casadi as ca
import numpy as np

from core.arrays import Floats

_STEPS = 24
_FIRST_REACH = 0.25  # as a share of the typical value


def solved(zeros: Any, unknowns: Any, typical: Floats) -> Any:
    """The `unknowns` that make `zeros` zero, in terms of the other symbols. NaN where no root is found."""
    blocks, rows, columns, row_edges, column_edges, *_ = ca.jacobian_sparsity(zeros, unknowns).btf()
    roots = ca.SX(unknowns)
    for block in range(blocks):
        own_rows = rows[row_edges[block] : row_edges[block + 1]]
        own = columns[column_edges[block] : column_edges[block + 1]]
        root = _root(zeros[own_rows], unknowns[own], typical[own]) if len(own) == len(own_rows) else np.nan
        roots = ca.substitute(roots, unknowns[own], ca.SX(root) + ca.SX.zeros(len(own)))
        zeros = ca.substitute(zeros, unknowns[own], roots[own])
    return roots


def _root(zeros: Any, unknowns: Any, typical: Floats) -> Any:
    scale, jacobian = ca.DM(np.where(typical == 0, 1.0, np.abs(typical))), ca.jacobian(zeros, unknowns)
    others = ca.vertcat(ca.SX(0, 1), *(s for s in ca.symvar(zeros) if not ca.depends_on(s, unknowns)))
    at = ca.Function("at", [unknowns, others], [zeros, ca.solve(jacobian, zeros), ca.mtimes(ca.fabs(jacobian), scale)])
    value, reach = ca.SX(ca.DM(typical)), ca.SX(_FIRST_REACH)
    residuals, step, weights = at(value, others)
    misfit = ca.norm_1(residuals / weights)
    for _ in range(_STEPS):
        length = ca.norm_inf(step / scale)
        trial = value - step / ca.fmax(length / reach, 1)
        residuals, next_step, _ = at(trial, others)
        next_misfit = ca.norm_1(residuals / weights)
        better = next_misfit < misfit
        reach = ca.if_else(better, 2 * reach, ca.fmin(length, reach) / 3 + 1e-300)
        value, step, misfit = (
            ca.if_else(better, new, old) for new, old in ((trial, value), (next_step, step), (next_misfit, misfit))
        )
    found = ca.norm_inf(step / (scale + ca.fabs(value))) < 1e-4
    # Rounding has no derivative, so the search is never differentiated. Two more steps make the first and second
    # derivatives exact.
    value = ca.if_else(found, ca.floor(value / scale * 1e12) * scale / 1e12, ca.SX.nan(len(typical)))
    for _ in range(2):
        value = value - at(value, others)[1]
    return value
