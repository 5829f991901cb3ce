"""The equation model from one sample to the next, at all rows of a record at once."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import casadi as ca
import numpy as np
from scipy import sparse

from core.arrays import Floats, Indices, Mask
from core.model.batch import Batched
from core.model.integration import Stepper
from core.model.integration_methods import Method, exponents_at, method_for
from core.model.nonlinear import Model
from core.progress import Progress
from core.project.system import System
from core.studies.calibrate.computing.record import Record

# Chosen: so many points, spread over the record, show how fast the model's modes are.
_POINTS_EXAMINED = 40
# Chosen: dense Jacobians are made for so many rows at a time, which bounds the memory.
_CHUNK = 1000
# Chosen: θ of a rough step. A half would be the most accurate, and a little more damps fast modes that would ring.
_IMPLICIT_SHARE = 0.55


@dataclass(frozen=True)
class Slopes:
    """The derivatives of some values by the states of every row, and by the fitted parameters."""

    by_states: sparse.csr_array
    by_parameters: Floats


class SampledModel:
    """x(k+1) = F(x(k), u(k), p) and y(k) = h(x(k), u(k), p), with the fitted parameters p as the last disturbances.

    Each entry of the model's point is one signal, so many samples ago. A dead time therefore adds no unknown: it only
    looks further up the same column. Before a piece begins, every signal is taken to be at its first value.

    A state `is_shown` if an output depends on it directly.
    """

    def __init__(self, system: System, fitted: list[str]) -> None:
        self.model = Model(system.with_changing(dict.fromkeys(fitted, True)))
        self.state_count = self.model.nx_process
        names = [*system.states, *system.inputs, *self.model.system.disturbances]
        present = [(name, 0) for name in names]
        entries = [*present[: self.state_count], *self.model.memory.slots, *present[self.state_count :]]
        self._columns = np.array([names.index(name) for name, _ in entries])
        self._ago = np.array([ago for _, ago in entries])
        self._is_state = self._columns < self.state_count
        self._parameter_of_entry = self._columns[:, None] == [names.index(name) for name in fitted]
        in_readings = system.used_names(list(system.measurements.values()))
        self.is_shown: Mask = np.array([name in in_readings for name in system.states])
        self._steppers: dict[Method, Stepper] = {}
        self._method = Method("euler")

    @property
    def longest_state_delay(self) -> int:
        return int(self._ago[self._is_state].max())

    def points(self, record: Record, states: Floats, parameters: Floats) -> Floats:
        return self._signals(record, states, parameters)[self._source_rows(record), self._columns]

    def _signals(self, record: Record, states: Floats, parameters: Floats) -> Floats:
        return np.hstack([states, record.drivers, np.tile(parameters, (len(record), 1))])

    def _source_rows(self, record: Record) -> Indices:
        return np.maximum(np.arange(len(record))[:, None] - self._ago, record.first_of_piece[:, None])

    def integrate_to_suit(self, points: Floats, roughly: bool = False) -> None:
        """Choose the method again, since other parameter values can make the model stiffer.

        Wild values on the way to a fit can be very stiff. `roughly` then takes one step, which is stable and quick.
        """
        examined = self._examined(points)
        if len(examined):
            self._method = method_for(self.model, examined)
        if roughly and self._method.name == "radau":
            self._method = Method("radau")
        if self._method not in self._steppers:
            sizes = self.model.sizes(self.model.values(np.abs(points).mean(axis=0)))
            self._steppers[self._method] = Stepper(self.model, self._method, sizes)

    def _examined(self, points: Floats) -> Floats:
        spread = points[:: max(len(points) // _POINTS_EXAMINED, 1)]
        return spread[np.isfinite(self.model.change_jacobian(spread)[..., : self.model.nx]).all(axis=(1, 2))]

    def growth(self, points: Floats) -> float:
        """The logarithm of the factor by which the least stable mode grows in a sample, averaged over the points."""
        examined = self._examined(points)
        if not len(examined):
            return 0.0
        exponents = exponents_at(self.model, examined)
        if self.model.system.discrete:
            return float(np.log(np.abs(1 + exponents).max(axis=1) + np.finfo(float).tiny).mean())
        return float(exponents.real.max(axis=1).mean())

    def next_states(self, points: Floats) -> Floats:
        return _in_chunks(self._steppers[self._method].advance, points)[:, : self.state_count]

    def next_state_slopes(self, record: Record, points: Floats) -> Slopes:
        stepper = self._steppers[self._method]
        return self._slopes(record, _in_chunks(lambda part: stepper.linearised(part)[:, : self.state_count], points))

    def output_slopes(self, record: Record, points: Floats) -> Slopes:
        return self._slopes(record, self.model.output_jacobian(points))

    def _slopes(self, record: Record, by_point: Floats) -> Slopes:
        """From [row, value, entry of the point]. An infinite slope, as of a root at zero, gives no direction."""
        by_point = np.nan_to_num(by_point, posinf=0.0, neginf=0.0)
        rows, values, _ = by_point.shape
        entries = by_point[..., self._is_state]
        unknowns = (self._source_rows(record) * self.state_count + self._columns)[:, self._is_state]
        columns = np.broadcast_to(unknowns[:, None], entries.shape)
        row_starts = np.arange(rows * values + 1) * entries.shape[-1]
        shape = (rows * values, rows * self.state_count)
        by_states = sparse.csr_array((entries.ravel(), columns.ravel(), row_starts), shape=shape)
        return Slopes(by_states, (by_point @ self._parameter_of_entry).reshape(rows * values, -1))

    def simulated(self, record: Record, states: Floats, parameters: Floats, starts: Mask, progress: Progress) -> Floats:
        """The outputs of a simulation that takes these `states` at the `starts`, and in between runs by itself."""
        self.integrate_to_suit(self.points(record, states, parameters))
        signals = self._signals(record, states, parameters)
        source_rows = self._source_rows(record)
        is_running = np.append(~starts, False)
        rows = np.flatnonzero(starts)
        while len(rows := rows[is_running[rows + 1]]):
            progress.check()
            signals[rows + 1, : self.state_count] = self.next_states(signals[source_rows[rows], self._columns])
            rows = rows + 1
        return self.model.measurements(signals[source_rows, self._columns])

    def roughly_simulated(self, record: Record, states: Floats, parameter_sets: Floats, progress: Progress) -> Floats:
        """The outputs, [set, row, output], of free simulations that take these `states` where a piece begins.

        Each sample is one linearly implicit step, (I - θ h J) dx = h f, which is stable however stiff wild values
        make the model.
        """
        model = self.model
        count = self.state_count
        implicit_time = 0.0 if model.system.discrete else _IMPLICIT_SHARE * model.sample_time
        signals = np.stack([self._signals(record, states, parameters) for parameters in parameter_sets], axis=-1)
        outputs = np.empty((len(parameter_sets), len(record), model.ny))
        continues = np.append(~record.is_first[1:], False)
        for row, source_rows in enumerate(self._source_rows(record)):
            progress.check()
            values = self._rough_terms(signals[source_rows, self._columns].T)
            outputs[:, row] = values[:, : model.ny]
            if continues[row]:
                changes = values[:, model.ny : model.ny + count, None]
                jacobians = values[:, model.ny + count :].reshape(-1, count, count)
                step = _solved(np.eye(count) - implicit_time * jacobians, model.sample_time * changes)
                signals[row + 1, :count] = signals[row, :count] + step[..., 0].T
        return outputs

    @cached_property
    def _rough_terms(self) -> Batched:
        """The outputs, the states' rates, and the Jacobian of those rates row by row."""
        model = self.model
        changes = model.change[: self.state_count]
        jacobian = ca.jacobian(changes, model.point[: self.state_count])
        return Batched(model.point, ca.vertcat(model.measurement, changes, ca.vec(jacobian.T)))


def _solved(matrices: Floats, right_sides: Floats) -> Floats:
    """NaN for a singular matrix, which would otherwise stop them all."""
    try:
        return np.linalg.solve(matrices, right_sides)
    except np.linalg.LinAlgError:
        is_singular = np.linalg.det(matrices) == 0
        return np.linalg.solve(np.where(is_singular[:, None, None], np.nan, matrices), right_sides)


def _in_chunks(function: Callable[[Floats], Floats], points: Floats) -> Floats:
    return np.concatenate([function(points[start : start + _CHUNK]) for start in range(0, len(points), _CHUNK)])
