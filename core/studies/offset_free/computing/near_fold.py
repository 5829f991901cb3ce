"""Whether a stable plant needs a loop all the same, because its best inputs take the model close to a fold.

There the model's slopes are far steeper and more curved than the plant's. Correcting the slopes leaves that curvature,
so the plant's optimum is no minimum of the corrected model, and the controller's target jumps about.
"""

from contextlib import suppress

from core.errors import NoAnswer
from core.progress import Progress
from core.project.description import Project
from core.studies.offset_free.computing.case import Case
from core.studies.offset_free.computing.settled import run_settled
from core.studies.offset_free.computing.unstable import AtOptimum, is_near_a_fold
from core.studies.offset_free.settings import Settings

# Chosen: the true slopes have failed if they leave more than this share of the loss without learning.
_MOST_LEFT = 0.25
# Chosen: a loss below this share of the cost's size is the solvers' rounding.
_NEGLIGIBLE = 1e-6


def workable_case(project: Project, settings: Settings, progress: Progress) -> Case:
    """A loop changes what is compared, so it is only added where the true slopes fail without it and not with it."""
    case = Case(project, settings, progress)
    last = case.phases[-1]
    if case.unstable_optimum or settings.observer == "kalman" or case.has_stabilising_loop:
        return case
    if not is_near_a_fold(AtOptimum(last.model, last.model_optimum), last.plant_optimal_inputs):
        return case
    if _true_slopes_work(case):
        return case
    with suppress(NoAnswer):
        held = Case(project, settings, progress, hold_stable=True)
        if held.has_stabilising_loop and _true_slopes_work(held):
            return held
    return case


def _true_slopes_work(case: Case) -> bool:
    """From rest to rest. They do not if the plant is lost with them or without, which leaves a loss of NaN."""
    aside = case.progress.part(0.0, 0.0)
    loss_without = run_settled(case, "none", 0, aside).steady_losses[-1]
    loss_left = run_settled(case, "exact", 0, aside).steady_losses[-1]
    negligible = _NEGLIGIBLE * case.phases[-1].targets.cost_size
    return bool(loss_left <= _MOST_LEFT * loss_without + negligible)
