"""Steady states of an equation model: for given inputs, and the most profitable one."""

from dataclasses import dataclass

import casadi as ca
import numpy as np

from core.arrays import Floats, Indices
from core.control.staged.ipopt import Answer
from core.control.staged.newton import newton
from core.control.staged.problem import HARD, Plans, Setting, Sides, Stages
from core.control.staged.solver import Solver
from core.errors import NoAnswer, listed
from core.model.batch import stacked
from core.model.nonlinear import Model
from core.progress import Progress

_STARTS = 12


@dataclass(frozen=True)
class Steady:
    """Vectors are over states, inputs and outputs. `prices` is the cost saved per unit that a limit is eased."""

    values: Floats
    point: Floats
    cost: float
    sides: Sides
    prices: Floats
    plan: Plans


@dataclass(frozen=True)
class Correction:
    """Symbols that correct the outputs: y = model's y + bias + slope (u - anchor). The cost gains pull (u - anchor)."""

    bias: ca.SX
    slope: ca.SX
    anchor: ca.SX
    pull: ca.SX

    @classmethod
    def symbols(cls, model: Model) -> "Correction":
        ny, nu = model.ny, model.nu
        return cls(ca.SX.sym("bias", ny), ca.SX.sym("slope", ny, nu), ca.SX.sym("anchor", nu), ca.SX.sym("pull", nu))

    @property
    def parameters(self) -> ca.SX:
        return ca.vertcat(self.bias, ca.vec(self.slope.T), self.anchor, self.pull)

    @staticmethod
    def packed(bias: Floats, slope: Floats, anchor: Floats, pull: Floats) -> Floats:
        return np.concatenate([bias, slope.ravel(), anchor, pull])


def outputs_and_cost(model: Model, instant: ca.SX, u: ca.SX, correction: Correction | None) -> tuple[ca.SX, ca.SX]:
    if correction is None:
        return model.outputs_at(instant), model.cost_at(instant)
    away = u - correction.anchor
    y = model.outputs_at(instant) + correction.bias + ca.mtimes(correction.slope, away)
    return y, model.measured_cost_at(instant, y) + ca.dot(correction.pull, away)


def bounded_outputs(model: Model) -> Indices:
    """Positions in `model.limited` of the outputs that have a limit."""
    first = model.nx + model.nu
    return first + np.flatnonzero(np.isfinite(model.low[first:]) | np.isfinite(model.high[first:]))


def cost_size(model: Model, point: Floats, sizes: Floats) -> float:
    """How much the cost changes when the variables change by their own size, to first or else second order."""
    n = model.nx + model.nu
    slope = np.abs(model.cost_gradient(point)[:n] * sizes[:n]).max()
    curvature = np.abs(np.diag(model.cost_hessian(point))[:n] * sizes[:n] ** 2).max()
    size = float(max(slope, 1e-3 * curvature))
    return size if 0 < size < np.inf else 1.0


class SteadyProblem:
    """The economic optimum at rest, scaled for the neighbourhood of `values`."""

    def __init__(
        self, model: Model, values: Floats, sizes: Floats, progress: Progress, corrected: bool = False
    ) -> None:
        self.model, self.sizes = model, sizes
        nx, nu, limited = model.nx, model.nu, bounded_outputs(model)
        point = model.points(values[:nx], values[nx : nx + nu])
        self.cost_size = cost_size(model, point, sizes)
        slopes = np.abs(model.change_jacobian(point)[:, : nx + nu] * sizes[: nx + nu]).max(axis=1)
        u, y, x = ca.SX.sym("u", nu), ca.SX.sym("y", len(limited)), ca.SX.sym("x", nx)
        correction = Correction.symbols(model) if corrected else None
        states, inputs = x * sizes[:nx], u * sizes[nx : nx + nu]
        outputs, cost = outputs_and_cost(model, model.instant(states, inputs), inputs, correction)
        rest = model.at(states, inputs)[0] / np.where((slopes > 0) & (slopes < np.inf), slopes, 1.0)
        readings = stacked(y[n] - outputs[i - nx - nu] / sizes[i] for n, i in enumerate(limited.tolist()))
        parameters = correction.parameters if correction else ca.SX(0, 1)
        stages = Stages(ca.SX(0, 1), u, ca.vertcat(y, x), parameters, cost / self.cost_size, ca.vertcat(readings, rest))
        self.solver = Solver(stages, progress)
        # Which variable each primal value of the stage is.
        self._order = np.concatenate([np.arange(nx, nx + nu), limited, np.arange(nx)])

    def _staged(self, values: Floats, filler: float) -> Floats:
        row = np.full((1, self.solver.stages.width), filler)
        row[0, self.solver.stages.primal] = (values / self.sizes)[self._order]
        return row

    def _setting(self, low: Floats, high: Floats, parameters: Floats) -> Setting:
        bounds = self._staged(low, -np.inf), self._staged(high, np.inf)
        return Setting(parameters, *bounds, np.full(bounds[0].shape, HARD), np.zeros(bounds[0].shape))

    def from_guess(self, low: Floats, high: Floats, guess: Floats) -> tuple[Steady, Answer]:
        """By the full solver. The steady state only counts if the answer says solved."""
        setting = self._setting(low, high, np.empty(0))
        answer = self.solver.full(setting, np.empty(0), self._staged(guess, 0.0))
        return self._steady(answer.plan, setting), answer

    def near(self, last: Steady, low: Floats, high: Floats, parameters: Floats | None = None) -> Steady | None:
        """The optimum for other limits or corrections, from a nearby one. None if there is none."""
        if (low > high).any():
            return None
        setting, plan = self._setting(low, high, np.empty(0) if parameters is None else parameters), last.plan.copy()
        if not newton(self.solver.stages, setting, np.empty((1, 0)), plan)[0]:
            answer = self.solver.full(setting, np.empty(0), last.plan.values[0])
            if not answer.solved:
                return None
            plan = answer.plan
        return self._steady(plan, setting)

    def guess(self, values: Floats) -> Steady:
        """Something for `near` to start from."""
        plan = Plans(self._staged(values, 0.0)[None], np.zeros((1, 1, self.solver.stages.width), dtype=np.int8))
        point = self.model.points(*np.split(values, [self.model.nx, self.model.nx + self.model.nu])[:2])
        return Steady(values, point, np.nan, np.zeros(len(values), dtype=np.int8), np.zeros(len(values)), plan)

    def _steady(self, plan: Plans, setting: Setting) -> Steady:
        model, stages, order = self.model, self.solver.stages, self._order
        primal = plan.values[0, 0, stages.primal] * self.sizes[order]
        point = model.points(primal[-model.nx :], primal[: model.nu])
        values = model.values(point)
        values[order] = primal
        sides, prices = np.zeros(len(values), dtype=np.int8), np.zeros(len(values))
        sides[order] = plan.sides[0, 0, stages.primal]
        pulls = stages.residuals(plan.values, setting)[0, 0, stages.primal]
        prices[order] = np.abs(pulls * sides[order]) * self.cost_size / self.sizes[order]
        return Steady(values, point, float(model.costs(point)[0]), sides, prices, plan)


def at_rest(model: Model, u: Floats, x: Floats, sizes: Floats) -> Floats | None:
    """The steady state for these inputs that is reached from x, or None.

    It takes implicit Euler steps that lengthen as the rates die away, and so end as Newton's method.
    """
    nx, length, last = model.nx, 1e3 * model.sample_time, np.inf
    for attempt in range(300):
        point = model.points(x, u)
        change, jacobian = model.changes(point), model.change_jacobian(point)[:, :nx]
        with np.errstate(all="ignore"):
            scale = sizes[:nx] + np.abs(x)
            size = float(np.abs(change / scale).max())
            length = min(length * min(max(last / size, 0.3), 10.0), 1e15) if attempt and size else length
            try:
                newton_step = np.linalg.solve(-jacobian, change)
                step = np.linalg.solve(np.eye(nx) / length - jacobian, change)
            except np.linalg.LinAlgError:
                return x if size == 0 else None
            if not np.isfinite(step).all():
                return None
            if np.abs(newton_step / scale).max() < 1e-9:
                return x + newton_step
            step = newton_step if np.abs(newton_step / scale).max() < 0.02 else step
            # No state changes sign in one step, or a concentration could land on an unphysical root.
            crossing = np.where((x * step < 0) & (np.abs(x) > 1e-6 * sizes[:nx]), np.abs(step / x) / 0.9, 0.0)
            shortening = max(np.abs(step / scale).max() / 0.25, crossing.max(), 1.0)
        x, last = x + step / shortening, size
        length /= min(shortening, 5.0)
    return None


def first_guess(model: Model) -> Floats:
    return np.array([variable.typical for variable in model.variables])


def steady_optimum(model: Model, progress: Progress, start: Floats | None = None) -> tuple[SteadyProblem, Steady]:
    """The optimum that the typical values lead to. Where some are missing or lead nowhere, the best of many starts."""
    n, guess = model.nx + model.nu, first_guess(model) if start is None else start
    given = np.array([start is not None or variable.nominal is not None for variable in model.variables])
    generator = np.random.default_rng(0)
    found: list[tuple[SteadyProblem, Steady, Answer]] = []
    failures = found.copy()
    for attempt in range(_STARTS):
        values = guess if attempt == 0 else _scattered(model, guess, given & (attempt < _STARTS / 2), generator)
        problem, steady, answer = _rescaled_until_settled(model, values, progress)
        (found if answer.solved and np.isfinite(steady.cost) else failures).append((problem, steady, answer))
        if found and (given[:n].all() or len(found) >= 4):
            break
    if not found:
        raise NoAnswer(_why_none(model, guess, failures))
    # A state that was guessed positive and ends negative is most often on an unphysical root, however profitable.
    unlimited = ~np.isfinite(model.low[: model.nx]) & (guess[: model.nx] > 0)
    return min(found, key=lambda entry: ((entry[1].values[: model.nx][unlimited] < 0).any(), entry[1].cost))[:2]


def _scattered(model: Model, guess: Floats, kept: Floats, generator: np.random.Generator) -> Floats:
    with np.errstate(invalid="ignore"):
        within = model.low + generator.uniform(0.02, 0.98, len(guess)) ** 2 * (model.high - model.low)
    open_ended = np.clip(guess * 10 ** generator.uniform(-1, 2, len(guess)), model.low, model.high)
    return np.where(kept, guess, np.where(np.isfinite(within), within, open_ended))


def _rescaled_until_settled(model: Model, values: Floats, progress: Progress) -> tuple[SteadyProblem, Steady, Answer]:
    """The sizes of the answer are not known before it is, so it is solved again in its own scale."""
    values = _balanced(model, values)
    sizes = model.sizes(values)
    for _ in range(4):
        problem = SteadyProblem(model, values, sizes, progress)
        steady, answer = problem.from_guess(model.low, model.high, values)
        if not np.isfinite(steady.values).all() or answer.status in ("Invalid_Number_Detected", "Diverging_Iterates"):
            break
        values = np.where(np.abs(steady.values) < 1e-8 * sizes, 0.0, steady.values)
        last, sizes = sizes, np.where(values == 0, sizes, model.sizes(values))
        ratios = np.append(sizes / last, cost_size(model, steady.point, sizes) / problem.cost_size)
        if np.abs(np.log10(ratios)).max() < 1:
            break
    return problem, steady, answer


def _balanced(model: Model, values: Floats) -> Floats:
    """Give inputs that have no typical value and no range the values that best hold the guessed states."""
    nx, nu = model.nx, model.nu
    loose = np.array([v.nominal is None and not np.isfinite(v.high - v.low) for v in model.variables[nx : nx + nu]])
    x, u = values[:nx], values[nx : nx + nu].copy()
    point = model.points(x, u)
    change, effect = model.changes(point), model.change_jacobian(point)[:, nx : nx + nu][:, loose]
    if loose.any() and np.isfinite(change).all() and np.isfinite(effect).all():
        scaled = effect / model.sizes(values)[:nx, None]
        norms = np.maximum(np.abs(scaled).max(axis=0), 1e-300)
        u[loose] -= np.linalg.lstsq(scaled / norms, change / model.sizes(values)[:nx])[0] / norms
        u = np.clip(u, model.low[nx : nx + nu], model.high[nx : nx + nu])
    return np.nan_to_num(model.values(model.points(x, u)), nan=1.0, posinf=1.0, neginf=1.0)


def _why_none(model: Model, guess: Floats, failures: list[tuple[SteadyProblem, Steady, Answer]]) -> str:
    statuses = [answer.status for _, _, answer in failures]
    point = model.points(guess[: model.nx], guess[model.nx : model.nx + model.nu])
    if all(status == "Invalid_Number_Detected" for status in statuses):
        broken = [f"the rate of {model.states[i]}" for i in np.flatnonzero(~np.isfinite(model.changes(point))).tolist()]
        broken += ["the cost"] if not np.isfinite(model.costs(point)[0]) else []
        return (
            f"No number comes out of {listed(broken) or 'the equations'} at the typical values. Look for a division "
            "by zero or a root or logarithm of a negative number, and give each state and input a typical value."
        )
    for _, steady, answer in failures:
        runaway = np.flatnonzero(~(np.abs(steady.values) < 1e9 * model.sizes(guess))).tolist()
        if runaway and answer.status != "Infeasible_Problem_Detected":
            return f"The cost has no minimum: it keeps falling as {listed(model.names_of(runaway))} grows. Add a limit."
    if "Infeasible_Problem_Detected" in statuses:
        steady = failures[statuses.index("Infeasible_Problem_Detected")][1]
        pressed = model.names_of(np.flatnonzero(steady.sides).tolist())
        where = f"within the limits of {listed(pressed)}" if pressed else "at all"
        return f"The problem is infeasible: no steady state was found {where}. Check the limits and the rates."
    return f"No steady optimum was found (the solver's status: {statuses[0]}). Give typical values and limits."
