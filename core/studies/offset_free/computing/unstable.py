"""The loop that holds a plant near a fold, where its branch of steady states ends, as a reactor's does at ignition.

Near a fold the inputs no longer say where the plant rests, and its slopes by them grow without bound. By a set point,
such as that of the temperature, they stay moderate.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.linalg import expm

from core.arrays import Floats
from core.control.steady_problem import Steady
from core.model.nonlinear import Model
from core.model.rest import at_rest, comes_to_rest, is_stable
from core.project.description import Project
from core.ranges import Range
from core.studies.offset_free.computing.holding import HoldingLoop, scaled_linearisation, typed_loop

# Chosen: the tunings that are tried. A gain is in sizes of the valve per size of the reading, with either sign, and
# an integral time is in samples.
_GAINS = np.geomspace(0.01, 3000, 56)
_INTEGRAL_TIMES = np.array([4.0, 8.0, 16.0, 32.0, 64.0, 128.0])
# Chosen: the loop must stay stable with its gain off by these factors, since the plant's changes along the branch.
_GAIN_ERRORS = (2 / 3, 1.0, 1.5)
# Chosen: the readings that show the unstable mode best are tried. More would take long on a large model.
_READINGS_TRIED = 4
# Chosen: the set point may go this share further than the steady states that the valve's limits lead to.
_RANGE_MARGIN = 0.05
# Chosen: slopes that have grown by this factor are close to a fold, and ones that have shrunk by it may be beyond one.
_STEEPER = 2.0


@dataclass(frozen=True)
class AtOptimum:
    model: Model
    optimum: Steady

    @property
    def states(self) -> Floats:
        return self.optimum.values[: self.model.nx]

    @property
    def sizes(self) -> Floats:
        return self.model.sizes(self.optimum.values)

    def steepness(self, point: Floats) -> float:
        """The size of the states' steady slopes by the inputs, all scaled."""
        model = self.model
        slopes = model.steady_states_gain(point) * self.sizes[model.input_part] / self.sizes[: model.nx, None]
        return float(np.linalg.norm(slopes))

    def inputs_at_limits(self, index: int) -> Floats:
        """Two rows of the optimum's inputs, with this one at its low and at its high limit."""
        model = self.model
        inputs = np.tile(self.optimum.values[model.input_part], (2, 1))
        inputs[:, index] = model.low[model.nx + index], model.high[model.nx + index]
        return inputs


def is_near_a_fold(model: AtOptimum, inputs: Floats) -> bool:
    """Whether the model's branch of steady states ends, or nearly so, between its optimum and these inputs."""
    x = at_rest(model.model, inputs, model.states, model.sizes)
    if x is None:
        return True
    point = model.model.points(x, inputs)
    growth = model.steepness(point) / model.steepness(model.optimum.point)
    return not (is_stable(model.model, point) and 1 / _STEEPER < growth < _STEEPER)


def unstable_loop(project: Project, model: AtOptimum, plant: AtOptimum, even_if_stable: bool) -> HoldingLoop | None:
    """None if neither is on an unstable branch with a fold, or if no PI loop holds both.

    The project's own loop is used if it holds them.
    """
    otherwise = model if even_if_stable else None
    folded = next((each for each in (model, plant) if _is_on_a_folded_branch(each)), otherwise)
    if folded is None:
        return None
    state, readings = _unstable_mode(folded)
    names = model.model
    options = []
    if typed := typed_loop(project, names, names.outputs):
        tuning = np.array([[typed.gain, typed.integral_time or np.inf]])
        options = _stable_tunings(
            [model, plant], names.outputs.index(typed.output), names.inputs.index(typed.input), tuning, (1.0,)
        )
    if not options:
        free_valves = np.flatnonzero(model.optimum.sides[names.input_part] == 0).tolist()
        for reading, valve in product(readings, free_valves):
            options += _stable_tunings([model, plant], reading, valve, _tunings(model, reading, valve), _GAIN_ERRORS)
    if not options:
        return None
    best = min(options, key=lambda option: option.slowest_pole)
    if is_stable(folded.model, folded.optimum.point):  # no mode grows, so the state to name is the one that is held
        state_read_by = {output: name for name, output in names.system.measured_names().items()}
        state = state_read_by.get(names.outputs[best.reading], state)
    return HoldingLoop(
        state=state,
        reading=names.outputs[best.reading],
        valve=names.inputs[best.valve],
        set_point=float(model.optimum.values[names.output_part][best.reading]),
        bias=float(model.optimum.values[names.nx + best.valve]),
        gain=best.gain,
        integral_time=best.integral_time if np.isfinite(best.integral_time) else None,
        reading_size=float(model.sizes[names.output_part][best.reading]),
        set_point_range=_set_point_range([model, plant], best.reading, best.valve),
        is_unstable=True,
    )


def _is_on_a_folded_branch(system: AtOptimum) -> bool:
    """Whether its optimum is unstable, and that branch ends before some input reaches a limit."""
    model = system.model
    if is_stable(model, system.optimum.point):
        return False
    slopes = model.steady_states_gain(system.optimum.point)
    for index in range(model.nu):
        for u in system.inputs_at_limits(index):
            move = u - system.optimum.values[model.input_part]
            x = at_rest(model, u, system.states + slopes @ move, system.sizes)
            if x is None or is_stable(model, model.points(x, u)):
                return True
    return False


def _unstable_mode(system: AtOptimum) -> tuple[str, list[int]]:
    """The state that takes the largest part in the fastest growing mode, and the outputs that show it best."""
    A, _, C = scaled_linearisation(system.model, system.optimum)
    eigenvalues, right_vectors = np.linalg.eig(A)
    mode = int(eigenvalues.real.argmax())
    participation = np.abs(right_vectors[:, mode] * np.linalg.pinv(right_vectors)[mode])
    state = system.model.states[int(participation[: system.model.nx_process].argmax())]
    readings = np.argsort(-np.abs(C @ right_vectors[:, mode]))[:_READINGS_TRIED].tolist()
    if own_reading := system.model.system.measured_names().get(state):
        readings.append(system.model.outputs.index(own_reading))
    return state, list(dict.fromkeys(readings))


@dataclass(frozen=True)
class _Option:
    reading: int
    valve: int
    gain: float
    integral_time: float
    slowest_pole: float


def _tunings(system: AtOptimum, reading: int, valve: int) -> Floats:
    """Rows of a gain and an integral time, in the plant's units."""
    model = system.model
    gains = _GAINS * system.sizes[model.nx + valve] / system.sizes[model.output_part][reading]
    return np.array(list(product([*gains, *-gains], _INTEGRAL_TIMES * model.sample_time)))


def _stable_tunings(
    systems: list[AtOptimum], reading: int, valve: int, tunings: Floats, gain_errors: tuple[float, ...]
) -> list[_Option]:
    """Each is judged by its slowest pole, in the worst of the systems and of the errors."""
    poles = [
        _slowest_poles(system, reading, valve, error * tunings[:, 0], tunings[:, 1])
        for system, error in product(systems, gain_errors)
    ]
    rows = zip(tunings.tolist(), np.max(poles, axis=0).tolist(), strict=True)
    return [_Option(reading, valve, gain, integral_time, pole) for (gain, integral_time), pole in rows if pole < 1]


def _slowest_poles(system: AtOptimum, reading: int, valve: int, gains: Floats, integral_times: Floats) -> Floats:
    """Of the loop as if it acted once a sample, which rules out gains that no real loop could have.

    With the sampled x+ = A x + b u and y = c x, it is u = i - gain y, and i+ = i - gain y sample / integral time.
    """
    model = system.model
    nx = model.nx
    point = system.optimum.point
    jacobian = model.change_jacobian(point)[:, [*range(nx), nx + valve]] * model.sample_time
    square = np.pad(jacobian, ((0, 1), (0, 0)))
    open_loop = np.eye(nx + 1) + square if model.system.discrete else expm(square)
    c = model.output_jacobian(point)[reading, :nx]
    closed = np.tile(open_loop, (len(gains), 1, 1))
    closed[:, :nx, :nx] -= gains[:, None, None] * np.outer(open_loop[:nx, nx], c)
    closed[:, nx, :nx] = -np.outer(gains * model.sample_time / integral_times, c)
    closed[np.isinf(integral_times), nx, nx] = 0.0
    return np.asarray(np.abs(np.linalg.eigvals(closed)).max(axis=1))


def _set_point_range(systems: list[AtOptimum], reading: int, valve: int) -> Range:
    """From the optima to wherever the plant would end with the valve at either limit."""
    values = []
    for system in systems:
        model = system.model
        values.append(system.optimum.values[model.output_part][reading])
        for u in system.inputs_at_limits(valve):
            x = comes_to_rest(model, u, system.states, system.sizes)
            if x is not None:
                values.append(model.measurements(model.points(x, u))[reading])
    if len(values) <= 2 * len(systems):  # it runs away on at least one side
        size = systems[0].sizes[systems[0].model.output_part][reading]
        values += [values[0] - size, values[0] + size]
    margin = _RANGE_MARGIN * np.ptp(values)
    return float(min(values) - margin), float(max(values) + margin)
