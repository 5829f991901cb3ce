"""How sure the money is: draws of the model's errors, of its curves and of the data, carried to the ladder."""

from dataclasses import dataclass, field

import numpy as np

from core.arrays import Floats
from core.benefit.assessment import Assessment
from core.benefit.baseline import Baseline
from core.benefit.ladder import IdealControl, Ladder
from core.benefit.outlook import Outlook
from core.benefit.resampling import Resampler
from core.benefit.weights import JUST_BELOW_ONE, WeightSearch
from core.benefit.whole_prize import drawn_on_curves, least_prize
from core.control.lqg import Lqg
from core.economics.operating_point import SetPointProgram
from core.errors import NoAnswer
from core.model.linear import LinearModel
from core.model.uncertainty import ModelErrors
from core.progress import Progress
from core.ranges import Range, range_of_draws, with_floor
from core.studies.benchmark.settings import Settings

# Chosen, in money scales: a draw's best gain need not be as exact as the estimate, since the draws scatter far more.
_GAP_OF_A_DRAW = 2e-3


@dataclass(frozen=True)
class Ranges:
    """`by_name` has those of 'shift', 'best' and 'control' (best minus shift), where they exist.

    `infeasible` counts the draws that could not keep the limits. `reason` says why the headline has no range.
    """

    by_name: dict[str, Range] = field(default_factory=dict)
    draws: int = 0
    infeasible: int = 0
    reason: str = ""


def money_ranges(
    assessment: Assessment, shown: Assessment, outlook: Outlook | None, settings: Settings, progress: Progress
) -> Ranges:
    """The draws are about the `assessment` on a straight line, and the ranges about the rungs that are `shown`."""
    baseline = assessment.baseline
    ladder = assessment.ladder
    if ladder is None:
        return Ranges()
    if baseline.evidence is None and not ModelErrors(baseline.model).pairs:
        return Ranges(reason="the model was typed, so no data can say how far off it is")
    if not settings.draws:
        return Ranges(reason="it was switched off")

    drawn = _drawn_gains(assessment, ladder, settings, progress)
    infeasible = int(np.isnan(drawn[ladder.top_name]).sum())
    drawn = {name: drawn_on_curves(outlook, ladder.rungs.get(name), gains) for name, gains in drawn.items()}
    estimates = {name: point.gain for name in drawn if (point := shown.rung(name))}
    floors = dict.fromkeys(drawn, least_prize(outlook))
    if ladder.shift and ladder.best:
        drawn["control"] = drawn["best"] - drawn["shift"]
        estimates["control"] = estimates["best"] - estimates["shift"]
        floors["control"] = 0.0  # the best control does no worse than today's, whatever the plant
    ranges = {}
    for name, estimate in estimates.items():
        if bounds := range_of_draws(estimate, drawn[name]):
            ranges[name] = with_floor(bounds, estimate, floors[name])
    reason = "" if ladder.top_name in ranges else "in nearly all resamplings of the data the limits could not be kept"
    return Ranges(ranges, settings.draws, infeasible, reason)


def _drawn_gains(assessment: Assessment, ladder: Ladder, settings: Settings, progress: Progress) -> dict[str, Floats]:
    """Of the rungs 'shift' and 'best' in each draw. NaN where the limits could not be kept."""
    baseline = assessment.baseline
    errors = ModelErrors(baseline.model)
    resampler = Resampler(baseline, ladder) if baseline.evidence else None
    generator = np.random.default_rng(settings.seed)
    shift_gains, best_gains = np.full((2, settings.draws), np.nan)
    for draw, shocks in enumerate(errors.shocks(settings.draws, generator)):
        progress.report(draw / settings.draws, "Estimating the range")
        today: Baseline = resampler.operation_and_noise(generator) if resampler else baseline
        steady, dynamic = errors.drawn(today.model, shocks)
        program = today.program(assessment.project, steady)
        if shift := program.best_point(today.stds_left_alone):
            shift_gains[draw] = shift.gain
        if ladder.control and ladder.control.is_truncated:
            best_gains[draw] = _gain_at_like_spreads(program, ladder.control, baseline.stds)
        elif ladder.control:
            best_gains[draw] = _best_gain(dynamic, program, ladder.control, progress)
    return {"shift": shift_gains, "best": best_gains}


def _gain_at_like_spreads(program: SetPointProgram, control: IdealControl, stds: Floats) -> float:
    """Too large a model to search in every draw: the best control is taken to cut each spread by the same share."""
    drawn_over_usual = np.divide(program.stds, stds, out=np.ones(len(stds)), where=stds > 0)
    best = control.best.point.stds
    point = program.best_point(drawn_over_usual * best) or program.best_point(JUST_BELOW_ONE * best)
    return point.gain if point else np.nan


def _best_gain(model: LinearModel, program: SetPointProgram, control: IdealControl, progress: Progress) -> float:
    try:
        search = WeightSearch(Lqg(model.state_space(program.scales)), program)
        best = search.best(progress, gap=_GAP_OF_A_DRAW, hints=[control.single.weights], near=control.best.point)
        return best.point.gain
    except NoAnswer:
        return np.nan  # counted, and reported as a doubt
