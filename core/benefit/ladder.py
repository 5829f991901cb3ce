"""The ladder of hourly profit, from today's set points to the minimum-variance bound.

Each rung is the best operating point for the standard deviations of one kind of control.
"""

from dataclasses import dataclass, field

import numpy as np

from core.arrays import Floats
from core.benefit.baseline import Baseline
from core.benefit.weights import Best, Trial, WeightSearch
from core.control.lqg import Lqg
from core.control.truncation import truncated
from core.economics.blends import Blends
from core.economics.operating_point import OperatingPoint, SetPointProgram
from core.errors import NoAnswer, listed
from core.progress import Progress
from core.project.controllers import LqgWeights
from core.project.description import Project

# Chosen: a back-off that costs less than this share of the dearest one hardly matters.
_NEGLIGIBLE_BACKOFF = 0.1
# Chosen: money is compared with the gain, or with this share of the money scale where the gain is near zero.
_SMALLEST_STAKE = 0.1
# Chosen: however cheap it is, a step does not raise the time beyond a limit above 5 %. Its sheet says go back at 10 %.
_LEAST_IN_A_STEP = 1.645


@dataclass(frozen=True)
class IdealControl:
    """The LQG controllers behind the rungs.

    `sweep` has the weights from prices, of which `sweep_winner` earns most, and `order` is that of the coordinate
    search. `best` blends several sets of weights, and `single` is the best one set among those tried. `by_hand` are
    the project's own weights. `unsolved` counts the sets that had no solution. A very large model `is_truncated`.
    """

    sweep: list[Trial]
    sweep_winner: int
    order: list[int]
    best: Best
    single: Trial
    minimum_stds: Floats
    by_hand: dict[str, Trial]
    unsolved: int
    is_truncated: bool = False


@dataclass(frozen=True)
class Ladder:
    """A rung is None where it cannot keep the limits. Without dynamics there is only the rung 'shift'.

    `conflict` names the variables whose limits cannot all be kept with today's spreads. A model
    `is_beaten_by_the_plant` if no controller can keep the limits on it, although today's do on the plant. It too has
    only the rung 'shift'.
    """

    program: SetPointProgram
    rungs: dict[str, OperatingPoint | None]
    control: IdealControl | None = None
    conflict: list[str] = field(default_factory=list)
    is_beaten_by_the_plant: bool = False

    @property
    def shift(self) -> OperatingPoint | None:
        """New set points alone."""
        return self.rungs["shift"]

    @property
    def best(self) -> OperatingPoint | None:
        return self.rungs.get("best")

    @property
    def top_name(self) -> str:
        """Today's controllers are linear ones too, so the best is never taken to earn less than they do."""
        if self.best is None or (self.shift and self.shift.gain > self.best.gain):
            return "shift"
        return "best"

    @property
    def top(self) -> OperatingPoint:
        """The rung that the headline stands on."""
        point = self.rungs[self.top_name]
        if point is None:
            raise NoAnswer(
                f"With today's variability no set points keep the back-off from the limits of "
                f"{listed(self.conflict)}. Widen those limits, or type lags and dead times to see whether "
                "better control could."
            )
        return point

    @property
    def lowest(self) -> OperatingPoint:
        """New set points alone, if they can keep the limits."""
        return self.shift or self.top

    @property
    def stake(self) -> float:
        """What a change of the money is measured against."""
        return max(abs(self.top.gain), _SMALLEST_STAKE * self.program.money_scale)

    @property
    def backoff_costs(self) -> Floats:
        """What each variable's back-off costs per hour with today's spread; zero where it hardly matters."""
        costs = self.lowest.shadow_prices * self.program.backoffs * self.program.stds
        return np.where(costs > _NEGLIGIBLE_BACKOFF * costs.max(), costs, 0.0)

    @property
    def step_backoffs(self) -> Floats:
        """Those that a next step or a test keeps. At a priced limit, the step's own money says how much more."""
        program = self.program
        chosen = program.off_spec.backoffs_at(self.lowest.means, self.lowest.stds)
        today = program.off_spec.backoffs_at(program.means, program.stds)
        least = np.maximum(chosen, np.minimum(today, _LEAST_IN_A_STEP))
        return np.asarray(least.clip(program.least_backoffs, program.backoffs))

    def move_stds(self, trial: Trial) -> Floats | None:
        """Of each input's change per sample under these weights, in its own unit."""
        return trial.law.move_stds * self.program.scales[self.program.outputs :] if trial.law else None


def climb(project: Project, baseline: Baseline, every_rung: bool, progress: Progress) -> Ladder:
    """Without `every_rung`, the two simpler ways to choose weights are skipped."""
    model = baseline.model
    stds = baseline.stds_left_alone
    program = baseline.program(project, model)
    blends = Blends(program)
    shift = program.best_point(stds)
    rungs = {"shift": shift}
    conflict = [] if shift else blends.conflicting(blends.shortfall(stds))
    if model.noise is None:
        return Ladder(program, rungs, conflict=conflict)

    progress.report(0.0, "Finding the best weights")
    whole = model.state_space(program.scales)
    lqg = Lqg(truncated(whole))
    search = WeightSearch(lqg, program)
    try:  # first, so that hopeless limits are reported at once
        best = search.best(progress.part(0.0, 0.1 if every_rung else 1.0))
    except NoAnswer:
        if shift is None or baseline.evidence is None or baseline.evidence.includes_test_moves:
            raise
        return Ladder(program, rungs, is_beaten_by_the_plant=True)
    order = search.screening_order(shift)
    sweep: list[Trial] = []
    winner = 0
    tuned: list[Trial] = []
    if every_rung:
        sweep = search.cost_weighted(progress.part(0.1, 0.25))
        winner = _winner_of(sweep)
        by_coordinates = search.coordinate(sweep[winner], order, progress.part(0.25, 1.0))
        tuned = [by_coordinates]
        rungs |= {"cost_weighted": sweep[winner].point, "coordinate": by_coordinates.point}
        if by_coordinates.gain > best.point.gain:
            best = search.best(progress, hints=[by_coordinates.weights])

    visited = [search.priced(trial.weights, trial.law) for trial in best.visited]
    minimum_stds = lqg.minimum_stds(model.dead_samples()) * program.scales[: program.outputs]
    by_hand = {
        name: search.trial(np.array([controller.weights.get(variable, 1.0) for variable in program.names]))
        for name, controller in project.controllers.items()
        if isinstance(controller, LqgWeights)
    }
    still_inputs = np.zeros(len(model.inputs))
    rungs |= {"best": best.point, "minimum_variance": program.best_point(np.append(minimum_stds, still_inputs))}
    single = max([*reversed(visited), *tuned], key=lambda trial: trial.gain)
    control = IdealControl(
        sweep, winner, order, best, single, minimum_stds, by_hand, search.unsolved, lqg.plant is not whole
    )
    return Ladder(program, rungs, control, conflict)


def _winner_of(sweep: list[Trial]) -> int:
    """The middle one, where none can keep the limits."""
    if not any(trial.point for trial in sweep):
        return len(sweep) // 2
    return int(np.argmax([trial.gain for trial in sweep]))
