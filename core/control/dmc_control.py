"""An LP-DMC controller with its limits backed off, set up to run on linear plants."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from core.arrays import Floats, clipped
from core.control.dmc import Demands, Dmc, Tuning
from core.economics.operating_point import SetPointProgram, accepted_rate
from core.errors import NoAnswer
from core.model.linear import LinearModel
from core.plant.linear_plant import Plant
from core.plant.run import Run
from core.plant.simulator import Law, closed_loop
from core.plant.upsets import Upsets
from core.progress import Progress
from core.project.description import Project

# Chosen: its model ends where the responses are within this share of settling, or at this many samples.
_SETTLED = 0.005
_LONGEST_MODEL = 1500
# Chosen: an MPC that makes an output vary, or an input move, this many times more than on its model is not stable.
_UNSTABLE = 3.0
# Chosen: moves below this share of the move limit are too small to show that.
_SMALL_MOVES = 0.1
# Chosen: a run in which the LP failed more often than this says nothing of the controller.
_MOST_FAILURES = 0.01
# Chosen: one correction adds at most this many of a variable's tails to its margin.
_LARGEST_CORRECTION = 2
# A numerical guard: the LP's solver rejects what an unstable run would give it.
_LARGEST_READING = 1e9
# Chosen, in standard deviations: a variable that stays further from a priced limit does so because others hold it.
_WIDEST_BACKOFF = 4.5


@dataclass(frozen=True)
class DmcControl:
    """The two rows of `margins` move the outputs' low and high limits inward. `costs` are its LP's.

    It starts at rest at the `means`. `length` is that of its model, if it was typed.
    """

    project: Project
    model: LinearModel
    program: SetPointProgram
    tuning: Tuning
    concerns: Floats
    costs: Floats
    margins: Floats
    means: Floats
    length: int | None = None

    measures_tails: ClassVar[bool] = True

    @property
    def limits(self) -> tuple[Floats, Floats]:
        """The low and high limits to set in it. Where the margins make them cross, both lie in the middle."""
        low_margins, high_margins = np.pad(self.margins, ((0, 0), (0, len(self.model.inputs))))
        low = self.program.low + low_margins
        high = self.program.high - high_margins
        crossed = low > high
        low[crossed] = high[crossed] = (low[crossed] + high[crossed]) / 2
        return low, high

    def run(self, plant: Plant, upsets: Upsets, progress: Progress) -> Run:
        return self.runs([plant], [upsets], [self.means], progress)[0]

    def runs(self, plants: list[Plant], upsets: list[Upsets], means: list[Floats], progress: Progress) -> list[Run]:
        """Each plant has its own upsets, and starts at rest at its own means."""
        return [self._run_from(*case, progress) for case in zip(plants, upsets, means, strict=True)]

    def _run_from(self, plant: Plant, upsets: Upsets, start: Floats, progress: Progress) -> Run:
        settling = min(self.model.settling_samples(_SETTLED), _LONGEST_MODEL)
        length = self.length or self.tuning.model_length(settling)
        at_rest = np.zeros(self.program.outputs)
        dmc = Dmc.of(self.project, self.model, self.tuning, self.concerns, length, at_rest, instant_feedforward=True)
        (deviations,) = closed_loop([plant], [upsets], self._law(dmc, upsets, start), progress)
        if dmc.failures > _MOST_FAILURES * len(upsets):
            raise NoAnswer(f"The MPC's linear program failed in {dmc.failures:,} of {len(upsets):,} samples.")
        return Run(upsets, start + deviations)

    def _law(self, dmc: Dmc, upsets: Upsets, start: Floats) -> Law:
        """It works in deviations from the `start`."""
        outputs = self.program.outputs
        low, high = self.limits
        in_service = [True] * outputs + [not source.fixed_mean for source in self.project.inputs.values()]
        demands = Demands(low - start, high - start, np.array(in_service), np.zeros(outputs), self.costs)
        disturbance_changes = np.diff(upsets.measured, axis=0, prepend=upsets.measured[:1])
        inputs: Floats = np.zeros(len(self.model.inputs))
        last_move: Floats = np.zeros(len(self.model.inputs))

        def law(sample: int, readings: Floats) -> Floats:
            nonlocal inputs, last_move
            changes = np.concatenate([last_move, disturbance_changes[sample]])
            y = clipped(readings[0], -_LARGEST_READING, _LARGEST_READING)
            new_inputs, _ = dmc.move(y, inputs, changes, demands)
            last_move = new_inputs - inputs
            inputs = new_inputs
            return inputs[None]

        return law

    def margins_needed(self, run: Run) -> Floats:
        """From the low and from the high limits. Riding them makes its signals lopsided, so their own tails count."""
        return run.tails([accepted_rate(backoff) for backoff in self.program.backoffs])

    def is_stable(self, plant: Plant, run: Run, nominal: Run) -> bool:
        """Judged by its `run` on the plant, beside the `nominal` one on its model."""
        outputs = slice(self.program.outputs)
        usual_stds = np.maximum(nominal.stds, self.program.scales)
        usual_moves = np.maximum(nominal.move_stds, _SMALL_MOVES * self.tuning.move_limits)
        outputs_are_calm = (run.stds <= _UNSTABLE * usual_stds)[outputs].all()
        inputs_are_calm = (run.move_stds <= _UNSTABLE * usual_moves).all()
        return bool(outputs_are_calm and inputs_are_calm)

    def _margins_wanted(self, run: Run) -> Floats:
        """At a priced limit, those that earn most."""
        tails = self.margins_needed(run)
        off_spec = self.program.off_spec
        point = self.program.best_point_within(tails, measured=True) if off_spec.is_priced.any() else None
        if point is None:
            return tails
        chosen = off_spec.backoffs_at(point.means, *point.stds_to_each_side)
        backoffs = np.minimum(chosen, np.maximum(off_spec.floors, _WIDEST_BACKOFF))
        return np.where(off_spec.is_priced, backoffs * point.stds_to_each_side, tails)

    def backed_off(self, run: Run) -> "DmcControl":
        """With margins that would have kept this run's outputs beyond their limits at just the accepted rate."""
        outputs = slice(self.program.outputs)
        tails = self._margins_wanted(run)
        spare_below = (run.means - tails[0] - self.program.low)[outputs]
        spare_above = (self.program.high - run.means - tails[1])[outputs]
        widest = self.margins + _LARGEST_CORRECTION * tails[:, outputs]
        margins = np.clip(self.margins - np.array([spare_below, spare_above]), 0.0, widest)
        # A level is held at a set point, so that is what must keep clear of its limits.
        means = run.means
        means[outputs] += self.model.integrating * (spare_above.clip(max=0) - spare_below.clip(max=0))
        return replace(self, margins=margins, means=means)
