"""A run from one steady state to the next, for a loop that is too slow to simulate sample by sample.

The plant is taken to settle between updates. Noise then only blurs the readings that slopes are learned from.
"""

from itertools import pairwise

import numpy as np

from core.arrays import Floats
from core.control.riccati import Unsolved, stationary_covariance
from core.progress import Progress
from core.studies.offset_free.computing.case import Case
from core.studies.offset_free.computing.learning import Learner, Rest
from core.studies.offset_free.computing.loop import Run
from core.studies.offset_free.computing.phase import Phase
from core.studies.offset_free.computing.target import Target
from core.studies.offset_free.settings import Estimator, learns

# Chosen: bias and target that do not agree after so many passes count as a failure of the solver.
_MOST_PASSES = 200
# Chosen: they agree when the target moves by less than this share of each input's range.
_AGREEMENT = 1e-7
# Chosen: a step that takes back more than this share of the one before is an oscillation, and halves the relaxation.
_OSCILLATION = 0.5
# Chosen: otherwise the relaxation grows back by this factor, more slowly than it was cut.
_RELAXATION_GROWTH = 1.2
# Chosen: the share of a range that one pass may move. A longer step could ignite a plant that feedback would have held.
_LONGEST_STEP = 0.1


class _JointRest:
    """Plant and model at rest with the same inputs `u`. It `is_lost` where either has no rest.

    `point` and `outputs` are the plant's, and `errors` are its outputs minus the model's.
    """

    def __init__(self, case: Case) -> None:
        self._case = case
        self.plant_state = case.plant_start
        self.model_state = case.model_start
        self.move_to(case.phases[0], case.start_inputs)

    def move_to(self, phase: Phase, u: Floats) -> None:
        plant_state = self._case.rest(phase.plant, u, self.plant_state, self._case.plant_sizes)
        model_state = self._case.rest(phase.model, u, self.model_state, self._case.sizes)
        self.u = u
        self.is_lost = plant_state is None or model_state is None
        if plant_state is None or model_state is None:
            return
        self.plant_state = plant_state
        self.model_state = model_state
        self.point = phase.plant.points(plant_state, u)
        self.outputs = phase.plant.measurements(self.point)
        self.errors = self.outputs - phase.model.measurements(phase.model.points(model_state, u))


def averaged_reading_covariance(case: Case) -> Floats:
    """The covariance of the mean of the n readings that one update averages.

    The plant is linearised at its optimum, x(k+1) = A x(k) + w and y = C x + v, and x has the stationary covariance P.
    Readings j samples apart then have the covariance S(j) = C A^j P C', with the sensors' added at j = 0.
    Their mean has the covariance

        (n S(0) + sum over j = 1 .. n-1 of (n - j) (S(j) + S(j)')) / n².
    """
    phase = case.phases[0]
    n = case.schedule.averaging
    point = phase.plant_optimum.point
    A = phase.plant_stepper.linearised(point)[:, : phase.plant.nx]
    C = phase.plant.output_jacobian(point)[:, : phase.plant.nx]
    try:
        P = stationary_covariance(A, np.diag(case.noise.process**2))
    except Unsolved:
        P = np.zeros(A.shape)
    cross_covariance = P @ C.T
    total = n * (np.diag(case.noise.sensor**2) + C @ cross_covariance)
    for lag in range(1, n):
        cross_covariance = A @ cross_covariance
        S = C @ cross_covariance
        total += (n - lag) * (S + S.T)
    return total / n**2


def _settle(case: Case, phase: Phase, rest: _JointRest, target: Target, modifier: Floats, exact: bool) -> Floats:
    """Moves `rest` to where bias and target agree, by a relaxed fixed-point iteration.

    It returns the modifier, which `exact` keeps true on the way.
    """
    relaxation = 1.0
    last_step = np.zeros(case.nu)
    for _ in range(_MOST_PASSES):
        if exact:
            true_modifier = case.true_modifier(phase, rest.u, rest.model_state, rest.plant_state)
            modifier = modifier if true_modifier is None else true_modifier
        target.update(phase, rest.errors, modifier / case.ranges, rest.u)
        step = (target.inputs - rest.u) / case.ranges
        if np.abs(step).max() < _AGREEMENT or rest.is_lost:
            return modifier
        oscillates = step @ last_step < -_OSCILLATION * last_step @ last_step
        relaxation = relaxation / 2 if oscillates else min(_RELAXATION_GROWTH * relaxation, 1.0)
        share = min(relaxation, _LONGEST_STEP / np.abs(step).max())
        rest.move_to(phase, rest.u + share * step * case.ranges)
        last_step = step
    target.failures += case.schedule.interval
    return modifier


def run_settled(case: Case, estimator: Estimator, seed: int, progress: Progress) -> Run:
    """The plant holds one steady state from each update or change of the scenario until the next."""
    schedule = case.schedule
    generator = np.random.default_rng(seed)
    reading_covariance = averaged_reading_covariance(case)
    rest = _JointRest(case)
    target = Target(case)
    learner = Learner(case, estimator, target) if learns(estimator) else None
    modifier: Floats = np.zeros((case.ny, case.nu))
    run = Run.empty(case)

    events = {phase.start for phase in case.phases}
    if learner:
        events.update(range(schedule.first_step, schedule.samples, schedule.interval))
    for start, end in pairwise([*sorted(events), schedule.samples]):
        progress.report(start / schedule.samples, "Finding where each estimator settles")
        phase = case.phase_at(start)
        if learner and learner.is_due(start):
            noise = generator.multivariate_normal(np.zeros(case.ny), reading_covariance)
            learner.update(phase, Rest(rest.u, rest.outputs + noise, rest.errors + noise, rest.model_state))
            modifier = learner.modifier
        if learner and start == phase.start:
            errors_before = rest.errors
            rest.move_to(phase, rest.u)
            learner.restart_if_upset(start, np.abs(rest.errors - errors_before))

        probe = learner.probe if learner else None
        if probe is None:
            rest.move_to(phase, rest.u)
            modifier = _settle(case, phase, rest, target, modifier, exact=estimator == "exact")
        else:
            rest.move_to(phase, case.unscaled(probe))
        if rest.is_lost:
            break

        rows = slice(start, end)
        run.inputs[rows] = rest.u
        run.outputs[rows] = rest.outputs
        run.modifiers[rows] = modifier / case.ranges
        run.steady_losses[rows] = run.realised_losses[rows] = phase.plant_losses(rest.point)
        run.probing[rows] = probe is not None
        run.late_values[:] = phase.plant.values(rest.point)
    run.target_failures = target.failures
    run.steps_taken_back = learner.steps_taken_back if learner else 0
    return run
