"""The check on the prediction: the real, constrained, nonlinear MPC in closed loop.

At each sample the sensors are read, the estimate is corrected, the MPC decides, and the plant moves on with fresh
noise. Every controller meets the same noise, so their difference is known far better than either cost.
"""

import math
from dataclasses import dataclass

import numpy as np

from core.arrays import Floats, Indices
from core.progress import Progress
from core.studies.noise.computing.design import Operation
from core.studies.noise.computing.driver import Driving
from core.studies.noise.computing.process import NO_SPREAD, Process
from core.studies.noise.computing.schedule import Schedule

# Chosen: runs are solved in batches of about this many planned values, so that Cancel is never far off.
_BATCH_VALUES = 60_000
# Chosen: a state at this many times its size has run away.
_RUNAWAY = 1e6
# Chosen: the least spread of an input, as a share of its size, against which a miss of the linear law is measured.
_LEAST_INPUT_SPREAD = 1e-6


@dataclass(frozen=True)
class Simulation:
    """A row for each sample, run after run. `values` is over states, inputs and outputs.

    `seen` are the states as the controller saw them, and `linear_inputs` what its linear law would have applied.
    `costs` are at the true state, off-spec included, and NaN where the cost has no value. `runaways` counts restarts of
    a run whose plant left the equations' domain. `given_up` is the share of plans that crossed each variable's limit.
    """

    values: Floats
    seen: Floats
    linear_inputs: Floats
    costs: Floats
    costs_as_seen: Floats
    statuses: Indices
    runaways: int
    given_up: Floats

    def stds(self, process: Process) -> Floats:
        varies = np.ptp(self.values, axis=0) > NO_SPREAD * process.sizes
        return np.where(varies, self.values.std(axis=0), 0.0)

    def linear_law_error(self, process: Process) -> float:
        """The root mean square distance of an input from the linear law, over its spread, for the worst input."""
        inputs = self.values[:, process.is_input]
        errors = np.sqrt(np.mean((inputs - self.linear_inputs) ** 2, axis=0))
        spreads = inputs.std(axis=0) + _LEAST_INPUT_SPREAD * process.sizes[process.is_input]
        return float(np.max(errors / spreads))


def simulate(
    process: Process,
    driver: Driving,
    operation: Operation | None,
    schedule: Schedule,
    progress: Progress,
    message: str = "Simulating",
) -> Simulation:
    model = process.model
    horizon = driver.horizon
    loop = _ClosedLoop(process, driver, operation, schedule)
    record = _Record(process, schedule)
    batches = _batches(driver, schedule.runs)
    target_inputs = driver.steady.values[process.is_input]
    at_target = horizon.carried(driver.steady.values[: model.nx], target_inputs)
    gain = operation.gain if operation else np.full((model.nu, len(horizon.columns)), np.nan)
    for step in range(-schedule.burn_in, schedule.length):
        progress.report((step + schedule.burn_in) / (schedule.burn_in + schedule.length), message)
        column = max(step, 0)  # the burn-in is written to the first column, and then overwritten
        estimate = loop.estimate(step)
        starts = horizon.carried(estimate[:, : model.nx], loop.inputs, loop.plant.disturbance_drifts(estimate))
        inputs = np.empty_like(loop.inputs)
        for batch in batches:
            progress.check()
            decision = driver.decide(step, batch, starts[batch])
            inputs[batch] = decision.inputs
            record.statuses[batch, column] = decision.statuses
            if step >= 0:
                record.plans_beyond += decision.given_up.sum(axis=0)
        from_target = (starts - at_target) * horizon.carried_sizes
        record.linear_inputs[:, column] = target_inputs + from_target @ gain.T
        record.points[:, column] = loop.plant.points(loop.state, inputs)
        record.seen[:, column] = estimate[:, : model.nx]
        loop.advance(estimate, inputs)
    return record.finished(loop.runaways)


def _batches(driver: Driving, runs: int) -> list[Indices]:
    planned_values = runs * driver.horizon.keys.horizon * driver.horizon.stages.width
    count = min(math.ceil(planned_values / _BATCH_VALUES), runs)
    return np.array_split(np.arange(runs), count)


class _Record:
    """What is kept of each sample, as [run, step]."""

    def __init__(self, process: Process, schedule: Schedule) -> None:
        self._process = process
        self._samples = schedule.samples
        shape = (schedule.runs, schedule.length)
        self.points = np.empty((*shape, len(process.ideal.point)))
        self.seen = np.empty((*shape, process.model.nx))
        self.linear_inputs = np.empty((*shape, process.model.nu))
        self.statuses = np.empty(shape, dtype=int)
        self.plans_beyond = np.zeros(len(process.sizes))

    def finished(self, runaways: int) -> Simulation:
        model = self._process.model
        points = self._run_after_run(self.points)
        seen = self._run_after_run(self.seen)
        points_as_seen = np.hstack([seen, points[:, model.nx :]])
        values = model.values(points)
        return Simulation(
            values=values,
            seen=seen,
            linear_inputs=self._run_after_run(self.linear_inputs),
            costs=_finite_or_nan(self._process.costs(points) + self._process.off_spec_costs_at(values)),
            costs_as_seen=_finite_or_nan(model.costs(points_as_seen)[:, 0]),
            statuses=self.statuses.ravel()[: self._samples],
            runaways=runaways,
            given_up=self.plans_beyond / self.statuses.size,
        )

    def _run_after_run(self, values: Floats) -> Floats:
        return values.reshape(-1, values.shape[2])[: self._samples]


def _finite_or_nan(values: Floats) -> Floats:
    return np.where(np.isfinite(values), values, np.nan)


class _ClosedLoop:
    """The plant's `state`, the filter's prediction of it and the last `inputs`, with a row for each run."""

    def __init__(self, process: Process, driver: Driving, operation: Operation | None, schedule: Schedule) -> None:
        model = process.model
        steady = driver.steady
        self._process = process
        self._generator = np.random.default_rng(schedule.seed)
        self._filter_gain = process.loop_at(steady).filter_gain
        self.plant = _Plant(process)
        self._predictor = _Plant(process)
        self._resting_state = np.append(steady.values[: model.nx], np.zeros(len(process.upsets.correlations)))
        at_rest = np.concatenate([self._resting_state, self._resting_state, steady.values[process.is_input]])
        draws = self._generator.standard_normal((schedule.runs, len(at_rest)))
        start = at_rest + _attainable_share(process, operation) * draws @ _covariance_root(operation, len(at_rest))
        size = len(self._resting_state)
        self.state, self._prediction, inputs = np.hsplit(start, [size, 2 * size])
        self.inputs = np.clip(inputs, model.low[process.is_input], model.high[process.is_input])
        self.runaways = 0

    def estimate(self, step: int) -> Floats:
        """Read the sensors, and correct the prediction by the filter's gain times the innovation."""
        process = self._process
        phase = process.phases[int(process.phase_numbers(step))]
        first_disturbance = process.model.nx + process.model.nu
        self.plant.disturbance_means = phase.ideal.point[first_disturbance:]
        self._predictor.disturbance_means = phase.known.point[first_disturbance:]
        exact = self.plant.readings(self.state, self.inputs)
        readings = exact + process.upsets.sensor_stds * self._generator.standard_normal(exact.shape)
        innovation = readings - self._predictor.readings(self._prediction, self.inputs)
        return self._prediction + innovation @ self._filter_gain.T

    def advance(self, estimate: Floats, inputs: Floats) -> None:
        upsets = self._process.upsets
        noise = upsets.shock_stds * self._generator.standard_normal(self.state.shape)
        self.state = self.plant.following(self.state, inputs) + noise
        self._prediction = self._predictor.following(estimate, inputs) if upsets.filtered else estimate
        self.inputs = inputs
        self._restart_runaways()

    def _restart_runaways(self) -> None:
        nx = self._process.model.nx
        # The sum is huge or NaN if either of its terms is.
        magnitudes = np.abs(self.state + self._prediction)[:, :nx]
        ran_away = ~(magnitudes < _RUNAWAY * self._process.sizes[:nx]).all(axis=1)
        if ran_away.any():
            self.state[ran_away] = self._resting_state
            self._prediction[ran_away] = self._resting_state
            self.runaways += int(ran_away.sum())


def _attainable_share(process: Process, operation: Operation | None) -> float:
    """How much of the predicted spread the inputs' ranges allow. A linear law may ask for many times more."""
    if operation is None:
        return 1.0
    half_ranges = (process.model.high - process.model.low)[process.is_input] / 2
    input_stds = operation.spread.stds[process.is_input]
    is_beyond = input_stds > half_ranges
    return float((half_ranges[is_beyond] / input_stds[is_beyond]).min(initial=1.0))


def _covariance_root(operation: Operation | None, size: int) -> Floats:
    """R with R'R the loop's predicted covariance, from which the runs start.

    It is built on the symmetric root of the correlation, which maps the same draws to like starts for like controllers.
    """
    if operation is None:
        return np.zeros((size, size))
    covariance = operation.spread.loop_covariance
    stds = np.sqrt(np.maximum(np.diag(covariance), 0.0))
    scale = np.where(stds > 0, stds, 1.0)
    eigenvalues, eigenvectors = np.linalg.eigh(covariance / np.outer(scale, scale))
    correlation_root = (eigenvectors * np.sqrt(np.maximum(eigenvalues, 0.0))) @ eigenvectors.T
    return correlation_root * stds


class _Plant:
    """The nonlinear process, whose state is x followed by the drifts. It also serves as the filter's predictor."""

    def __init__(self, process: Process) -> None:
        self._model = process.model
        self._stepper = process.stepper
        self._upsets = process.upsets
        self._first_disturbance = process.model.nx + len(process.upsets.coloured)
        self.disturbance_means = process.model.usual_disturbances

    def disturbance_drifts(self, state: Floats) -> Floats:
        return state[:, self._first_disturbance :]

    def points(self, state: Floats, inputs: Floats) -> Floats:
        disturbances = self.disturbance_means + self.disturbance_drifts(state)
        return self._model.points(state[:, : self._model.nx], inputs, disturbances)

    def readings(self, state: Floats, inputs: Floats) -> Floats:
        """What the sensors would read without their noise."""
        nx = self._model.nx
        if self._upsets.filtered:
            sensed = self._model.values(self.points(state, inputs))[:, self._upsets.sensors]
        else:
            sensed = state[:, :nx]
        return np.hstack([sensed, state[:, nx + self._upsets.read_drifts]])

    def following(self, state: Floats, inputs: Floats) -> Floats:
        """The state one sample on, before fresh noise is added."""
        nx = self._model.nx
        x = self._stepper.advance(self.points(state, inputs))
        x[:, self._upsets.coloured] += state[:, nx : self._first_disturbance]
        return np.hstack([x, state[:, nx:] * self._upsets.correlations])
