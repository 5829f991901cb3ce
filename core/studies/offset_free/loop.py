"""One closed-loop run: observer, learning, the modified target and horizon problems, and the plant."""

from collections import deque
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from core.arrays import Floats, Indices, Mask
from core.control.mpc import Controller, Horizon
from core.control.staged.problem import Plans
from core.control.staged.solver import Status
from core.control.steady import Correction, Steady, at_rest
from core.progress import Progress
from core.project.controllers import Mpc
from core.studies.offset_free.case import Case, Phase
from core.studies.offset_free.learning import Learner
from core.studies.offset_free.observer import Observer
from core.studies.offset_free.settings import Estimator


@dataclass(frozen=True)
class Run:
    """A row for each sample; NaN from where the plant ran away, if it did.

    `steady_losses` is what the plant would lose at rest with that sample's inputs. `realised_losses` is what it did
    lose, filling and draining included. Both are against the plant's optimum. Modifiers are per unit of input.
    `late_values` are the means of the plant's states, inputs and outputs over the last quarter.
    """

    inputs: Floats
    outputs: Floats
    modifiers: Floats
    steady_losses: Floats
    realised_losses: Floats
    probing: Mask
    statuses: Indices
    target_failures: int
    late_values: Floats


class Mover:
    """The target problem and the horizon problem, each started from its last solution."""

    def __init__(self, case: Case) -> None:
        self._case, first = case, case.phases[0]
        start = first.model.points(case.model_start, case.start_inputs)
        self.target: Steady = first.targets.guess(first.model.values(start))
        self.target_failures = 0
        self._plan: Plans | None = None
        self._moved = slice(first.model.nx, first.model.nx + case.nu)
        self._soft_end: bool | None = None

    @property
    def target_inputs(self) -> Floats:
        return self.target.values[self._moved]

    def retarget(self, phase: Phase, bias: Floats, modifier: Floats) -> None:
        """The modifier is anchored on the last target. If the problem fails, that target stays."""
        parameters = Correction.packed(bias, modifier, self.target_inputs, np.zeros(self._case.nu))
        found = phase.targets.near(self.target, *phase.limits, parameters)
        self.target, self.target_failures = found or self.target, self.target_failures + (found is None)

    def move(self, phase: Phase, x: Floats, last_inputs: Floats, bias: Floats, modifier: Floats) -> tuple[Floats, int]:
        horizon, limits = phase.horizon, phase.limits
        # The horizon's limits go without the modifier, so its effect on them enters at their shadow prices.
        pull = (self.target.sides * self.target.prices)[self._moved.stop :] @ modifier
        parameters = Correction.packed(bias, modifier, self.target_inputs, pull)
        if self._soft_end is None:
            # Some models have combinations of states that no input can move, and those cannot be steered to a point.
            self._soft_end = not horizon.can_reach(self.target, parameters)
        resting, slope = horizon.at_rest(self.target, self.target.sides != 0, parameters)
        setting = horizon.setting(self.target, limits, parameters, slope, self._soft_end)
        plan = self._plan.shifted() if self._plan else resting
        plan.sides[0] = np.where(
            setting.fixed, 1, plan.sides[0] * np.isfinite(np.where(plan.sides[0] < 0, setting.low, setting.high))
        )
        status = int(
            horizon.solver.solve(setting, horizon.softened(setting), horizon.carried(x, last_inputs)[None], plan)[0]
        )
        self._plan = None if status == Status.FAILED else plan
        return self.target_inputs if self._plan is None else horizon.first_inputs(plan)[0], status

    def hold(self, phase: Phase, inputs: Floats, x: Floats, last_inputs: Floats) -> tuple[Floats, int]:
        """Keep the plant at these steady inputs. An unstable one has to be steered there."""
        self._plan = None
        if not self._case.unstable:
            return inputs, Status.FAST
        if (rest := at_rest(phase.model, inputs, x, self._case.sizes)) is None:
            return last_inputs, Status.FAILED
        steady = phase.targets.guess(phase.model.values(phase.model.points(rest, inputs)))
        moves, statuses = Controller.about(self._tracker, steady, (phase.model.low, phase.model.high)).act(
            x[None], last_inputs[None]
        )
        return moves[0], int(statuses[0])

    @cached_property
    def _tracker(self) -> Horizon:
        case = self._case
        return Horizon(
            case.phases[0].stepper, Mpc(kind="tracking", horizon=case.keys.horizon), case.sizes, 1.0, case.progress
        )


def run_loop(case: Case, estimator: Estimator, seed: int, progress: Progress) -> Run:
    samples, ny, generator = case.samples, len(case.sensor_noise), np.random.default_rng(seed)
    observer, mover = Observer(case), Mover(case)
    learner = Learner(case, estimator) if estimator not in ("none", "exact") else None
    x, u = case.plant_start, case.start_inputs
    modifier: Floats = np.zeros((ny, case.nu))
    inputs, outputs = np.full((samples, case.nu), np.nan), np.full((samples, ny), np.nan)
    modifiers, realised = np.full((samples, ny, case.nu), np.nan), np.full(samples, np.nan)
    probing, statuses = np.zeros(samples, dtype=bool), np.zeros(samples, dtype=int)
    late: Floats = np.zeros(len(case.plant_sizes))
    recent: deque[Floats] = deque(maxlen=case.averaging)
    for k in range(samples):
        progress.report(k / samples, "Simulating")
        phase = case.phase_at(k)
        plant = phase.plant
        outputs[k] = plant.measurements(plant.points(x, u))
        readings = outputs[k] + case.sensor_noise * generator.standard_normal(ny)
        errors = observer.update(phase, u, readings)
        if not np.isfinite(errors).all():
            break
        if learner:
            recent.append(np.append((u - case.low) / case.ranges, readings if learner.on_plant else errors))
            if learner.is_due(k):
                shares, signal = np.split(np.mean(recent, axis=0), [case.nu])
                learner.update(
                    shares, signal, partial(case.model_gain, phase, case.low + shares * case.ranges, observer.x)
                )
            modifier = learner.modifier
        elif (
            estimator == "exact" and (true := case.true_modifier(phase, mover.target_inputs, observer.x, x)) is not None
        ):
            modifier = modifier + case.settings.filter * (true - modifier)
        modifiers[k] = modifier / case.ranges
        mover.retarget(phase, observer.bias, modifiers[k])
        if learner and learner.probe is not None:
            probing[k] = True
            u, statuses[k] = mover.hold(phase, case.low + learner.probe * case.ranges, observer.x, u)
        else:
            u, statuses[k] = mover.move(phase, observer.x, u, observer.bias, modifiers[k])
        following = phase.plant_stepper.advance(plant.points(x, u))
        points = plant.points(np.array([x, following]), u)
        inputs[k], realised[k] = u, phase.plant_losses(points).mean()
        if k >= samples - samples // 4:
            late += plant.values(points[0]) / (samples // 4)
        x = following + case.process_noise * generator.standard_normal(len(x))
        if not (np.abs(x) < 1e6 * case.plant_sizes[: len(x)]).all():
            break
    # On a branch that only control holds, the inputs of one sample say nothing of where the plant would rest.
    steady = realised if case.held else _steady_losses(case, inputs)
    return Run(inputs, outputs, modifiers, steady, realised, probing, statuses, mover.target_failures, late)


def _steady_losses(case: Case, inputs: Floats) -> Floats:
    losses, reached = np.full(len(inputs), np.nan), int(np.isfinite(inputs[:, 0]).sum())
    for phase, end in zip(case.phases, [*(later.start for later in case.phases[1:]), reached], strict=True):
        if (rows := slice(phase.start, min(end, reached))).stop > rows.start:
            losses[rows] = phase.plant_losses(case.resting_points(phase.plant, inputs[rows], case.plant_start))
    return losses
