"""What the benchmark and the replay both add to the whole prize: the next step, the curves, and perhaps a test."""

from collections.abc import Iterator
from dataclasses import replace

from core.benefit.assessment import Assessment
from core.benefit.outlook import Outlook
from core.benefit.proposed_test import proposed_test
from core.economics.operating_point import OperatingPoint
from core.presentation.curves import curve_findings, curve_sections, curve_sentence, log_proposal, straight_prize
from core.presentation.next_step import STEP_BY_STEP, rest_of_the_way, step_draft
from core.presentation.off_spec import with_off_spec
from core.presentation.plan import plan_advice, plan_charts, plan_figures, plan_summary, plan_table
from core.presentation.set_points import set_point_moves
from core.results.blocks import Section, Text
from core.results.draft import Advice, Claim, Draft
from core.results.ledger import NEXT_STEP
from core.results.verdict import Doubt, Evidence
from core.sentences import Amount, Prose, passage, say
from core.surface.plan import Plan

# The evidence that speaks against a step too. The rest is in its draws already, or concerns better control alone.
_OF_THE_DATA: tuple[Evidence, ...] = ("no_answer", "abnormal_operation", "little_data")
_OF_THE_MODEL: tuple[Evidence, ...] = ("contradicted_model", "unconfirmed_model", "guessed_gains")
_MENDED_BY_A_TEST: tuple[Evidence, ...] = ("vague_gains", "unconfirmed_model")
NEXT_STEP_METHOD = (
    "The next step is the move, within or just beyond the plant's known swings and tests, that earns most on the less "
    "favourable of 200 plants that the evidence allows, and keeps each back-off on nine in ten of them."
)
_ONLY_THE_STEP = "Only the next step can be priced: the whole prize cannot yet be told from chance."
_END_UNKNOWN = "Leave the set points where they are: what moving them alone would earn cannot be told from chance."
_AFTER_THE_STEP = "Then run this study again on the new data. Where the set points will end cannot yet be told."
_FOLLOWS_THE_CURVES = "The whole prize allows for the curve, but its course beyond the data is uncertain."
_NO_STEP = "No move of the set points is yet known to be both safe and worth making."


def with_next_step(
    draft: Draft,
    assessment: Assessment,
    outlook: Outlook | None,
    prize: OperatingPoint | None,
    set_points_alone: tuple[OperatingPoint, Amount] | None,
) -> Draft:
    """`prize` is the point that the headline stands on, and `set_points_alone` the best with today's control.

    The draft's own actions are those that need more than set points. They come after the ones added here.
    """
    draft = replace(draft, figures={**draft.figures, "next_step": None, "plan": None})
    if prize:
        moves = assessment.readings(prize.means) - assessment.readings(assessment.baseline.means)
        draft = replace(draft, moves=dict(zip(assessment.names, moves.tolist(), strict=True)))
        draft = with_off_spec(draft, assessment, prize)
    if outlook:
        draft = _with_curves(draft, assessment, outlook, prize)
        step_doubts = _step_doubts(draft, outlook)
        if outlook.step and all(doubt.verdict != "withheld" for doubt in step_doubts):
            draft = replace(draft, next_step=step_draft(assessment.project, outlook.step, draft.ledger, step_doubts))
    step = draft.next_step
    if step and isinstance(draft.headline, Claim):
        draft = replace(draft, headline=replace(draft.headline, nothing=_ONLY_THE_STEP))
    now = [step.advice] if step else []
    later = _in_the_end(draft, assessment, outlook, *set_points_alone) if set_points_alone else []
    draft = replace(draft, actions=[*now, *later, *draft.actions])
    wants_step = assessment.periods.next_step
    if later and not step and wants_step:
        draft = replace(draft, highlights=[_NO_STEP, *draft.highlights])

    is_a_remedy = any(doubt.evidence in _MENDED_BY_A_TEST and doubt.verdict != "firm" for doubt in draft.doubts)
    needs_test = is_a_remedy or (later and not step and draft.measured)
    plan = proposed_test(assessment, outlook) if outlook and needs_test and wants_step else None
    return _with_plan(draft, assessment, plan, is_a_remedy) if plan else draft


def _with_curves(draft: Draft, assessment: Assessment, outlook: Outlook, prize: OperatingPoint | None) -> Draft:
    project = assessment.project
    findings = [*curve_findings(outlook), *straight_prize(draft.ledger, prize), *log_proposal(project, outlook)]
    return replace(
        draft,
        doubts=[*draft.doubts, *_curved(assessment, outlook, prize)],
        findings=[*findings, *draft.findings],
        sections=[*curve_sections(project, outlook), *draft.sections],
    )


def _in_the_end(
    draft: Draft, assessment: Assessment, outlook: Outlook | None, end: OperatingPoint, gain: Amount
) -> list[Advice]:
    """An action's money is what it adds to those before it, so the next step's is taken out."""
    moves = set_point_moves(
        assessment, assessment.baseline.means, end.means, outlook.handles.indices if outlook else None
    )
    rest = gain
    if draft.next_step:
        rest = draft.ledger.enter(f"after the {NEXT_STEP}", gain.per_hour - draft.next_step.gain.per_hour)
    if not moves or rest.per_hour * gain.per_hour <= 0:
        return []
    if gain.range and gain.range[0] < 0 < gain.range[1]:
        return [Advice(_AFTER_THE_STEP if draft.next_step else _END_UNKNOWN)]
    purpose = (
        "In the end, counted from today, new set points could take "
        if gain.per_hour >= 0
        else "To restore the back-off, take "
    )
    text = passage(say(purpose, moves.words, "."), STEP_BY_STEP)
    return [rest_of_the_way(text, rest, moves.named, draft.next_step)]


def _step_doubts(draft: Draft, outlook: Outlook) -> list[Doubt]:
    kinds = _OF_THE_DATA if outlook.is_model_free else (*_OF_THE_DATA, *_OF_THE_MODEL)
    return [doubt for doubt in draft.doubts if doubt.evidence in kinds]


def _curved(assessment: Assessment, outlook: Outlook, prize: OperatingPoint | None) -> Iterator[Doubt]:
    if not outlook.curves or prize is None or assessment.ladder is None:
        return
    # Against the smaller of the two figures, so that a curve that adds money is doubted as one that takes it is.
    smaller = assessment.ladder.stake - max(prize.curves, 0.0)
    change = abs(prize.curves) / smaller if smaller > 0 else 1.0
    peaks_first = sorted(outlook.curves, key=lambda curve: curve.kind != "peak")
    reason = passage(curve_sentence(outlook, peaks_first[0]), _FOLLOWS_THE_CURVES)
    remedies: list[Prose] = [*log_proposal(assessment.project, outlook), "Take the next step, and run the study again."]
    yield Doubt("curved", reason, remedies, change)


def _with_plan(draft: Draft, assessment: Assessment, plan: Plan, is_a_remedy: bool) -> Draft:
    """It takes the place of the tests that the doubts ask for, which were sized without regard to today's loops."""
    project = assessment.project
    advice = plan_advice(project, plan)
    doubts = [
        replace(doubt, tests=[advice]) if doubt.evidence in _MENDED_BY_A_TEST else doubt for doubt in draft.doubts
    ]
    blocks = [
        Text(text=plan_summary(project, plan, draft.ledger)),
        plan_table(project, plan, "The levels to hold"),
        *plan_charts(project, plan),
    ]
    return replace(
        draft,
        doubts=doubts,
        actions=draft.actions if is_a_remedy else [Advice(advice), *draft.actions],
        sections=[Section(title="Proposed test", blocks=blocks, is_sheet=True), *draft.sections],
        figures={**draft.figures, "plan": plan_figures(plan)},
    )
