"""The least squares of a shooting problem for given noise, by the Levenberg-Marquardt method."""

from dataclasses import dataclass

import numpy as np

from core.arrays import Floats
from core.progress import Progress
from core.studies.calibrate.computing.shooting import Estimate, Noise, Shooting, Weighted

# Chosen: the search has converged when a full step would lower the sum of squares by less than this, or by less than
# this share of it. A move of one standard error changes the sum by 1.
_NEGLIGIBLE_GAIN = 1e-2
_NEGLIGIBLE_SHARE = 1e-7
# Chosen: the most steps, the most for a stage on the way, which need not converge, and the most tries at one step.
_MOST_STEPS = 60
_MOST_ROUGH_STEPS = 10
_MOST_TRIES = 12
# Chosen: one step changes no parameter by more than a factor of e to this power.
_LONGEST_STEP = 1.0
# Chosen: a try that fails shortens the step by this factor.
_SHORTENING = 0.4
# Chosen: after a step, the states are brought back onto the equations at most so many times.
_CORRECTIONS = 4
# Chosen: the dampings that are tried, as shares of the largest curvature.
_DAMPINGS = np.append(0.0, np.logspace(-14, 6, 61))


@dataclass(frozen=True)
class Pull:
    """An addition to the sum of squares: slope * d + (d / reach)^2 for each coordinate, d being its move from `at`."""

    at: Floats
    slope: Floats
    reach: Floats

    def cost(self, coordinates: Floats) -> float:
        moves = coordinates - self.at
        return float(self.slope @ moves + np.sum((moves / self.reach) ** 2))

    def half_gradient(self, coordinates: Floats) -> Floats:
        return self.slope / 2 + (coordinates - self.at) / self.reach**2


@dataclass(frozen=True)
class Found:
    estimate: Estimate
    converged: bool


class Search:
    """With `states_only`, the parameters stay as they are."""

    def __init__(
        self, shooting: Shooting, start: Estimate, noise: Noise, pull: Pull | None = None, states_only: bool = False
    ) -> None:
        self._shooting = shooting
        self._start = start
        # A first state that the readings hardly show would otherwise leap to where the equations give no number.
        self._weights = shooting.weights(noise, np.maximum(shooting.sizes, np.abs(start.states).max(axis=0)))
        self._states_only = states_only
        prior = shooting.coordinates.prior
        self._pulls = [Pull(np.zeros(len(prior)), np.zeros(len(prior)), prior), *filter(None, [pull])]

    def run(self, progress: Progress, roughly: bool = False) -> Found:
        estimate = self._start
        self._shooting.sampled.integrate_to_suit(self._shooting.points(estimate), roughly)
        reach = 1.0
        for _ in range(_MOST_ROUGH_STEPS if roughly else _MOST_STEPS):
            progress.check()
            weighted = self._shooting.linearised(estimate).weighted(self._weights)
            cost = self._cost(estimate, weighted.residuals)
            if not np.isfinite(cost):
                break
            curvature, gradient = self._quadratic(estimate, weighted)
            gain_by_states = np.sum((weighted.by_states @ weighted.state_step(weighted.residuals)) ** 2)
            gain = gain_by_states + gradient @ np.linalg.solve(curvature, gradient)
            if gain < _NEGLIGIBLE_GAIN + _NEGLIGIBLE_SHARE * abs(cost):
                return Found(estimate, converged=True)
            for _ in range(_MOST_TRIES):
                move = self._damped_move(curvature, gradient, reach)
                trial, trial_cost = self._tried(estimate, weighted, move, reach)
                if trial_cost < cost:
                    break
                reach *= _SHORTENING
            else:
                break
            estimate = trial
            reach = min(reach / _SHORTENING, 1.0)
        return Found(estimate, converged=False)

    def _cost(self, estimate: Estimate, weighted_residuals: Floats) -> float:
        """NaN where the equations give no number, which is never less than another cost."""
        return float(weighted_residuals @ weighted_residuals) + sum(p.cost(estimate.coordinates) for p in self._pulls)

    def _quadratic(self, estimate: Estimate, weighted: Weighted) -> tuple[Floats, Floats]:
        """Half the Hessian and half the gradient of the cost by the coordinates, with the states eliminated."""
        curvature = np.diag(sum(pull.reach**-2 for pull in self._pulls))
        if self._states_only:
            return curvature, np.zeros(len(curvature))
        sensitivity = weighted.sensitivity
        pulling = sum(pull.half_gradient(estimate.coordinates) for pull in self._pulls)
        return curvature + sensitivity.T @ sensitivity, sensitivity.T @ weighted.residuals + pulling

    def _damped_move(self, curvature: Floats, gradient: Floats, reach: float) -> Floats:
        """The least damped move that is at most `reach` times as long as the longest that is allowed."""
        prior = self._shooting.coordinates.prior
        relative = self._shooting.coordinates.relative
        full_move = np.linalg.solve(curvature, -gradient)
        # A plain coordinate has no natural length, so its own full move serves as one.
        lengths = np.where(relative, _LONGEST_STEP, np.clip(np.abs(full_move), _LONGEST_STEP, prior))
        allowed = reach * min(np.abs(full_move / lengths).max(), 1.0)
        scaled_curvature = curvature * np.outer(lengths, lengths)
        for damping in _DAMPINGS * scaled_curvature.max():
            move = np.linalg.solve(scaled_curvature + damping * np.eye(len(lengths)), -gradient * lengths)
            if np.abs(move).max() <= allowed * (1 + _NEGLIGIBLE_SHARE):
                break
        return move * lengths

    def _tried(self, estimate: Estimate, weighted: Weighted, move: Floats, reach: float) -> tuple[Estimate, float]:
        """Tight gaps make a narrow, curved valley, which a straight step leaves. Corrections lead back into it.

        They only cancel what the linearisation did not foresee, or they would undo the shortening of the step.
        """
        best = estimate
        best_cost = np.inf
        by_move = weighted.by_coordinates @ move
        state_step = weighted.state_step(reach * weighted.residuals + by_move)
        foreseen = weighted.residuals + by_move + weighted.by_states @ state_step
        for _ in range(1 + _CORRECTIONS):
            trial = Estimate(estimate.coordinates + move, estimate.states + state_step.reshape(estimate.states.shape))
            residuals = self._weights @ self._shooting.residuals(trial)
            cost = self._cost(trial, residuals)
            if not cost < best_cost - _NEGLIGIBLE_GAIN / 10:
                break
            best = trial
            best_cost = cost
            state_step = state_step + weighted.state_step(residuals - foreseen)
        return best, best_cost
