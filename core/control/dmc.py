"""An LP-DMC controller: dynamic matrix control under a steady-state linear program.

Each sample has three steps, as in Godoy, Ferramosca and González (2017):

1. The predictor forecasts the outputs from the past moves, and corrects the forecast by the present error.
2. The linear program finds the steady change of the inputs that costs least within the limits.
3. Least squares plans the moves that lead there, and the first of them is made.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from core.arrays import Floats, Indices, Mask, clipped
from core.economics.overall_lp import OverallLp
from core.model.linear import LinearModel
from core.project.controllers import LpDmc
from core.project.description import Project

# Chosen: what an input has unless it is typed. The move limit is a share of its range.
_USUAL_MOVE_LIMIT = 1 / 100
_USUAL_MOVE_WEIGHT = 100.0
# Derived: after the last planned move has settled, the forecast needs a few samples more to give a ramp's slope.
_SPARE_SAMPLES = 4
_NO_LIMITS = np.array([[-np.inf], [np.inf]])


@dataclass(frozen=True)
class Tuning:
    """The project's `LpDmc` explains each of these."""

    control_horizon: int
    move_limits: Floats
    move_weights: Floats
    end_weight: float
    ramp_correction: float

    @classmethod
    def of(cls, keys: LpDmc, inputs: Sequence[str], ranges: Floats) -> "Tuning":
        usual_limits = dict(zip(inputs, _USUAL_MOVE_LIMIT * ranges, strict=True))
        limits = np.array([keys.move_limits.get(name, usual_limits[name]) for name in inputs])
        weights = np.array([keys.move_weights.get(name, _USUAL_MOVE_WEIGHT) for name in inputs])
        return cls(keys.control_horizon, limits, weights, keys.end_weight, keys.ramp_correction)

    def model_length(self, settling_samples: int) -> int:
        """The samples that the step responses need, for every planned move to settle."""
        return settling_samples + self.control_horizon + _SPARE_SAMPLES


@dataclass(frozen=True)
class Demands:
    """What the operators ask at one sample. Vectors are over outputs, then inputs; `setpoints` is for ramps."""

    low: Floats
    high: Floats
    on: Mask
    setpoints: Floats
    costs: Floats


@dataclass(frozen=True)
class _Service:
    """What follows from the variables that are in service, and so is not worked out again at each sample.

    `per_error` and `per_steady_change` give the first move. `is_limited` and `furthest` are over outputs, then inputs:
    whether the LP has limits for a variable, and how far it can get within the control horizon.
    """

    per_error: Floats
    per_steady_change: Floats
    move_limits: Floats
    is_limited: Mask
    furthest: Floats


def input_ranges(project: Project) -> Floats:
    """They scale the moves. An input whose limits coincide cannot move, so any scale will do for it."""
    return np.array([source.high - source.low or 1.0 for source in project.inputs.values()])


class Dmc:
    """`steps[i]` is the response i samples after a unit step, for i below the model length: [output, source].

    Sources are the inputs, then the measured disturbances. It starts at rest at the outputs `y`.
    """

    def __init__(
        self,
        steps: Floats,
        integrating: Mask,
        concerns: Floats,
        ranks: Indices,
        ranges: Floats,
        tuning: Tuning,
        y: Floats,
    ) -> None:
        self._steps = steps
        self._integrating = integrating
        self._has_ramps = bool(integrating.any())
        self._concerns = concerns
        self._ranges = ranges
        self._tuning = tuning
        self._ny = len(y)
        self._nu = len(ranges)
        self._forecast = np.tile(y, (len(steps) - 1, 1))
        self._changes_to_forecast = steps[1:].reshape(self._forecast.size, -1)
        # A prediction error shifts the whole forecast, and tilts that of a ramp too.
        samples_ahead = np.arange(len(steps) - 1)[:, None]
        self._correction = 1 + tuning.ramp_correction * samples_ahead * integrating
        # A ramp's gain is its slope per sample.
        self._gains = (steps[-1] - steps[-2] * integrating[:, None])[:, : self._nu]
        # A ramp that cannot be stopped within the move limits is slowed as far as possible, before all else.
        ramps_first = np.where(integrating, 0, ranks)
        self._lp = OverallLp(self._gains, concerns, ranges, ramps_first, np.zeros(self._ny, dtype=bool))
        self._services: dict[bytes, _Service] = {}
        self.failures = 0

    @classmethod
    def of(
        cls,
        project: Project,
        model: LinearModel,
        tuning: Tuning,
        concerns: Floats,
        length: int,
        y: Floats,
        instant_feedforward: bool = False,
    ) -> "Dmc":
        """The project's controller, on step responses of this `length`.

        It is told of each change a sample after it happened. With `instant_feedforward` it is told of a disturbance's
        at once, so those curves start a sample later.
        """
        steps = model.steps(length)
        if instant_feedforward:
            disturbances = slice(len(model.inputs), None)
            steps[1:, :, disturbances] = steps[:-1, :, disturbances].copy()
        ranks = np.array([output.rank for output in project.outputs.values()])
        return cls(steps, model.integrating, concerns, ranks, input_ranges(project), tuning, y)

    def move(self, y: Floats, u: Floats, last_changes: Floats, demands: Demands) -> tuple[Floats, Floats]:
        """The new inputs, and the LP's targets for outputs and inputs. `last_changes` is over all sources."""
        service = self._service(demands.on)
        self._predict(y, last_changes)
        steady_change = self._steady_change(u, demands, service)
        targets = self._forecast[-1] + self._gains.dot(steady_change)
        if self._has_ramps:
            targets = np.where(self._integrating, demands.setpoints, targets)

        errors = (targets - self._forecast[1:]).ravel()
        wanted = u + service.per_error.dot(errors) + service.per_steady_change.dot(steady_change)
        allowed = clipped(wanted, demands.low[self._ny :], demands.high[self._ny :])
        move = clipped(allowed - u, -service.move_limits, service.move_limits)
        return u + move, np.concatenate([targets, u + steady_change])

    def _predict(self, y: Floats, last_changes: Floats) -> None:
        """Row i of the forecast is the outputs i samples from now, if no input moves again."""
        forecast = self._forecast
        forecast[:-1] = forecast[1:]
        if self._has_ramps:  # the new last row goes on at the slope of the two before it
            forecast[-1] += (forecast[-2] - forecast[-3]) * self._integrating
        forecast += self._changes_to_forecast.dot(last_changes).reshape(forecast.shape)
        forecast += (y - forecast[0]) * self._correction

    def _steady_change(self, u: Floats, demands: Demands, service: _Service) -> Floats:
        """The inputs stay where they are if the LP fails."""
        changes = self._allowed_changes(u, demands, service)
        optimum = self._lp.solve(demands.costs, low=changes[0], high=changes[1])
        if optimum is None:
            self.failures += 1
            return np.zeros(self._nu)
        return optimum.inputs

    def _allowed_changes(self, u: Floats, demands: Demands, service: _Service) -> Floats:
        """Two rows: from the forecast's end to the low and to the high limits.

        A ramp must lose its slope, and an input can only get so far.
        """
        end = self._forecast[-1]
        changes = np.array([demands.low, demands.high]) - np.concatenate([end, u])
        if self._has_ramps:
            slope = end - self._forecast[-2]
            np.copyto(changes[:, : self._ny], -slope, where=self._integrating)
        return np.where(service.is_limited, clipped(changes, -service.furthest, service.furthest), _NO_LIMITS)

    def _service(self, on: Mask) -> _Service:
        """It is found once for each set of variables in service."""
        key = on.tobytes()
        if key not in self._services:
            move_limits = self._tuning.move_limits * on[self._ny :]
            is_limited = np.append(on[: self._ny], np.ones(self._nu, dtype=bool))
            furthest = np.append(np.full(self._ny, np.inf), self._tuning.control_horizon * move_limits)
            self._services[key] = _Service(*self._least_squares_law(on), move_limits, is_limited, furthest)
        return self._services[key]

    def _least_squares_law(self, on: Mask) -> tuple[Floats, Floats]:
        """The first move, per forecast error and per steady change. The planned moves du minimise

            |Q (e - A du)|^2 + |R du|^2 + |E (steady change - sum of du)|^2

        with the dynamic matrix A, the forecast errors e, and Q, R and E from the concerns, move and end weights.
        """
        tuning = self._tuning
        moves = tuning.control_horizon
        ages = np.maximum(np.arange(1, len(self._forecast))[:, None] - np.arange(moves), 0)
        error_weights = np.tile(on[: self._ny] / self._concerns, len(ages))
        blocks = self._steps[ages][..., : self._nu] * on[self._ny :]  # [sample, move, output, input]
        QA = blocks.transpose(0, 2, 1, 3).reshape(len(error_weights), -1) * error_weights[:, None]
        R = np.diag(np.tile(tuning.move_weights / self._ranges, moves))
        E = np.diag(tuning.end_weight / self._ranges)
        E_summed = np.tile(E, moves)
        hessian = QA.T @ QA + R**2 + E_summed.T @ E_summed
        first_rows = np.linalg.solve(hessian, np.eye(moves * self._nu, self._nu)).T
        return first_rows @ QA.T * error_weights, first_rows @ E_summed.T @ E
