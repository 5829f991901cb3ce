"""Model and plant through the scenario, with their optima: what every run of the study shares."""

from contextlib import suppress
from copy import copy
from dataclasses import dataclass, replace

import numpy as np

from core.arrays import Floats
from core.control.horizon import Horizon
from core.control.steady import first_guess, steady_optimum
from core.control.steady_problem import Steady, SteadyProblem
from core.equations.scenario import values_by_start
from core.errors import InputError, NoAnswer
from core.model.integration import Stepper
from core.model.integration_methods import method_for
from core.model.nonlinear import Model
from core.model.rest import at_rest, comes_to_rest, is_asymptotically_stable, is_stable
from core.progress import Progress
from core.project.controllers import Mpc
from core.project.description import Project
from core.project.system import System
from core.studies.offset_free.computing.holding import HoldingLoop
from core.studies.offset_free.computing.levels import level_loop
from core.studies.offset_free.computing.modes import settling_samples
from core.studies.offset_free.computing.noise import Noise
from core.studies.offset_free.computing.phase import Phase
from core.studies.offset_free.computing.schedule import schedule_of
from core.studies.offset_free.computing.steps import initial_steps
from core.studies.offset_free.computing.unstable import AtOptimum, unstable_loop
from core.studies.offset_free.settings import Settings, controllers_model

# Chosen: a mode of the plant that is this many times slower than the model is a drift, which no update could wait for.
_SLOWEST_PLANT = 4
# Chosen: a plant that control must hold settles as its controller does, within this many horizons.
_HORIZONS_TO_SETTLE = 2
# Chosen: two searches whose costs differ by less than this share have found the same optimum.
_SAME_OPTIMUM = 1e-6
# Derived: a run is judged by its last quarter, which must then be an interval of its own.
_PARTS_OF_A_LEG = 4
# Inputs that differ by less than this share of their range are the same.
_ROUNDING = 1e-12


@dataclass(frozen=True)
class _Systems:
    """Model and plant with their holding loops closed, and the model's optimum with its variables' sizes."""

    model: Model
    plant: System
    optimum: Steady
    sizes: Floats
    loops: list[HoldingLoop]


def _with_loops_closed(
    project: Project, progress: Progress, hold_unstable: bool, hold_stable: bool = False
) -> _Systems:
    system = controllers_model(project).with_limits_on_readings()
    plant = system.plant(project)
    loops: list[HoldingLoop] = []
    while True:
        model = Model(system)
        problem, optimum = steady_optimum(model, progress)
        loop = level_loop(project, model, optimum)
        if loop is None and hold_unstable:
            hold_unstable = False
            at_plants_optimum = _plant_near(Model(plant), model, optimum, progress)
            loop = unstable_loop(project, AtOptimum(model, optimum), at_plants_optimum, hold_stable)
        if loop is None:
            return _Systems(model, plant, optimum, problem.sizes, loops)
        system = loop.closed(system)
        plant = loop.closed(plant)
        loops.append(loop)


def _plant_near(plant: Model, model: Model, optimum: Steady, progress: Progress) -> AtOptimum:
    """The plant's optimum, searched from the model's for all that the two share."""
    of_model = dict(zip(model.limited, optimum.values, strict=True))
    guess = np.array([of_model.get(name, value) for name, value in zip(plant.limited, first_guess(plant), strict=True)])
    return AtOptimum(plant, _plant_optimum(plant, progress, guess))


def _plant_optimum(plant: Model, progress: Progress, start: Floats) -> Steady:
    try:
        return steady_optimum(plant, progress, start)[1]
    except NoAnswer as error:
        raise NoAnswer(f"For the plant: {error}") from None


def proposed_interval(project: Project, progress: Progress) -> int:
    """The samples between updates, from the model's settling time at its optimum."""
    systems = _with_loops_closed(project, progress, hold_unstable=True)
    return settling_samples(systems.model, systems.optimum.point)


class Case:
    """`low` and `ranges` are those of the inputs. `sizes` and `plant_sizes` scale states, inputs and outputs.

    Every run starts from `start_inputs`, with model and plant at rest in `model_start` and `plant_start`.
    An `unstable_optimum` is one at which only control can hold the plant: without it, the same inputs lead elsewhere.
    An `unstable_model` is not asymptotically stable, at the start or at its optimum.
    With `hold_stable`, a loop holds the plant although both optima are stable.
    """

    def __init__(self, project: Project, settings: Settings, progress: Progress, hold_stable: bool = False) -> None:
        self.hold_stable = hold_stable
        self.project = project
        self.settings = settings
        self.progress = progress
        controller = project.controllers[settings.controller_name(project) or ""]
        assert isinstance(controller, Mpc)
        self.controller = controller

        systems = _with_loops_closed(project, progress, settings.observer != "kalman", hold_stable)
        model = systems.model
        optimum = systems.optimum
        self.loops = systems.loops
        self.sizes = systems.sizes
        self.nu = model.nu
        self.ny = model.ny
        self.sample_time = model.sample_time
        self.low = model.low[model.input_part]
        self.ranges = model.high[model.input_part] - self.low
        self.unstable_optimum = not is_stable(model, optimum.point)

        self._start_model(model, optimum)
        self._start_plant(model, Model(systems.plant))
        self.phases = self._phases(model.system, systems.plant)
        self._choose_observer(model, optimum)

        self.noise = Noise.of(self.phases[0], settings.noise_factor)
        self.model_settling = settling_samples(model, optimum.point)
        last_change = self.phases[-1].start
        self.schedule = schedule_of(settings, self._loop_settling(), self.nu, last_change, self.noise.is_present)
        self.steps = initial_steps(model, optimum, settings.step, self.noise.reading / self.schedule.averaging**0.5)

    def _start_model(self, model: Model, optimum: Steady) -> None:
        optimal_states = optimum.values[: model.nx]
        optimal_inputs = optimum.values[model.input_part]
        inputs = optimal_inputs.copy()
        for index, source in enumerate(model.system.inputs.values()):
            typical = source.nominal if source.mean is None else source.mean
            # A loop that was tuned at the optimum may not hold an unstable plant elsewhere.
            if typical is not None and not self.has_stabilising_loop:
                inputs[index] = typical
        self.start_inputs: Floats = np.clip(inputs, self.low, self.low + self.ranges)
        self.model_start = self._starting_state(model, optimal_states, self.sizes, "model")
        if self.unstable_optimum and np.array_equal(self.model_start, optimal_states):
            self.start_inputs = optimal_inputs

    def _start_plant(self, model: Model, plant: Model) -> None:
        """The search begins at the model's values, for the states that the two share."""
        of_model = dict(zip(model.states, self.model_start, strict=True))
        typical = first_guess(plant)
        guess = np.array([of_model.get(name, value) for name, value in zip(plant.states, typical, strict=False)])
        self.plant_start = self._starting_state(plant, guess, plant.sizes(typical), "plant")
        start = plant.points(self.plant_start, self.start_inputs)
        self.plant_sizes = plant.sizes(plant.values(start))

    def _starting_state(self, model: Model, guess: Floats, sizes: Floats, which: str) -> Floats:
        """The rest at the starting inputs. The guess, where they miss the unstable branch that is wanted."""
        x = self.rest(model, self.start_inputs, guess, sizes)
        if self.unstable_optimum and not _is_unstable_rest(model, x, self.start_inputs):
            return guess
        if x is None:
            raise NoAnswer(f"The {which} has no steady state at the starting inputs. Check the typical values.")
        return x

    def _phases(self, model: System, plant: System) -> list[Phase]:
        phases = []
        for start, values in values_by_start(self.settings.scenario, model.sample_time).items():
            told = {name: value for name, value in values.items() if plant.is_told_of(name)}
            phases.append(self._phase(start, Model(model.with_values(told)), Model(plant.with_values(values))))
        return phases

    def _phase(self, start: int, model: Model, plant: Model) -> Phase:
        model_start = model.points(self.model_start, self.start_inputs)
        plant_start = plant.points(self.plant_start, self.start_inputs)
        _, model_optimum = steady_optimum(model, self.progress)
        plant_optimum = _plant_optimum(plant, self.progress, plant.values(plant_start))
        # The plant may start where it earns nothing, as in washout, and a search from there finds nothing better.
        with suppress(NoAnswer):
            from_the_models = _plant_near(plant, model, model_optimum, self.progress).optimum
            if from_the_models.cost < plant_optimum.cost - _SAME_OPTIMUM * abs(plant_optimum.cost):
                plant_optimum = from_the_models

        model_method = method_for(model, np.array([model_start, model_optimum.point]))
        plant_method = method_for(plant, np.array([plant_start, plant_optimum.point]), simulate_only=True)
        stepper = Stepper(model, model_method, self.sizes)
        plant_stepper = Stepper(plant, plant_method, self.plant_sizes)
        targets = SteadyProblem(model, model_optimum.values, self.sizes, self.progress, corrected=True)
        horizon = Horizon(
            stepper, self.controller, model_optimum.point, self.sizes, targets.cost_size, self.progress, corrected=True
        )
        return Phase(start, model, plant, model_optimum, plant_optimum, stepper, plant_stepper, targets, horizon)

    def _choose_observer(self, model: Model, optimum: Steady) -> None:
        states = np.array([self.model_start, optimum.values[: model.nx]])
        inputs = np.array([self.start_inputs, optimum.values[model.input_part]])
        points = self.phases[0].model.points(states, inputs)
        self.unstable_model = not is_asymptotically_stable(self.phases[0].model, points)
        if self.unstable_model and self.settings.observer == "deadbeat":
            raise InputError(
                "The model is not stable without control, and a deadbeat observer needs that. Choose the Kalman filter."
            )
        self.kalman = self.unstable_model or self.settings.observer == "kalman"

    def _loop_settling(self) -> int:
        """The longer of the model's and the plant's settling, in samples, within reason."""
        first = self.phases[0]
        plant_settling = settling_samples(first.plant, first.plant_optimum.point)
        if self.unstable_optimum:
            longest = _HORIZONS_TO_SETTLE * self.controller.horizon
        else:
            longest = _SLOWEST_PLANT * self.model_settling
        return min(max(self.model_settling, plant_settling), longest)

    @property
    def has_stabilising_loop(self) -> bool:
        return any(loop.is_unstable for loop in self.loops)

    @property
    def money_per_sample(self) -> float:
        """What a cost of one comes to in one sample."""
        return self.sample_time * self.project.cost_to_hourly / self.project.units_per_hour

    def scaled(self, inputs: Floats) -> Floats:
        """As shares of their range: v = (u - low) / (high - low)."""
        return (inputs - self.low) / self.ranges

    def unscaled(self, shares: Floats) -> Floats:
        return self.low + shares * self.ranges

    def phase_at(self, sample: int) -> Phase:
        return next(phase for phase in reversed(self.phases) if phase.start <= sample)

    def rest(self, model: Model, u: Floats, x: Floats, sizes: Floats) -> Floats | None:
        """Where a plant that is at x rests with these inputs. On a branch that only control holds, it stays there."""
        return at_rest(model, u, x, sizes) if self.unstable_optimum else comes_to_rest(model, u, x, sizes)

    def model_gain(self, phase: Phase, u: Floats, near: Floats) -> Floats | None:
        """The model's steady gain by the scaled inputs. None where it has no rest."""
        return self._scaled_gain(phase.model, u, near, self.sizes)

    def true_modifier(self, phase: Phase, u: Floats, model_near: Floats, plant_near: Floats) -> Floats | None:
        """The plant's steady gain minus the model's, by the scaled inputs."""
        plant_gain = self._scaled_gain(phase.plant, u, plant_near, self.plant_sizes)
        model_gain = self.model_gain(phase, u, model_near)
        if plant_gain is None or model_gain is None:
            return None
        return plant_gain - model_gain

    def _scaled_gain(self, model: Model, u: Floats, near: Floats, sizes: Floats) -> Floats | None:
        x = self.rest(model, u, near, sizes)
        return None if x is None else model.steady_gain(model.points(x, u)) * self.ranges

    def final_modifier(self) -> Floats:
        """The true modifier at the plant's last optimum, per unit of input. NaN where there is none."""
        last = self.phases[-1]
        plant_states = last.plant_optimum.point[: last.plant.nx]
        modifier = self.true_modifier(last, last.plant_optimal_inputs, self.model_start, plant_states)
        return np.full((self.ny, self.nu), np.nan) if modifier is None else modifier / self.ranges

    def resting_points(self, model: Model, inputs: Floats, states: Floats) -> Floats:
        """The `rest` for each row of inputs, from its own row of states or from one for all. NaN if there is none."""
        starts = model.points(states, inputs)
        points = starts.copy()
        sizes = model.sizes(model.values(starts[0]))
        for row, u in enumerate(inputs):
            self.progress.check()
            if row and np.abs((u - inputs[row - 1]) / self.ranges).max() < _ROUNDING:
                points[row] = points[row - 1]
                continue
            x = self.rest(model, u, starts[row, : model.nx], sizes)
            points[row] = np.nan if x is None else model.points(x, u)
        return points

    def steady_costs(self, model: Model, inputs: Floats, optimum: Steady) -> Floats:
        """For a chart. The optimum's branch is followed outward, each row from the nearest before it, until it ends."""
        sizes = model.sizes(optimum.values)
        points = np.vstack([optimum.point, np.full((len(inputs), len(optimum.point)), np.nan)])
        shares = self.scaled(np.vstack([optimum.point[model.input_part], inputs]))
        outward = np.argsort(np.linalg.norm(shares - shares[0], axis=1), kind="stable")
        for count, row in enumerate(outward[1:], 1):
            self.progress.check()
            done = outward[:count]
            nearest = points[done[np.linalg.norm(shares[done] - shares[row], axis=1).argmin()]]
            u = inputs[row - 1]
            x = at_rest(model, u, nearest[: model.nx], sizes) if np.isfinite(nearest).all() else None
            if x is not None:
                points[row] = model.points(x, u)
        return model.costs(points[1:])[:, 0]

    def plant_without_loops(self) -> tuple[Model, Steady]:
        """The plant with the project's own inputs and before any change of the scenario, and its optimum."""
        first = self.phases[0]
        if not self.loops:
            return first.plant, first.plant_optimum
        system = controllers_model(self.project).with_limits_on_readings().plant(self.project)
        plant = Model(system.with_values(values_by_start(self.settings.scenario, self.sample_time)[0]))
        return plant, _plant_near(plant, first.plant, first.plant_optimum, self.progress).optimum

    def leg(self, inputs: Floats, samples: int) -> "Case | None":
        """The last phase alone and without noise, from rest at these inputs. None if there is no such rest."""
        last = self.phases[-1]
        plant_start = self.rest(last.plant, inputs, self.plant_start, self.plant_sizes)
        model_start = self.rest(last.model, inputs, self.model_start, self.sizes)
        if plant_start is None or model_start is None:
            return None
        leg = copy(self)
        leg.start_inputs = inputs
        leg.plant_start = plant_start
        leg.model_start = model_start
        leg.phases = [replace(last, start=0)]
        leg.noise = Noise.of(last, 0.0)
        leg.schedule = replace(
            self.schedule, samples=samples, interval=max(samples // _PARTS_OF_A_LEG, 1), first_step=0
        )
        return leg

    def plant_at_model_optimum(self) -> Floats:
        """The point at which the plant rests with the model's optimal inputs, at the end of the scenario."""
        last = self.phases[-1]
        start = last.plant_optimum.values[: last.plant.nx] if self.unstable_optimum else self.plant_start
        return self.resting_points(last.plant, last.model_optimal_inputs[None], start)[0]


def _is_unstable_rest(model: Model, x: Floats | None, u: Floats) -> bool:
    return x is not None and not is_stable(model, model.points(x, u))
