"""From a study's draft to its result: judge it, withhold what the evidence does not support, and word the rest."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, TypeVar

from core.results.blocks import BarChart, Chart, Matrix, Section, Table, Text
from core.results.draft import Advice, Claim, Draft, Option
from core.results.headline import headline_of
from core.results.ledger import ACTIONABLE, HEADLINE
from core.results.records import Action, Choice, Origin
from core.results.result import Result
from core.results.step import judged_step
from core.results.verdict import Judgement, judged
from core.results.withholding import without_money
from core.results.wording import Wording
from core.sentences import Mention, Prose, passage, say

Shown = TypeVar("Shown", bound=Text | Table | Chart | BarChart | Matrix)


def finished(draft: Draft, origin: Origin, descriptions: Mapping[str, str]) -> Result:
    """`descriptions` are those of the tags, by name."""
    judgement = judged(draft.ledger.get(HEADLINE), draft.doubts, draft.measured, draft.ledger.get(ACTIONABLE))
    draft = replace(draft, warnings=[*judgement.doubts, *draft.warnings])
    step = judged_step(draft)
    if judgement.verdict == "withheld" and isinstance(draft.headline, Claim):
        opening = "No figure can be given for the whole prize." if step else "No figure can be given."
        draft = replace(
            without_money(draft),
            headline=passage(opening, judgement.reasons[0]),
            actions=[Advice(remedy) for remedy in dict.fromkeys(judgement.remedies)],
        )
    if step:
        draft = step.added_to(draft)
    result = _figures(draft, origin)
    if step:
        # Its reasons hold no money, so they need no rounding.
        result = result.model_copy(update={"next_step": step.record(Wording(draft.ledger, descriptions))})
    wording = Wording(draft.ledger, descriptions, result.rounding)
    result = result.model_copy(update=_words(draft, judgement, wording))
    if isinstance(draft.headline, Claim):
        headline = headline_of(result, draft.headline, wording)
    else:
        headline = wording.text(draft.headline)
    return result.model_copy(update={"headline": headline})


def _figures(draft: Draft, origin: Origin) -> Result:
    """A result without its words. How its money is rounded follows from this much."""
    figure = draft.ledger.get(HEADLINE)
    actionable = draft.ledger.get(ACTIONABLE)
    return Result(
        kind=draft.kind,
        headline="",
        money_label=draft.money_label,
        money_per_hour=figure and figure.per_hour,
        money_range=figure and figure.range,
        recoverable_per_hour=actionable and actionable.per_hour,
        ledger=draft.ledger.entries,
        basis=draft.basis,
        choices=[_choice(option) for option in draft.choices],
        range_note=draft.range_note,
        actions_basis=draft.actions_basis,
        actions=[Action(text="", money_per_hour=advice.adds.per_hour) for advice in draft.actions if advice.adds],
        method=draft.method,
        figures=draft.figures,
        origin=origin,
        left_out=draft.left_out,
        sums=draft.sums,
        dearest_limit=draft.dearest_limit,
        model=draft.model,
    )


def _words(draft: Draft, judgement: Judgement, wording: Wording) -> dict[str, Any]:
    """All but the headline. Only the advice describes its tags: the tabs list the descriptions anyway."""
    plain = replace(wording, descriptions={})
    return {
        "actions": [_action(advice, wording) for advice in draft.actions],
        "highlights": [wording.text(line) for line in draft.highlights],
        "glance": draft.glance and _worded_block(draft.glance, plain),
        "findings": [wording.text(finding) for finding in draft.findings],
        "warnings": _distinct(draft.warnings, wording),
        "caveats": [plain.text(caveat) for caveat in draft.caveats],
        "assumptions": [plain.text(assumption) for assumption in draft.assumptions],
        "chart": draft.chart and _worded_block(draft.chart, plain),
        "sections": [_worded_section(section, plain) for section in draft.sections],
        "traces": [_worded_block(trace, plain) for trace in draft.traces],
        "verdict": judgement.verdict,
        "verdict_reasons": [wording.text(reason) for reason in judgement.reasons],
        "remedies": _distinct(judgement.remedies, wording),
    }


def _distinct(lines: Iterable[Prose], wording: Wording) -> list[str]:
    return list(dict.fromkeys(wording.text(line) for line in lines))


def _action(advice: Advice, wording: Wording) -> Action:
    adds = advice.adds and (wording.ledger.get(advice.adds.name) or advice.adds)  # its range may have been widened
    return Action(
        text=wording.text(advice.text),
        money_per_hour=adds and adds.per_hour,
        money_range=adds and adds.range,
        since=advice.since,
        title=wording.text(advice.title),
        changes=[each.model_copy(update={"name": wording.text(say(Mention(each.name)))}) for each in advice.changes],
        choice=advice.choice,
        is_next_step=advice.is_next_step,
        beyond_the_data=advice.beyond_the_data,
    )


def _choice(option: Option) -> Choice:
    return Choice(
        key=option.key,
        title=option.title,
        money_per_hour=option.earns.per_hour,
        adds_per_hour=option.adds.per_hour,
        adds_range=option.adds.range,
    )


def _worded_section(section: Section, wording: Wording) -> Section:
    return section.model_copy(update={"blocks": [_worded_block(block, wording) for block in section.blocks]})


def _worded_block(block: Shown, wording: Wording) -> Shown:
    field = "text" if isinstance(block, Text) else "note"
    return block.model_copy(update={field: wording.text(getattr(block, field))})  # type: ignore[return-value]
