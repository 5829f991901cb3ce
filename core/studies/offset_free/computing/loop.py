"""One closed-loop run, sample by sample: the algorithm of Vaccari et al. (2021), section 4.

In each sample the plant is read, the observer and the modifier are updated, the MPC finds its target and its move,
and the plant takes that move.
"""

from collections import deque
from dataclasses import dataclass

import numpy as np

from core.arrays import Floats, Indices, Mask
from core.progress import Progress
from core.studies.offset_free.computing.case import Case
from core.studies.offset_free.computing.controller import ModifiedMpc
from core.studies.offset_free.computing.learning import Learner, Rest
from core.studies.offset_free.computing.observer import Observer
from core.studies.offset_free.computing.schedule import SETTLED_PART
from core.studies.offset_free.computing.target import Target
from core.studies.offset_free.settings import Estimator, learns

# Chosen: a state that grows to this many times its size has run away.
_RUNAWAY = 1e6


def last_quarter(samples: int) -> int:
    """How many samples at its end a run is judged by. By then the initial steps and most learning are over."""
    return samples // 4


@dataclass
class Run:
    """A row for each sample; NaN from where the plant ran away, if it did.

    `steady_losses` is what the plant would lose at rest with that sample's inputs. `realised_losses` is what it did
    lose, filling and draining included. Both are against the plant's optimum. Modifiers are per unit of input.
    `late_values` are the means of the plant's states, inputs and outputs over the last quarter. `softened_shares` are
    the shares of plans that gave way on each of the model's limits.
    """

    inputs: Floats
    outputs: Floats
    modifiers: Floats
    steady_losses: Floats
    realised_losses: Floats
    probing: Mask
    statuses: Indices
    late_values: Floats
    softened_shares: Floats
    target_failures: int = 0
    steps_taken_back: int = 0

    @classmethod
    def empty(cls, case: Case) -> "Run":
        samples = case.schedule.samples
        return cls(
            inputs=np.full((samples, case.nu), np.nan),
            outputs=np.full((samples, case.ny), np.nan),
            modifiers=np.full((samples, case.ny, case.nu), np.nan),
            steady_losses=np.full(samples, np.nan),
            realised_losses=np.full(samples, np.nan),
            probing=np.zeros(samples, dtype=bool),
            statuses=np.zeros(samples, dtype=int),
            late_values=np.zeros(len(case.plant_sizes)),
            softened_shares=np.zeros(len(case.sizes)),
        )


def run_loop(case: Case, estimator: Estimator, seed: int, progress: Progress, known: Floats | None = None) -> Run:
    """x, u and d are the plant's states, inputs and disturbances. A reading is paired with the inputs before it.

    A run that does not learn keeps the modifier that is `known`, per unit of input.
    """
    samples = case.schedule.samples
    late_samples = last_quarter(samples)
    generator = np.random.default_rng(seed)
    drifts = case.noise.drifts(samples, seed)
    is_measured = np.array([source.measured for source in case.project.disturbances.values()], dtype=bool)
    measured_drifts = np.where(is_measured, drifts, 0.0)

    observer = Observer(case)
    target = Target(case)
    mpc = ModifiedMpc(case, target)
    learner = Learner(case, estimator, target) if learns(estimator) else None
    recent_points: deque[Floats] = deque(maxlen=case.schedule.averaging)
    modifier: Floats = np.zeros((case.ny, case.nu)) if known is None else known * case.ranges
    run = Run.empty(case)
    states = np.full((samples, len(case.plant_start)), np.nan)
    x = case.plant_start
    u = case.start_inputs

    for k in range(samples):
        progress.report(k / samples, "Simulating")
        phase = case.phase_at(k)
        plant = phase.plant
        d = plant.usual_disturbances + drifts[k]

        # Read the plant.
        run.outputs[k] = plant.measurements(plant.points(x, u, d))
        readings = run.outputs[k] + case.noise.sensor * generator.standard_normal(case.ny)
        errors = observer.update(phase, u, readings, measured_drifts[k])
        if not np.isfinite(errors).all():
            break

        # Update the modifier.
        if learner:
            learner.watch_for_upset(k, errors)
            recent_points.append(np.concatenate([u, readings, errors]))
            if learner.is_due(k):
                learner.update(phase, _mean_rest(case, recent_points, observer.x))
            modifier = learner.modifier
        elif estimator == "exact":
            true_modifier = case.true_modifier(phase, target.inputs, observer.x, x)
            if true_modifier is not None:
                modifier = modifier + case.settings.filter * (true_modifier - modifier)
        run.modifiers[k] = modifier / case.ranges

        # Find the target and the move.
        target.update(phase, observer.bias, run.modifiers[k], target.inputs)
        if learner and learner.probe is not None:
            run.probing[k] = True
            u, run.statuses[k] = mpc.hold(phase, case.unscaled(learner.probe), observer.x, u)
        else:
            start = phase.horizon.carried(observer.x, u, measured_drifts[k])
            u, run.statuses[k] = mpc.move(phase, start, observer.bias, run.modifiers[k])
        run.inputs[k] = u
        states[k] = x

        # Advance the plant. The sample's loss is the mean of that at its two ends.
        next_x = phase.plant_stepper.advance(plant.points(x, u, d))
        sample_ends = plant.points(np.array([x, next_x]), u, d)
        run.realised_losses[k] = phase.plant_losses(sample_ends).mean()
        if k >= samples - late_samples:
            run.late_values += plant.values(sample_ends[0]) / late_samples
        x = next_x + case.noise.process * generator.standard_normal(len(x))
        if not (np.abs(x) < _RUNAWAY * case.plant_sizes[: len(x)]).all():
            break

    # On a branch that only control holds, the inputs of one sample say nothing of where the plant would rest.
    run.steady_losses = run.realised_losses if case.unstable_optimum else _steady_losses(case, run.inputs, states)
    run.target_failures = target.failures
    run.steps_taken_back = learner.steps_taken_back if learner else 0
    run.softened_shares = mpc.softened_plans / samples
    return run


def _mean_rest(case: Case, recent_points: deque[Floats], model_state: Floats) -> Rest:
    inputs, readings, errors = np.split(np.mean(recent_points, axis=0), [case.nu, case.nu + case.ny])
    return Rest(inputs, readings, errors, model_state)


def _steady_losses(case: Case, inputs: Floats, states: Floats) -> Floats:
    """What the plant would lose at rest, if each sample's inputs were held from the state that it then had."""
    schedule = case.schedule
    losses = np.full(len(inputs), np.nan)
    simulated = int(np.isfinite(inputs[:, 0]).sum())
    ends = [min(later.start, simulated) for later in case.phases[1:]] + [simulated]
    for phase, end in zip(case.phases, ends, strict=True):
        if end <= phase.start:
            continue
        steady_inputs = inputs[phase.start : end]
        if case.noise.drift.any() or phase.on_a_limit:
            first_update = (schedule.first_step - phase.start) % schedule.interval
            steady_inputs = _settled_means(steady_inputs, first_update, schedule.interval)
        resting_points = case.resting_points(phase.plant, steady_inputs, states[phase.start : end])
        losses[phase.start : end] = phase.plant_losses(resting_points)
    return losses


def _settled_means(inputs: Floats, first_update: int, interval: int) -> Floats:
    """The inputs, with those of each interval replaced by the mean of its last third.

    The moves that hold a limit or answer a disturbance would look costly as steady inputs, and are not.
    """
    means = inputs.copy()
    for part in np.split(means, range(first_update, len(means), interval)):
        if len(part):
            settled_from = (SETTLED_PART - 1) * len(part) // SETTLED_PART
            part[:] = part[settled_from:].mean(axis=0)
    return means
