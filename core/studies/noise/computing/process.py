"""What all the controllers share: the model, its noise, and its steady optimum in each phase of the scenario."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from core.arrays import Floats, Indices, Mask
from core.control.mpc_stage import stage_state_of
from core.control.noisy_loop import LinearLoop, Spread, Upsets
from core.control.steady import steady_optimum
from core.control.steady_problem import Steady, SteadyProblem
from core.equations.scenario import values_by_start
from core.errors import NoAnswer
from core.model.integration import Stepper
from core.model.integration_methods import method_for
from core.model.nonlinear import Model
from core.progress import Progress
from core.project.description import Project
from core.project.system import System
from core.project.variables import Bounded, Specified
from core.studies.noise.settings import Settings

# The low and the high limit of each state, input and output.
Limits = tuple[Floats, Floats]

# Chosen: a value within this share of its size from a limit is on it. That is ten times the solver's tolerance.
ON_A_LIMIT = 1e-7
# Chosen: a spread below this share of a variable's size is round-off.
NO_SPREAD = 1e-9
# A numerical guard against division by zero.
_TINY = 1e-150


@dataclass(frozen=True)
class Phase:
    """From sample `start` until the next change.

    `ideal` is the plant's optimum. `known` is the optimum as far as the controllers are told, and solves `problem`.
    """

    start: int
    ideal: Steady
    problem: SteadyProblem
    known: Steady


def _off_spec_cost(variable: Bounded) -> float:
    """Per hour."""
    has_limit = (variable.min, variable.max) != (None, None)
    return (variable.off_spec_cost or 0.0) if has_limit and isinstance(variable, Specified) else 0.0


class Process:
    """What the scenario changes becomes a disturbance of the model. The controllers know of those that are `told`.

    `sizes` and `is_input` are over the states, inputs and outputs. A size is the variable's magnitude at the optimum,
    and scales it. Where `averaged`, money is counted over each whole sample, and otherwise at its start, as Liu et al.
    do. `off_spec_costs` are what each variable adds to the cost rate while it is beyond a limit.
    """

    def __init__(self, project: Project, settings: Settings, progress: Progress) -> None:
        system = System.model_of(project).with_algebraic_outputs()
        is_told = {change.parameter: system.is_told_of(change.parameter) for change in settings.scenario}
        self.told = tuple(name for name, told in is_told.items() if told)
        system = system.with_changing({name: told for name, told in is_told.items() if name in system.parameters})
        model = Model(system)
        self.model = model
        self.steady_problem, self.ideal = steady_optimum(model, progress)
        self.sizes = self.steady_problem.sizes
        self._optima: dict[frozenset[tuple[str, float]], tuple[SteadyProblem, Steady]] = {
            frozenset(): (self.steady_problem, self.ideal)
        }
        changes = values_by_start(settings.scenario, system.sample_time)
        self.phases = [self._phase(start, values, progress) for start, values in changes.items()]
        points = np.array([self.ideal.point, *(phase.ideal.point for phase in self.phases)])
        self.stepper = Stepper(model, method_for(model, points), self.sizes)
        self.upsets = Upsets(model, settings.kalman_filter)
        self.is_input: Mask = np.zeros(len(model.limited), dtype=bool)
        self.is_input[model.nx : model.nx + model.nu] = True
        self.off_spec_costs: Floats = np.array(list(map(_off_spec_cost, model.variables))) / project.cost_to_hourly
        self.is_priced: Mask = self.off_spec_costs > 0
        compared = settings.compared_keys(project).values()
        self.averaged = all(stage_state_of(keys, model, "before") == "average" for keys in compared)

    def _phase(self, start: int, values: dict[str, float], progress: Progress) -> Phase:
        told_values = {name: value for name, value in values.items() if name in self.told}
        try:
            _, ideal = self._optimum_with(values, progress)
            problem, known = self._optimum_with(told_values, progress)
        except NoAnswer as error:
            changes = ", ".join(f"{name} = {value:g}" for name, value in values.items())
            raise NoAnswer(f"With {changes}, from the schedule: {error}") from None
        return Phase(start, ideal, problem, known)

    def _optimum_with(self, values: dict[str, float], progress: Progress) -> tuple[SteadyProblem, Steady]:
        """Phases with the same values share one optimum, and so one controller."""
        key = frozenset(values.items())
        if key not in self._optima:
            model = Model(self.model.system.with_values(values))
            self._optima[key] = steady_optimum(model, progress, self.ideal.values)
        return self._optima[key]

    def phase_numbers(self, samples: Indices | int) -> Indices:
        """The phase that each sample is in. The burn-in, before sample 0, is in the first."""
        starts = [phase.start for phase in self.phases]
        return np.maximum(np.searchsorted(starts, samples, side="right") - 1, 0)

    @property
    def limits(self) -> Limits:
        return self.model.low, self.model.high

    def names_where(self, chosen: Mask) -> list[str]:
        return self.model.names_of(np.flatnonzero(chosen).tolist())

    def distances_to_limits(self, steady: Steady) -> Floats:
        """A row for the low limits and a row for the high ones."""
        return np.array([steady.values - self.model.low, self.model.high - steady.values])

    def loop_at(self, steady: Steady) -> LinearLoop:
        return LinearLoop(self.stepper, self.upsets, steady.point, self.sizes)

    def costs(self, points: Floats) -> Floats:
        """The cost rate of a sample that starts at each point (x, u, d)."""
        return self.stepper.average_costs(points) if self.averaged else self.model.costs(points)[..., 0]

    def cost_curvature(self, steady: Steady, spread: Spread, at_shadow_prices: bool = False) -> Floats:
        """The matrix H for which trace(H S) / 2 is what a covariance S of (x, u, d) adds to the cost.

        On a curved plant the spread also shifts the mean, by an amount of the same order. Liu et al. leave that out.
        Here H includes the curvature of the dynamics, priced by what a push on each state costs. With
        `at_shadow_prices`, what a shift towards a limit gains is taken back, since the back-off must undo it.
        """
        model = self.model
        if not self.averaged:
            return model.cost_hessian(steady.point)
        cost_slope = self.stepper.average_slope(steady.point)
        if at_shadow_prices:
            signed_prices = steady.sides * steady.prices
            first_output = model.nx + model.nu
            cost_slope = cost_slope + signed_prices[first_output:] @ model.output_jacobian(steady.point)
            cost_slope[:first_output] += signed_prices[:first_output]
        return self.stepper.curvature(steady.point, cost_slope @ spread.mean_shift)

    def violation_chances(self, steady: Steady, stds: Floats) -> Floats:
        """Phi(-distance / sigma): a row of the chances of being below each low limit, and one for the high limits."""
        chances = ndtr(-self.distances_to_limits(steady) / np.maximum(stds, _TINY))
        return np.where(stds > NO_SPREAD * self.sizes, chances, 0.0)

    def violation_rates(self, values: Floats) -> Floats:
        """The same two rows as counted in simulated values."""
        return np.asarray(self._is_beyond(values).mean(axis=1))

    def _is_beyond(self, values: Floats) -> Mask:
        slack = ON_A_LIMIT * self.sizes
        return np.array([values < self.model.low - slack, values > self.model.high + slack])

    def shares_beyond(self, means: Floats, stds: Floats) -> Floats:
        """Of the time that each variable is beyond either limit, if it is Gaussian."""
        distances = np.array([means - self.model.low, self.model.high - means])
        chances = ndtr(-distances / np.maximum(stds, _TINY))
        return np.asarray(np.where(stds > NO_SPREAD * self.sizes, chances, self._is_beyond(means)).sum(axis=0))

    def mean_off_spec_cost(self, means: Floats, stds: Floats) -> float:
        return float(self.shares_beyond(means, stds) @ self.off_spec_costs)

    def off_spec_costs_at(self, values: Floats) -> Floats:
        """The cost rate of being beyond the limits, for each row of simulated values."""
        return np.asarray(self._is_beyond(values).any(axis=0) @ self.off_spec_costs)
