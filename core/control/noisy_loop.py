"""An equation model's noise, its Kalman filter, and the exact covariances under a linear control law."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag

from core.arrays import Floats, Indices
from core.control.horizon import fed_forward
from core.control.riccati import Unsolved, kalman_covariance, stationary_covariance
from core.errors import NoAnswer, listed
from core.model.integration import Stepper
from core.model.nonlinear import Model

_LEAST_VARIANCE = 1e-18  # of a scaled signal


class Upsets:
    """The noise that a model declares.

    White process noise hits the states directly. Coloured process noise and the disturbances are `drifts`:
    first-order autoregressions with states of their own, in that order.
    """

    def __init__(self, model: Model, filtered: bool) -> None:
        states = [*model.system.states.values(), *model.memory.states.values()]
        sources = list(model.system.disturbances.values())
        self.coloured = np.flatnonzero([bool(state.process_noise and state.noise_correlation) for state in states])
        self.white: Floats = np.array([0.0 if state.noise_correlation else state.process_noise for state in states])
        coloured = [states[index] for index in self.coloured.tolist()]
        self.drift_stds: Floats = np.array([s.process_noise for s in coloured] + [s.noise for s in sources])
        self.memory: Floats = np.array([s.noise_correlation for s in coloured] + [s.noise_correlation for s in sources])
        self.kicks: Floats = self.drift_stds * np.sqrt(1 - self.memory**2)
        self.filtered = filtered or not all(state.measured for state in states)
        noise = {index: state.measurement_noise for index, state in enumerate(states) if state.measured}
        if self.filtered:
            noise = {index: level for index, level in noise.items() if index < model.own}
            outputs = enumerate(model.system.outputs.values(), model.nx + model.nu)
            noise |= {index: output.measurement_noise for index, output in outputs if output.measurement_noise}
        # Positions in `model.limited` of what is read, and the noise on each reading.
        self.sensors = np.array(list(noise), dtype=int)
        # The drifts of measured disturbances are read too, exactly. These are their places after the states.
        self.read_drifts: Indices = len(coloured) + fed_forward(model)
        self.sensor_stds: Floats = np.append(list(noise.values()), np.zeros(len(self.read_drifts)))


@dataclass(frozen=True)
class Spread:
    """Covariances in the plant's units: of the point (x, u, d), and of the state as the controller sees it.

    `stds` is over states, inputs and outputs, and `moves` is the same for the inputs' changes. `loop` is over the
    true states and drifts, the filter's prediction of them, and the last inputs; `transition` steps those, scaled.
    `shift` is how far the point's mean moves per unit that each state is pushed in every sample.
    """

    point: Floats
    seen: Floats
    stds: Floats
    moves: Floats
    loop: Floats
    transition: Floats
    shift: Floats

    @cached_property
    def memory_samples(self) -> float:
        """The loop's slowest time constant."""
        slowest = np.abs(np.linalg.eigvals(self.transition)).max()
        return float(-1 / np.log(np.clip(slowest, 0.3, 1 - 1e-9)))


class LinearLoop:
    """The model linearised at a point, with its noise. The process state is x followed by the drifts."""

    def __init__(self, stepper: Stepper, upsets: Upsets, point: Floats, sizes: Floats) -> None:
        model = stepper.model
        nx, nu, drifts = model.nx, model.nu, len(upsets.memory)
        self._upsets, self._nx, self._nu = upsets, nx, nu
        A, B, Bd = np.hsplit(stepper.linearised(point), [nx, nx + nu])
        self._A = block_diag(A, np.diag(upsets.memory))
        self._A[:nx, nx:] = np.hstack([np.eye(nx)[:, upsets.coloured], Bd])
        self._B = np.vstack([B, np.zeros((drifts, nu))])
        self._G = np.diag(np.append(upsets.white, upsets.kicks))
        self._disturbances = np.eye(nx + drifts)[nx + len(upsets.coloured) :]
        self._values = np.vstack([np.eye(nx + nu, len(point)), model.output_jacobian(point)])
        read = self._values[upsets.sensors]
        self._C = read[:, :nx] @ np.eye(nx, nx + drifts) + read[:, nx + nu :] @ self._disturbances
        self._C = np.vstack([self._C, np.eye(nx + drifts)[nx + upsets.read_drifts]])
        self._sizes = np.concatenate([sizes[:nx], np.where(upsets.drift_stds > 0, upsets.drift_stds, 1.0)])
        self._input_sizes = sizes[nx : nx + nu]
        # The estimate is the prediction plus this times what the readings add. Without a filter it is the reading.
        self.filter_gain: Floats = self._kalman_gain(model, sizes) if upsets.filtered else self._C.T

    def _kalman_gain(self, model: Model, sizes: Floats) -> Floats:
        own = self._sizes
        read = np.append(sizes[self._upsets.sensors], own[self._nx + self._upsets.read_drifts])
        A, C = self._A * own / own[:, None], self._C * own / read[:, None]
        sensor = np.diag((self._upsets.sensor_stds / read) ** 2 + _LEAST_VARIANCE)
        process = (self._G / own) ** 2 + _LEAST_VARIANCE * np.eye(len(A))
        unit = max(process.max(), sensor.max(initial=0.0))
        try:
            P = kalman_covariance(A, C, process / unit, sensor / unit)
        except Unsolved:
            hidden = [name for name, state in model.system.states.items() if not state.measured]
            raise NoAnswer(
                f"No filter can follow {listed(hidden) or 'the states'}: the readings do not show an unstable mode."
            ) from None
        return own[:, None] * np.linalg.solve(C @ P @ C.T + sensor / unit, C @ P).T / read

    def spread(self, gain: Floats, columns: Indices) -> Spread:
        """Under u = gain times these columns of [x as seen; last u; d as seen]. `Unsolved` if that is not stable."""
        n, nx, nu, sensors = len(self._A), self._nx, self._nu, len(self._C)
        # Every signal is a row over [process, prediction, last inputs, process noise, sensor noise].
        process, predicted, last, shocks, errors = np.vsplit(np.eye(3 * n + nu + sensors), np.cumsum([n, n, nu, n]))
        surprise = self._C @ (process - predicted) + self._upsets.sensor_stds[:, None] * errors
        estimate = predicted + self.filter_gain @ surprise
        u = gain @ np.vstack([estimate[:nx], last, self._disturbances @ estimate])[columns]
        ahead = (self._A @ estimate + self._B @ u) * self._upsets.filtered
        following = np.vstack([self._A @ process + self._B @ u + self._G @ shocks, ahead, u])
        sizes, states = np.concatenate([self._sizes, self._sizes, self._input_sizes]), 2 * n + nu
        A, W = following[:, :states] * sizes / sizes[:, None], following[:, states:] / sizes[:, None]
        loop = stationary_covariance(A, W @ W.T) * np.outer(sizes, sizes)
        everything = block_diag(loop, np.eye(n + sensors))
        point = np.vstack([process[:nx], u, self._disturbances @ process])
        covariance = point @ everything @ point.T
        stds = np.sqrt(np.maximum(((self._values @ covariance) * self._values).sum(axis=1), 0.0))
        moves = np.sqrt(np.maximum((((u - last) @ everything) * (u - last)).sum(axis=1), 0.0))
        shift = point[:, :states] * sizes @ np.linalg.solve(np.eye(states) - A, np.eye(states, nx)) / sizes[:nx]
        return Spread(covariance, estimate[:nx] @ everything @ estimate[:nx].T, stds, moves, loop, A, shift)
