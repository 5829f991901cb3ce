"""The weights with which a tracking MPC earns most, by a coordinate search on their logarithms.

A trial takes the gain of the equivalent linear-quadratic regulator, which is far cheaper than the MPC's own problem.
With standard deviations sigma and covariance S under that gain, noise costs

    sum(shadow price * back-off * sigma) + trace(H S) / 2,

where H is the cost's curvature. A priced limit adds the cost of the time beyond it, and takes the back-off that earns
most. The chosen weights are then assessed like any others.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.linalg import block_diag
from scipy.special import ndtr

from core.arrays import Floats
from core.control.horizon import SOFT_TERMINAL, Horizon, relative_weights
from core.control.riccati import Unsolved
from core.economics.off_spec import gaussian_backoffs
from core.progress import Progress
from core.studies.noise.computing.process import NO_SPREAD, Process

# Chosen: the bounds and the steps of the search, in powers of ten times the weight of one over the squared target.
_LIGHTEST = -6.0
_HEAVIEST = 2.0
_STEPS = (2.0, 1.0, 0.5)
# Chosen: both keep the search to seconds on a large model.
_MOST_TUNED_STATES = 6
_MOST_SWEEPS = 4
# Chosen: a weight only changes where that saves this share of the loss.
_LEAST_SAVING = 1e-3
# Chosen: where the usual weights give no loss to compare with, this share of the cost's size stands in.
_STAND_IN_LOSS = 1e-3
# Chosen: inputs and moves should stay within their limits for this many standard deviations, or the linear law is void.
_INPUT_BACKOFF = 2.5
# Chosen: a terminal weight so heavy that it acts as a constraint.
_HARD_END = 1e9


class _Regulator:
    """The MPC without its limits, as a linear-quadratic regulator on the horizon's scaled values.

    z is what the horizon carries from stage to stage, and z+ = F [z; u].
    """

    def __init__(self, process: Process, horizon: Horizon, soft_end: bool) -> None:
        self._process = process
        self._horizon = horizon
        self._input_sizes = process.sizes[process.is_input]
        self._transition = self._scaled_transition()
        self._move_weights = self._weights_on_moves()
        self._terminal_weights = self._weights_at_the_end(soft_end)

    def _scaled_transition(self) -> Floats:
        """F. It is built over [x; last u; drifts], of which the horizon carries some `columns`."""
        model = self._process.model
        nx = model.nx
        nu = model.nu
        A, B, Bd = np.hsplit(self._process.stepper.linearised(self._process.ideal.point), [nx, nx + nu])
        correlations = [source.noise_correlation for source in model.system.disturbances.values()]
        by_carried = block_diag(A, np.zeros((nu, nu)), np.diag(correlations))
        by_carried[:nx, nx + nu :] = Bd
        by_inputs = np.vstack([B, np.eye(nu), np.zeros((len(correlations), nu))])
        columns = self._horizon.columns
        sizes = self._horizon.carried_sizes
        blocks = [by_carried[np.ix_(columns, columns)] * sizes, by_inputs[columns] * self._input_sizes]
        return np.hstack(blocks) / sizes[:, None]

    def _weights_on_moves(self) -> Floats:
        """The move penalties, as a quadratic form in [z; u]."""
        model = self._process.model
        last_inputs = np.eye(model.nu, len(self._process.ideal.point), model.nx)[:, self._horizon.columns]
        moves = np.hstack([-last_inputs, np.eye(model.nu)])
        return np.asarray(moves.T * self._horizon.move_penalties @ moves)

    def _weights_at_the_end(self, soft_end: bool) -> Floats:
        weights = np.zeros(len(self._horizon.columns))
        if self._horizon.keys.terminal != "none":
            weights[: self._process.model.nx_process] = 0.5 / SOFT_TERMINAL if soft_end else _HARD_END
        return weights

    def gain(self, weights: Floats) -> Floats:
        """The first stage's gain, in the plant's units, by the backward Riccati recursion.

        With M = stage weights + F' P F, the gain is K = -Muu⁻¹ Muz, and the cost to go becomes P = [I; K]' M [I; K].
        """
        nx = self._process.model.nx
        carried = len(self._transition)
        scaled = weights * self._process.sizes[: len(weights)] ** 2
        unweighted = np.zeros(carried - nx)
        stage = self._move_weights + np.diag(np.concatenate([scaled[:nx], unweighted, scaled[nx:]]))
        cost_to_go = np.diag(self._terminal_weights + np.append(scaled[:nx], unweighted))
        for _ in range(self._horizon.keys.horizon):
            M = stage + self._transition.T @ cost_to_go @ self._transition
            gain = -np.linalg.solve(M[carried:, carried:], M[carried:, :carried])
            closed = np.vstack([np.eye(carried), gain])
            cost_to_go = closed.T @ M @ closed
        return self._input_sizes[:, None] * gain / self._horizon.carried_sizes


@dataclass(frozen=True)
class _Outcome:
    """What noise costs, and a `penalty` for spreads that overrun limits which do not bind the optimum."""

    loss: float
    penalty: float


class _Trials:
    def __init__(self, process: Process, horizon: Horizon, backoffs: Floats, soft_end: bool) -> None:
        ideal = process.ideal
        self._process = process
        self._columns = horizon.columns
        self._loop = process.loop_at(ideal)
        self._regulator = _Regulator(process, horizon, soft_end)
        self._backoffs = np.where(process.is_input, _INPUT_BACKOFF, backoffs)
        distances = np.maximum(process.distances_to_limits(ideal).min(axis=0), NO_SPREAD * process.sizes)
        # A limit that binds is paid for by its shadow price instead.
        self._distances = np.where(ideal.sides != 0, np.inf, distances)
        self._move_limits = np.array([horizon.keys.move_limits.get(name, np.inf) for name in process.model.inputs])
        self._curvature: Floats | None = None

    def outcome(self, weights: Floats) -> _Outcome:
        try:
            spread = self._loop.spread(self._regulator.gain(weights), self._columns)
        except (Unsolved, np.linalg.LinAlgError):
            return _Outcome(np.inf, np.inf)
        ideal = self._process.ideal
        if self._curvature is None:  # it is costly, so that of the first stable trial serves for all
            self._curvature = self._process.cost_curvature(ideal, spread, at_shadow_prices=True)
        paying = gaussian_backoffs(self._process.off_spec_costs, ideal.prices * spread.stds)
        margins = np.maximum(self._backoffs, paying) * spread.stds
        loss = ideal.prices @ margins + (self._curvature * spread.point_covariance).sum() / 2
        loss += self._off_spec_cost(margins, spread.stds)
        shares_used = np.append(margins / self._distances, _INPUT_BACKOFF * spread.move_stds / self._move_limits)
        overruns = np.maximum(shares_used - 1, 0.0)
        return _Outcome(float(loss), float(overruns @ overruns))

    def _off_spec_cost(self, margins: Floats, stds: Floats) -> float:
        process = self._process
        counts = process.is_priced & (stds > NO_SPREAD * process.sizes)
        distances = np.where(process.ideal.sides != 0, margins, self._distances)
        return float(process.off_spec_costs[counts] @ ndtr(-distances[counts] / stds[counts]))


def tuned_weights(
    process: Process, horizon: Horizon, backoffs: Floats, soft_end: bool, progress: Progress
) -> dict[str, float]:
    """The weight of each state and input, to two digits. It is empty if no trial gives a stable loop."""
    model = process.model
    trials = _Trials(process, horizon, backoffs, soft_end)
    usual = relative_weights(model, process.sizes, process.ideal)
    groups = _groups(process)
    usual_loss = abs(trials.outcome(usual).loss)
    if not 0 < usual_loss < np.inf:
        usual_loss = _STAND_IN_LOSS * process.steady_problem.cost_size

    def score(exponents: Floats) -> float:
        progress.check()
        outcome = trials.outcome(usual * 10**exponents)
        return outcome.loss / usual_loss + outcome.penalty

    exponents = np.zeros(len(usual))
    best_score = score(exponents)
    for step in _STEPS:
        for _ in range(_MOST_SWEEPS):
            score_before = best_score
            for group, signed_step in product(groups, (step, -step)):
                trial = np.clip(exponents + signed_step * group, _LIGHTEST, _HEAVIEST)
                trial_score = score(trial) if (trial != exponents).any() else best_score
                if trial_score < best_score - _LEAST_SAVING:
                    exponents = trial
                    best_score = trial_score
            if best_score == score_before:
                break
    if not np.isfinite(best_score):
        return {}
    weights = dict(zip(model.limited, usual * 10**exponents, strict=False))
    return {name: float(f"{weights[name]:.2g}") for name in (*model.system.states, *model.inputs)}


def _groups(process: Process) -> list[Floats]:
    """The directions of the search: all inputs, the minor states together, each major state, and each input.

    The major states are those that money depends on most, through the cost or through a binding limit.
    """
    model = process.model
    ideal = process.ideal
    states = slice(model.nx_process)
    first_output = model.nx + model.nu
    through_outputs = ideal.prices[first_output:] @ np.abs(model.output_jacobian(ideal.point))
    through_cost = np.abs(model.cost_gradient(ideal.point))
    money_slopes = ideal.prices[states] + (through_outputs + through_cost)[states]
    ranked = np.argsort(-money_slopes * process.sizes[states], kind="stable")
    major, minor = np.split(ranked, [_MOST_TUNED_STATES])
    unit_vectors = np.eye(first_output)
    inputs = unit_vectors[model.nx :]
    minor_together = [unit_vectors[minor].sum(axis=0)] if len(minor) else []
    return [inputs.sum(axis=0), *minor_together, *unit_vectors[major], *inputs]
