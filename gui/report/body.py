"""The pages after the first, in a manager's words: what stands behind the decision, its basis, and the sheets."""

from core.cycle import since_last_time
from core.cycle.follow_up import FollowUp
from core.cycle.since_last_time import SinceLastTime
from core.results.blocks import Block, Chart, Table
from core.results.break_even import dependence, project_break_even
from core.results.business_case import BusinessCase
from core.results.choices import choices_table
from core.results.plain_words import explanations
from core.results.result import Result
from core.results.stated_basis import limit_table, period_lines, price_table
from core.results.sum_table import sum_table
from core.studies.registry import KINDS
from gui.report.elements import Blocks, Element, Heading, Paragraph, Verdict, bullets, shown
from gui.report.first_page import ACTIONS_SHOWN, highlights_of
from gui.report.once import Once

BEHIND = "Behind the decision"
# Chosen: a larger table would push the basis far beyond its page, so it goes to the appendix.
_MOST_ROWS_IN_BASIS = 20
_MOST_COLUMNS_IN_BASIS = 11


def study_title(name: str, case: BusinessCase) -> str:
    kind = case.results[name].kind
    is_alone = sum(result.kind == kind for result in case.results.values()) == 1
    return KINDS[kind].title if is_alone else f"{KINDS[kind].title}: {name}"


def reasoning(case: BusinessCase, left_over: list[Element], once: Once) -> list[list[Element]]:
    """In parts, the weightiest first, so that a summary can take as many as it has room for."""
    lead = case.lead
    once.lines([*lead.highlights, *lead.warnings, *lead.verdict_reasons, lead.range_note, *lead.caveats])
    once.lines(lead.further_remedies)
    return [
        [shown(choices_table(case.appraisal))],
        _actions_in_full(case, once),
        bullets("What the answer depends on", [*dependence(lead), *project_break_even(case.appraisal)]),
        left_over,
        _words_used(case),
    ]


def _words_used(case: BusinessCase) -> list[Element]:
    lead = case.lead
    lines = [lead.headline, *lead.verdict_reasons, *lead.highlights, *lead.warnings, lead.range_note, *lead.caveats]
    lines += [*(choice.title for choice in lead.choices), *(action.text for _, action in case.ranked_actions())]
    words = explanations(" ".join(lines))
    return [Heading("Words used here"), Paragraph("\n".join(words), "note")] if words else []


def _actions_in_full(case: BusinessCase, once: Once) -> list[Element]:
    """They keep the numbers that they have on the first page. One that has no title stands there in full already."""
    lines: list[Element] = []
    for rank, (study, action) in enumerate(case.ranked_actions(), 1):
        once.lines([action.text])
        if rank > ACTIONS_SHOWN:
            worth = case.results[study].action_money(action).strip("()")
            lines.append(Paragraph(action.text, "small", f"{rank}.", worth))
        elif action.title:
            lines.append(Paragraph(action.text, "small", f"{rank}."))
    return [Heading("More on the actions"), *lines] if lines else []


def other_study(name: str, case: BusinessCase, once: Once) -> list[Element]:
    """One that does not lead. If it gives way to a better one, its advice would compete with that, and is left out."""
    result = case.results[name]
    elements: list[Element] = [
        Verdict(result),
        Paragraph(" ".join([result.headline, *result.further_reasons]), "small"),
    ]
    lines = [*highlights_of(result), *result.other_warnings]
    if not case.gives_way(result):
        unlisted = [] if name in case.advising_studies else result.actions
        lines += [result.action_line(action) for action in unlisted]
        lines += result.further_remedies
    return elements + [Paragraph(line, "small", "•") for line in once.lines(lines)]


def other_studies(case: BusinessCase, once: Once) -> list[Element]:
    """Those whose actions stand among the lead's. The rest are summed up in the appendix."""
    elements: list[Element] = []
    for name in case.advising_studies[1:]:
        elements += [Heading(study_title(name, case)), *other_study(name, case, once)]
    return elements


def basis(case: BusinessCase, once: Once) -> list[Element]:
    """Empty for a report without money."""
    lead = case.lead
    if not KINDS[lead.kind].priced:
        return []
    stated = [price_table(lead), *lead.model, limit_table(lead)]
    return [
        Heading("The basis", major=True),
        Paragraph(" ".join(once.lines(period_lines(lead))), "small"),
        Blocks(once.blocks(block for block in stated if block and _is_brief(block))),
        Blocks(once.blocks(sum_of(name, case) for name in case.advising_studies)),
        *([Paragraph("Its longer tables are in the appendix.", "note")] if not all(map(_is_brief, stated)) else []),
    ]


def sum_of(name: str, case: BusinessCase) -> Table | None:
    title = "The sum" if name == case.lead_name else f"The sum of {name}"
    return sum_table(case.results[name], title)


def _is_brief(block: Block | None) -> bool:
    if not isinstance(block, Table):
        return True
    return block.rows <= _MOST_ROWS_IN_BASIS and len(block.columns) <= _MOST_COLUMNS_IN_BASIS


def sheets(case: BusinessCase, once: Once) -> list[Element]:
    """For the control room. They begin a page, so that it can be handed on. Their charts are in the appendix."""
    results: list[Result] = [case.results[name] for name in case.advising_studies]
    elements: list[Element] = []
    for section in (section for result in results for section in result.sheets):
        heading = Heading(section.title, major=True, new_page=not elements)
        elements += [heading, Blocks(once.blocks(block for block in section.blocks if not isinstance(block, Chart)))]
    return elements


def follow_up_pages(follow_up: FollowUp, once: Once) -> list[Element]:
    if not follow_up:
        return []
    words = SinceLastTime(follow_up)
    tables = Blocks([*words.action_list(), *words.checks(), *words.periods()])
    return [Heading(since_last_time.TITLE, major=True), *map(Paragraph, once.lines(words.summary())), tables]
