"""A tuning for the LP-DMC controller, chosen on a plant that is stronger and later than its model.

Each trial is a closed-loop run, so only about a dozen are made: a small grid, and then a local search from its best.
If the winner earns less than today's loops, the search goes on for what earns most on the model itself, among the
tunings that stay calm on the stronger plant.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple

import numpy as np

from core.arrays import Floats
from core.control.dmc import Tuning
from core.control.dmc_control import DmcControl
from core.economics.operating_point import OperatingPoint
from core.plant.linear_plant import Plant
from core.plant.upsets import Upsets
from core.progress import Progress

# Chosen: the ordinary errors of a model. A tuning that survives them does not lean on the model being exact.
STRESS_GAIN = 1.2
STRESS_DELAY = 1.0
# Chosen: weights change by this factor from one trial to the next. The grid is of its powers.
_WEIGHT_STEP = 3.0
_GRID_SUPPRESSIONS = (-1, 0, 1)
_GRID_END_WEIGHTS = (-1, 1)
_MOST_TRIALS = 14
_MOST_FURTHER_TRIALS = 14
# Chosen: the same as for a typed controller that leaves them out.
_HORIZON = 20
_RAMP_CORRECTION = 0.01
# Chosen: undoing a lead takes a long run of moves. For speed, a plan has no more moves than this over all inputs.
_LONG_HORIZON = 60
_MOST_PLANNED_MOVES = 360
# Chosen: an output whose spread costs nothing is still weighted by this share of the dearest.
_LEAST_WEIGHT = 0.03
# A tuning that cannot keep the limits costs this much for each scale of margin, which is more than any profit.
_INFEASIBLE_COST = 1e9


@dataclass(frozen=True)
class Choice:
    """Move suppression beside each input's effect, and the end weight beside that, as powers of `_WEIGHT_STEP`.

    `by_price` weights each output by what its spread costs, and otherwise all count alike.
    """

    suppression: int
    end_weight: int
    by_price: bool = True
    plans_far: bool = False

    def neighbours(self) -> list["Choice"]:
        return [
            replace(self, plans_far=not self.plans_far),
            replace(self, suppression=self.suppression - 1),
            replace(self, suppression=self.suppression + 1),
            replace(self, end_weight=self.end_weight - 1),
            replace(self, end_weight=self.end_weight + 1),
            replace(self, by_price=not self.by_price),
        ]


class Loss(NamedTuple):
    """Too much valve travel counts first."""

    excess_travel: float
    cost: float


@dataclass(frozen=True)
class TunedMpc:
    """It was the best of so many `trials`. It is `held_back` if only a tuning that is not calm matched the loops."""

    control: DmcControl
    trials: int
    held_back: bool = False


def stressed(plant: Plant) -> Plant:
    return plant.varied(gains=STRESS_GAIN, delay=STRESS_DELAY)


def untuned(move_limits: Floats) -> Tuning:
    return Tuning(_HORIZON, move_limits, np.ones(len(move_limits)), end_weight=1.0, ramp_correction=_RAMP_CORRECTION)


class MpcTuning:
    """`start` has the LP's costs and the move limits. The shadow prices at the `point` say what a spread costs."""

    def __init__(
        self, start: DmcControl, plant: Plant, upsets: Upsets, point: OperatingPoint, most_moves: Floats
    ) -> None:
        self._start = start
        self._plant = plant
        self._stressed = stressed(plant)
        self._upsets = upsets
        self._most_moves = most_moves
        self._losses: dict[tuple[Choice, bool], Loss] = {}
        self._spread_costs = (point.shadow_prices * start.program.scales)[: start.program.outputs]

    def best(self, loops_earn: float, progress: Progress) -> TunedMpc:
        """`loops_earn` is the money of today's loops on the same upsets."""

        def under_stress(choice: Choice) -> Loss:
            return self._loss(choice, True, progress)

        def on_the_model(choice: Choice) -> Loss:
            return Loss(under_stress(choice).excess_travel, self._loss(choice, False, progress).cost)

        grid = [Choice(*powers) for powers in product(_GRID_SUPPRESSIONS, _GRID_END_WEIGHTS)]
        best = self._descended(min(grid, key=under_stress), under_stress, _MOST_TRIALS)
        if -on_the_model(best).cost >= loops_earn:
            return TunedMpc(self._tuned(best), len(self._tried))
        best = self._descended(best, on_the_model, len(self._tried) + _MOST_FURTHER_TRIALS)
        run_on_the_model = [choice for choice, is_stressed in self._losses if not is_stressed]
        matching = [choice for choice in run_on_the_model if -on_the_model(choice).cost >= loops_earn]
        return TunedMpc(self._tuned(best), len(self._tried), held_back=bool(matching) and best not in matching)

    @property
    def _tried(self) -> set[Choice]:
        return {choice for choice, _ in self._losses}

    def _descended(self, best: Choice, loss_of: Callable[[Choice], Loss], most_trials: int) -> Choice:
        while len(self._tried) < most_trials:
            centre = best
            best = min([centre, *centre.neighbours()], key=loss_of)
            if best == centre:
                break
        return best

    def _loss(self, choice: Choice, is_stressed: bool, progress: Progress) -> Loss:
        if (choice, is_stressed) not in self._losses:
            progress.report(min(len(self._tried) / _MOST_TRIALS, 1.0), "Tuning the MPC")
            self._losses[choice, is_stressed] = self._run(self._tuned(choice), is_stressed, progress)
        return self._losses[choice, is_stressed]

    def _run(self, control: DmcControl, is_stressed: bool, progress: Progress) -> Loss:
        """The stressed plant's inputs are scaled back to what the model's plant would need."""
        program = control.program
        outputs = slice(program.outputs)
        inputs = slice(program.outputs, None)
        strength = STRESS_GAIN if is_stressed else 1.0
        run = control.run(self._stressed if is_stressed else self._plant, self._upsets, progress)
        margins = control.margins_needed(run)
        # A short run's tails are much chance, so they are averaged with the Gaussian ones.
        gaussian_margins = program.backoffs * run.stds
        margins[:, outputs] = (margins[:, outputs] + gaussian_margins[outputs]) / 2
        margins[:, inputs] *= strength
        travel = strength * float((run.move_stds / self._most_moves).max())
        point = program.best_point_within(margins, control.measures_tails)
        cost = -point.gain if point else _INFEASIBLE_COST * float((margins / program.scales).sum())
        return Loss(max(travel - 1, 0.0), cost)

    def _tuned(self, choice: Choice) -> DmcControl:
        start = self._start
        concerns = self._concerns(choice.by_price)
        suppression = _WEIGHT_STEP**choice.suppression
        move_weights = suppression * self._input_effects(concerns) * start.program.input_ranges
        end_weight = _WEIGHT_STEP**choice.end_weight * float(move_weights.mean())
        long_horizon = max(min(_LONG_HORIZON, _MOST_PLANNED_MOVES // len(move_weights)), _HORIZON)
        horizon = long_horizon if choice.plans_far else _HORIZON
        tuning = replace(start.tuning, control_horizon=horizon, move_weights=move_weights, end_weight=end_weight)
        return replace(start, tuning=tuning, concerns=concerns)

    def _concerns(self, by_price: bool) -> Floats:
        """Equal concern errors: those that were typed, or else today's spread over the root of the output's weight."""
        costs = self._spread_costs if by_price else np.ones(len(self._spread_costs))
        weights = np.maximum(costs / (costs.max() or 1.0), _LEAST_WEIGHT)
        proposed = self._start.program.scales[: len(costs)] / np.sqrt(weights)
        typed = [output.equal_concern_error for output in self._start.project.outputs.values()]
        return np.array([concern or proposal for concern, proposal in zip(typed, proposed, strict=True)])

    def _input_effects(self, concerns: Floats) -> Floats:
        """How far a unit of each input moves the outputs, in concern errors. A ramp counts as far as the horizon."""
        plant = self._plant
        ramp_heights = np.abs(plant.steady.gains()) * plant.steady.sample_time * _HORIZON
        heights = np.where(plant.integrating[:, None], ramp_heights, np.abs(plant.steps).max(axis=0))
        effects = np.linalg.norm(heights / concerns[:, None], axis=0)
        return np.where(effects > 0, effects, effects.max() or 1.0)
