"""The evidence against a benchmark's figure, and what the figure takes for granted."""

from itertools import product

import numpy as np

from core.benefit.assessment import Assessment
from core.benefit.ladder import IdealControl, Ladder
from core.economics.operating_point import accepted_rate
from core.presentation import benefit_doubts
from core.presentation.model_doubts import effects
from core.presentation.set_points import BEYOND_THE_DATA_CAVEAT, transform_assumptions
from core.results.formatting import number, percent
from core.results.verdict import Doubt
from core.sentences import Prose, say
from core.studies.benchmark.computing.ranges import Ranges

# Chosen: a valve that would move this many times as much as today is unlikely to follow.
_BUSY_VALVE = 5.0


def doubts(assessment: Assessment, ranges: Ranges) -> list[Doubt]:
    evidence = list(benefit_doubts.doubts(assessment))
    if ranges.infeasible:
        reason = (
            f"In {ranges.infeasible} of {ranges.draws} resamplings of the data the limits could not be "
            "kept. The range leaves those out, so it is too hopeful."
        )
        evidence.append(benefit_doubts.lost_draws(reason, ranges.infeasible, ranges.draws))
    return evidence


def range_note(assessment: Assessment, ranges: Ranges) -> str:
    if assessment.ladder is None:
        return ""
    if ranges.reason:
        return f"No range is given for the whole prize: {ranges.reason}."
    if assessment.baseline.evidence:
        covered = "chance in the data, doubt about the model's gains and form, and curves beyond the data"
    else:
        covered = "the errors of the model's gains only"
    return f"The range holds the true figure about nine times in ten. It covers {covered}."


def caveats(assessment: Assessment) -> list[str]:
    if assessment.ladder is None:
        return []
    rate = percent(accepted_rate(assessment.project.economics.backoff))
    lines = [
        BEYOND_THE_DATA_CAVEAT,
        f"A variable that is run up to a limit with no off-spec cost will be beyond it about {rate} of the time. "
        "The cost of that is not counted.",
    ]
    if assessment.control:
        lines.append("Best control is a benchmark, not a design: a real controller will earn somewhat less.")
        lines += _busy_valve(assessment, assessment.ladder, assessment.control)
    return lines


def _busy_valve(assessment: Assessment, ladder: Ladder, control: IdealControl) -> list[str]:
    moves = ladder.move_stds(control.single)
    if moves is None:
        return []
    today = assessment.baseline.move_stds
    ratios = np.divide(moves, today, out=np.zeros(len(moves)), where=today > 0)
    if ratios.max() < _BUSY_VALVE:
        return []
    name = list(assessment.project.inputs)[ratios.argmax()]
    times = number(ratios.max(), 2)
    return [f"It moves {name} {times} times as much as today. A replay prices what a valve can follow."]


def assumptions(assessment: Assessment) -> list[Prose]:
    project = assessment.project
    model = assessment.baseline.model
    evidence = assessment.baseline.evidence
    lines: list[Prose] = [
        f"The back-off is {project.economics.backoff:g} standard deviations, unless a variable has its own "
        "or an off-spec cost.",
        f"The sample time is {number(model.sample_time)} {project.time_unit}.",
        "The plant is linear and its noise is Gaussian and stays as it is, except as the data shows curves.",
        *transform_assumptions(project),
    ]
    if assessment.control:
        lines.append("LQG control limits the spread of the inputs, not their speed, and has no integral action.")
    if assessment.control and assessment.control.is_truncated:
        lines.append("The model is large, so best control was found on a close copy with fewer states.")
    if evidence is None:
        return [*lines, "The model, its noise and today's means were typed, not measured."]
    lines.append(f"Today's means and spreads are from {evidence.samples.span_text(evidence.routine.span)}.")
    if assessment.identification:
        lines.append(f"The responses were identified from {evidence.samples.span_text(evidence.test.span)}.")
    accounted_for = {*evidence.fit.responses, *evidence.fit.unknown}
    if untyped := [pair for pair in product(model.outputs, model.inputs) if pair not in accounted_for]:
        lines.append(say("No response was typed for ", effects(untyped), ", so there is taken to be none."))
    return lines
