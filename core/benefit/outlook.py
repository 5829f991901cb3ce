"""The curved plants that the data allows, the curves that it shows, and the step that is safe to take now."""

from dataclasses import dataclass, replace

import numpy as np

from core.arrays import Floats
from core.benefit.assessment import Assessment
from core.benefit.curvature import Curvature, feared_curvature, learnt_curvature
from core.benefit.curves import Curve, found_curves, is_straight
from core.benefit.drawn_surfaces import Draws, drawn_surfaces, is_direct
from core.benefit.experience import Experience, experience_of
from core.benefit.handles import Handles, handles_of, must_stay
from core.benefit.ladder import Ladder
from core.economics.operating_point import SetPointProgram
from core.surface.next_step import Names, NextStep, step_to
from core.surface.safe_step import Caution, Limits, Region, StepSearch
from core.surface.surfaces import Surfaces

# Derived: the step earns, and each of its moves does, on 95 % of Gaussian draws, and keeps each limit on 90 %.
_CAUTION = Caution(gain=1.645, limits=1.28, each_handle=1.645, broken=1.28, restored=1.28)
# Chosen: how far the step may go beyond what the plant has been seen to do, in widths of that.
_USUAL_REACH = 0.2
_REACH_IF_STRAIGHT = 0.3


@dataclass(frozen=True)
class Outlook:
    """`step` is None where no move is safe. `is_model_free` says that it stands even if the model falls."""

    program: SetPointProgram
    handles: Handles
    experience: Experience
    learnt: Curvature | None
    curves: list[Curve]
    draws: Draws
    search: StepSearch
    names: Names
    step: NextStep | None
    is_model_free: bool
    is_from_data: bool


def outlook_of(assessment: Assessment, seed: int, stds: Floats | None = None) -> Outlook | None:
    """`stds` are the spreads at which the step will be taken, if not today's.

    None without a model to stand on. None too if no step is wanted, unless a curve is found, which moves the figure.
    """
    ladder = assessment.ladder
    baseline = assessment.baseline
    wants_step = assessment.periods.next_step
    if ladder is None or not (wants_step or baseline.evidence):
        return None
    program = ladder.program
    handles = handles_of(assessment.project, baseline, program.scales, assessment.periods.open_loop)
    if handles is None:
        return None
    experience = experience_of(assessment.project, baseline)
    learnt, curvatures = _curvatures(assessment, ladder, handles, experience)
    curves = found_curves(experience, learnt, program) if learnt else []
    if not (wants_step or curves):
        return None
    draws = drawn_surfaces(baseline, ladder, handles, curvatures, np.random.default_rng(seed))
    surfaces = draws.surfaces if stds is None else _with_wider_spreads(draws.surfaces, stds, baseline.stds)

    is_measured = experience.is_tested[handles.indices] & bool(learnt and is_direct(learnt, handles))
    reach = _REACH_IF_STRAIGHT if learnt and not curves and is_straight(learnt) else _USUAL_REACH
    region, limits = _trusted(assessment, program, handles, experience, reach)
    search = StepSearch(surfaces, region.only(is_measured | baseline.has_confirmed_gains), limits, _CAUTION)
    variables = dict(zip(program.names, program.transforms, strict=True))
    names = Names({program.names[index]: program.transforms[index] for index in handles.indices}, variables)
    step = _step(search, names, program, experience, curves) if wants_step else None
    moved = [name in [move.name for move in step.moves] for name in names.handles] if step else []
    is_model_free = bool(step and is_measured[moved].all())
    is_from_data = baseline.evidence is not None
    return Outlook(
        program, handles, experience, learnt, curves, draws, search, names, step, is_model_free, is_from_data
    )


def _with_wider_spreads(surfaces: Surfaces, stds: Floats, today: Floats) -> Surfaces:
    """A narrower spread is not counted on until it has been seen."""
    growth = np.divide(stds, today, out=np.ones(len(stds)), where=today > 0).clip(min=1.0)
    return replace(surfaces, low_margins=growth * surfaces.low_margins, high_margins=growth * surfaces.high_margins)


def _curvatures(
    assessment: Assessment, ladder: Ladder, handles: Handles, experience: Experience
) -> tuple[Curvature | None, list[Curvature]]:
    """What the test showed, and all curvatures. A test of the inputs by hand speaks for every handle."""
    program = ladder.program
    learnt = None
    untested = handles.indices
    if experience.learner:
        is_level = np.append(handles.integrating, np.zeros(len(handles.indices), dtype=bool))
        learnt = learnt_curvature(experience, experience.learner, program, is_level)
        is_covered = experience.is_tested[handles.indices] | (not is_direct(learnt, handles))
        untested = handles.indices[~is_covered]
    curvatures = [learnt] if learnt else []
    if len(untested):
        slopes = handles.closed_loop_gains(assessment.baseline.model.gains())[:, np.isin(handles.indices, untested)]
        curvatures.append(feared_curvature(experience, untested, slopes, program))
    return learnt, curvatures


def _trusted(
    assessment: Assessment, program: SetPointProgram, handles: Handles, experience: Experience, reach: float
) -> tuple[Region, Limits]:
    """Every mean stays within `reach` of what was seen."""
    is_fixed = must_stay(assessment.project)
    lowest = np.minimum(experience.lowest - reach * experience.widths, program.means)
    highest = np.maximum(experience.highest + reach * experience.widths, program.means)
    lowest[is_fixed] = highest[is_fixed] = program.means[is_fixed]
    indices = handles.indices
    units = np.where(experience.widths > 0, experience.widths / 2, program.scales)
    region = Region(program.means[indices], lowest[indices], highest[indices], units[indices])
    return region, Limits(program.low, program.high, program.scales, lowest, highest)


def _step(
    search: StepSearch, names: Names, program: SetPointProgram, experience: Experience, curves: list[Curve]
) -> NextStep | None:
    end = search.best()
    if np.array_equal(end, search.region.start):
        return None
    curved = sorted(
        {curve.variable for curve in curves if curve.variable is not None and curve.variable < program.outputs}
    )
    wait = experience.settling
    step = step_to(end, search.surfaces, search.region, search.limits, names, program.prices, wait, curved)
    limit_names = np.tile(program.names, 2)[search.limits.is_finite]
    return replace(step, restores=list(dict.fromkeys(limit_names[search.broken].tolist())))
