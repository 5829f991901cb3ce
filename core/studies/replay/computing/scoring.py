"""What a controller earns on the half of the upsets that tuning never saw, and on the plants that the model allows.

Its money is that of the best operating point for the margins that it needed, so it is counted at the accepted rate
of violations, whatever the rate in the run was.
"""

from dataclasses import dataclass

import numpy as np

from core.arrays import Floats
from core.benefit.resampling import Resampler
from core.control.dmc_control import DmcControl
from core.control.pi_control import PiControl
from core.economics.operating_point import OperatingPoint, SetPointProgram
from core.economics.prices import priced_inputs
from core.plant.linear_plant import Plant
from core.plant.run import Run
from core.progress import Progress
from core.studies.replay.computing.bench import Bench
from core.studies.replay.computing.today import Today

Control = PiControl | DmcControl

# Chosen, for speed: the samples of a run on a drawn plant.
_SAMPLES_ON_A_DRAW = 1200


@dataclass(frozen=True)
class Outcome:
    """`point` is None, and `money` NaN, if the run's spreads leave no room within the limits.

    `drawn` is its money on each drawn plant: NaN where it was `unstable`, or the limits could not be kept.
    `stds` are the run's, corrected as `Today` says.
    """

    control: Control
    run: Run
    stds: Floats
    point: OperatingPoint | None
    money: float
    drawn: Floats
    unstable: int


@dataclass(frozen=True)
class Draw:
    """A plant that the model's errors allow, with today's operation as another record might have shown it."""

    plant: Plant
    program: SetPointProgram
    spread_factors: Floats


def draws_of(bench: Bench) -> list[Draw]:
    baseline = bench.baseline
    if not bench.settings.draws:
        return []
    generator = np.random.default_rng(bench.settings.seed)
    resampler = Resampler(baseline, bench.ladder) if baseline.evidence else None
    draws = []
    for plant in bench.plant.drawn(bench.settings.draws, generator):
        today = resampler.operation(generator) if resampler else baseline
        factors = np.divide(today.stds, baseline.stds, out=np.ones(len(today.stds)), where=baseline.stds > 0)
        off_spec = today.off_spec(bench.project)
        program = SetPointProgram(bench.project, plant.steady, today.means, baseline.stds, off_spec)
        draws.append(Draw(plant, program, factors))
    return draws


def drawn_shifts(bench: Bench, draws: list[Draw]) -> Floats:
    """What new set points alone earn in each draw."""
    points = [draw.program.best_point(bench.baseline.stds_left_alone * draw.spread_factors) for draw in draws]
    return np.array([point.gain if point else np.nan for point in points])


def scored(today: Today, control: Control, correction: Floats, draws: list[Draw], progress: Progress) -> Outcome:
    bench = today.bench
    run = control.run(bench.plant, bench.scored_half, progress)
    stds = run.stds * correction
    margins = control.margins_needed(run) * correction
    if isinstance(control, PiControl):
        stds = np.maximum(stds, today.least_stds)
        margins = np.maximum(margins, bench.program.backoffs * today.least_stds)
    is_stable = control.is_stable(bench.plant, run, run)
    point = bench.program.best_point_within(margins, control.measures_tails) if is_stable else None
    drawn, unstable = _on_drawn_plants(bench, control, margins, draws, progress)
    if point is None:
        return Outcome(control, run, stds, None, np.nan, drawn, unstable)
    money = point.gain
    if _has_other_costs(bench, control):
        realised = float(bench.program.prices @ (run.means - bench.baseline.means))
        realised += float(bench.program.off_spec.gain(run.means, *point.stds_to_each_side))
        money = min(money, realised)
    return Outcome(control, run, stds, point, money, drawn + (money - point.gain), unstable)


def _has_other_costs(bench: Bench, control: Control) -> bool:
    """An LP with costs of its own may ride other limits than those that pay."""
    if not isinstance(control, DmcControl):
        return False
    return not np.allclose(control.costs, priced_inputs(bench.project, bench.model))


def _on_drawn_plants(
    bench: Bench, control: Control, margins: Floats, draws: list[Draw], progress: Progress
) -> tuple[Floats, int]:
    """The money in each draw, and how many were not stable.

    Each drawn plant runs a short stretch beside the model's. The margin that it needs more is added to `margins`.
    """
    money = np.full(len(draws), np.nan)
    if not draws:
        return money, 0
    stretch = bench.opening(bench.scored_half, _SAMPLES_ON_A_DRAW + bench.lead_in)
    plants = [bench.plant, *(draw.plant for draw in draws)]
    upsets = [plant.upsets_behind(stretch, bench.plant) for plant in plants]
    points = [draw.program.best_point_within(margins, control.measures_tails) for draw in draws]
    means = [control.means, *(point.means if point else control.means for point in points)]
    nominal, *runs = control.runs(plants, upsets, means, progress)
    nominal_margins = control.margins_needed(nominal)
    unstable = 0
    for index, (run, draw) in enumerate(zip(runs, draws, strict=True)):
        if not control.is_stable(draw.plant, run, nominal):
            unstable += 1
            continue
        drawn_margins = (margins + control.margins_needed(run) - nominal_margins).clip(min=0)
        if point := draw.program.best_point_within(drawn_margins * draw.spread_factors, control.measures_tails):
            money[index] = point.gain
    return money, unstable
