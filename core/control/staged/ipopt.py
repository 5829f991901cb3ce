"""The full solver, for the problems that the fast path cannot prove solved."""

from dataclasses import dataclass

import casadi as ca
import numpy as np

from core.arrays import Floats, Mask
from core.control.staged.blas import single_threaded_ipopt
from core.control.staged.problem import HARD, Plans, Setting, Stages

# Each solve is capped, so that Cancel is answered in good time.
MAX_ITERATIONS, MAX_SECONDS = 300, 20.0
_OPTIONS = {
    "print_time": False,
    "show_eval_warnings": False,
    "calc_lam_p": False,
    "error_on_fail": False,
    "ipopt": {
        "print_level": 0,
        "sb": "yes",
        "tol": 1e-9,
        "max_iter": MAX_ITERATIONS,
        "max_wall_time": MAX_SECONDS,
        "bound_relax_factor": 1e-10,
        "mu_init": 1e-3,
        "bound_push": 1e-4,
        "bound_frac": 1e-4,
        "diverging_iterates_tol": 1e14,
        "option_file_name": "",
        # Approximate minimum fill. Left to itself, MUMPS may order a large problem by METIS, which the bundle lacks.
        "mumps_pivot_order": 2,
    },
}
_EXPANDED_UP_TO = 300_000


@dataclass(frozen=True)
class Answer:
    plan: Plans
    cost: float
    status: str

    @property
    def solved(self) -> bool:
        return self.status in ("Solve_Succeeded", "Solved_To_Acceptable_Level")


class Ipopt:
    """For one pattern of soft bounds. Each of those gets a slack with a quadratic cost."""

    def __init__(self, stages: Stages, soft: Mask) -> None:
        self._stages, self._soft = stages, soft[:, stages.primal].ravel()
        horizon, size, carried = len(soft), int(stages.primal.sum()), stages.carried
        places = np.flatnonzero(self._soft).tolist()
        values, slacks, stiffness = (
            ca.MX.sym("z", size, horizon),
            ca.MX.sym("e", len(places)),
            ca.MX.sym("k", len(places)),
        )
        start, slope = ca.MX.sym("start", carried), ca.MX.sym("slope", size * horizon)
        parameters = ca.MX.sym("p", stages.function.size1_in(2))
        handed = ca.horzcat(start, values[size - carried :, :]) if carried else ca.MX(0, horizon + 1)
        costs, equations = stages.function.map(horizon)(handed[:, :-1], values, parameters)
        cost = ca.sum2(costs) + ca.dot(stiffness, slacks**2) / 2 + ca.dot(slope, ca.vec(values))
        problem = {
            "x": ca.vertcat(ca.vec(values), slacks),
            "p": ca.vertcat(start, parameters, slope, stiffness),
            "f": cost,
            "g": ca.densify(ca.vertcat(ca.vec(equations), ca.vec(values)[places] + slacks)),
        }
        expand = horizon * stages.function.n_instructions() * size < _EXPANDED_UP_TO
        self._solver = ca.nlpsol("full", "ipopt", problem, _OPTIONS | {"expand": expand})

    def solve(self, setting: Setting, start: Floats, guess: Floats) -> Answer:
        stages, soft = self._stages, self._soft
        low, high, give, slope, first = (
            part[:, stages.primal].ravel() for part in (setting.low, setting.high, setting.give, setting.slope, guess)
        )
        zeros, unbounded = np.zeros(len(guess) * stages.equations), np.full(soft.sum(), np.inf)
        with single_threaded_ipopt():
            found = self._solver(
                x0=np.append(np.nan_to_num(np.clip(first, low, high)), np.zeros(soft.sum())),
                p=np.concatenate([start, setting.parameters, slope, 1 / give[soft]]),
                lbx=np.append(np.where(soft, -np.inf, low), -unbounded),
                ubx=np.append(np.where(soft, np.inf, high), unbounded),
                lbg=np.append(zeros, low[soft]),
                ubg=np.append(zeros, high[soft]),
            )
        values, multipliers, pulls = (found[name].full().ravel() for name in ("x", "lam_g", "lam_x"))
        values, pulls = values[: len(low)], pulls[: len(low)]
        pulls[soft] = multipliers[len(zeros) :]
        # An interior point ends near a bound, not on it: one holds where its multiplier exceeds its distance.
        sides = (pulls > high - values).astype(np.int8) - (-pulls > values - low)
        plan = Plans(np.zeros((1, *guess.shape)), np.zeros((1, *guess.shape), dtype=np.int8))
        plan.values[0][:, stages.primal] = values.reshape(len(guess), -1)
        plan.values[0][:, stages.multipliers] = multipliers[: len(zeros)].reshape(len(guess), -1)
        plan.sides[0][:, stages.primal] = np.where(low == high, 1, sides).reshape(len(guess), -1)
        return Answer(plan, float(found["f"]), self._solver.stats()["return_status"])


def soft_bounds(setting: Setting) -> Mask:
    return (setting.give > HARD) & (np.isfinite(setting.low) | np.isfinite(setting.high))
