"""The page for the person who decides: the decision, the actions, the picture, and a place to sign."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from core.cycle import since_last_time
from core.cycle.follow_up import FollowUp
from core.cycle.since_last_time import SinceLastTime
from core.project.description import ReportSettings
from core.results.action_table import action_table
from core.results.blocks import Chart, Table, Text, texts
from core.results.business_case import BusinessCase
from core.results.choices import decision, decision_figures, gain_worth_its_cost
from core.results.formatting import BLANK, number
from core.results.investment import investment_figures, investment_note
from core.results.result import VERDICT_TITLES, Result
from core.storage.workspace import Workspace
from core.studies.registry import KINDS
from gui.report.elements import (
    Element,
    Fits,
    Heading,
    KeyFigures,
    Masthead,
    Paragraph,
    Picture,
    Signatures,
    Verdict,
    bullets,
    shown,
)

ACTIONS_SHOWN = 5
# From the most generous to the least.
_CHANGES_SHOWN = (4, 2, 1)
_PICTURE_HEIGHTS = (250, 210, 175)
_NO_DATA = "No plant data was used. The figures are only as right as the model that was typed."
_SIGNERS = ("Prepared by", "Approved by")
# The page's parts from top to bottom.
_ORDER = (
    "decision", "warnings", "highlights", "actions", "picture", "glance", "studies", "trend", "conclusions",
    "remedies", "sureness", "description", "signatures",
)  # fmt: skip
# These join the page in this order, as far as there is room. The others always stay.
_AS_ROOM_ALLOWS = (
    "highlights",
    "conclusions",
    "picture",
    "trend",
    "studies",
    "remedies",
    "description",
    "glance",
    "sureness",
)


@dataclass(frozen=True)
class FirstPage:
    """`left_over` is what had no room on it."""

    elements: list[Element]
    left_over: list[Element]


def masthead(title: str, settings: ReportSettings, logo: bytes) -> Masthead:
    today = date.today()
    byline = " · ".join(filter(None, [settings.company, settings.author, f"{today.day} {today:%B %Y}"]))
    return Masthead(title, byline, logo)


def first_page(
    workspace: Workspace, case: BusinessCase, stale: Sequence[str], follow_up: FollowUp, fits: Fits
) -> FirstPage:
    """The decision, the actions and every warning always stay. Fewer changes are named before the picture is lost."""
    parts = _parts(workspace, case, stale, follow_up)
    for most_changes in _CHANGES_SHOWN:
        parts["actions"] = [shown(action_table(case, ACTIONS_SHOWN, most_changes))]
        placed = _placed(parts, fits)
        if "picture" in placed:
            break
    if isinstance(case.lead.chart, Chart) and "picture" in placed:
        for height in _PICTURE_HEIGHTS:
            parts["picture"] = [Picture(case.lead.chart, height)]
            if fits(_joined(parts, placed)):
                break
    return FirstPage(_joined(parts, placed), _joined(parts, set(parts) - placed))


def _placed(parts: dict[str, list[Element]], fits: Fits) -> set[str]:
    placed = set(parts) - set(_AS_ROOM_ALLOWS)
    for name in _AS_ROOM_ALLOWS:
        if fits(_joined(parts, placed | {name})):
            placed.add(name)
    return placed


def _joined(parts: dict[str, list[Element]], names: set[str]) -> list[Element]:
    return [element for name in _ORDER if name in names for element in parts[name]]


def _parts(
    workspace: Workspace, case: BusinessCase, stale: Sequence[str], follow_up: FollowUp
) -> dict[str, list[Element]]:
    project = workspace.project
    lead = case.lead
    conclusions = project.report.conclusions.strip()
    picture = Picture(lead.chart, _PICTURE_HEIGHTS[-1]) if isinstance(lead.chart, Chart) else shown(lead.chart)
    return {
        "decision": [masthead(project.title, project.report, workspace.logo), *_decision(case, stale)],
        "highlights": [Paragraph(line, "small", "•") for line in highlights_of(lead)],
        "picture": [picture],
        "glance": [shown(lead.glance)],
        "studies": [shown(_overview(case))],
        "trend": bullets(since_last_time.TITLE, SinceLastTime(follow_up).summary(case.lead_name)),
        "conclusions": [Heading("The engineer's conclusions"), Paragraph(conclusions, "small")] if conclusions else [],
        "warnings": [Paragraph(warning, "small", "!") for warning in (*_without_data(lead), *lead.other_warnings)],
        "remedies": bullets("What would make it firm", lead.further_remedies),
        "sureness": bullets("How sure this is", [lead.range_note, *lead.caveats]),
        "description": [Paragraph(project.description, "note")],
        "signatures": [Signatures(_SIGNERS)],
    }


def _without_data(result: Result) -> list[str]:
    """A verdict weighs the evidence that there is, and a reader must know where none of it is from the plant."""
    has_money = bool(result.money_per_hour or result.has_opening_gain) and not result.basis
    return [_NO_DATA] if has_money and not result.origin.data_fingerprint else []


def highlights_of(result: Result) -> list[str]:
    """Without the one about the next step, which has its row among the actions, and heads its own sheet."""
    on_sheet = [block.text for section in result.sheets for block in section.blocks if isinstance(block, Text)]
    return [line for line in result.highlights if line not in on_sheet]


def _decision(case: BusinessCase, stale: Sequence[str]) -> list[Element]:
    lead = case.lead
    elements: list[Element] = []
    if outdated := ", ".join(name for name in stale if name in case.results):
        notice = f"Out of date: the project has changed since {outdated} was run. Run it again before deciding."
        elements.append(Paragraph(notice, "alarm"))
    elements.append(Verdict(lead))
    if lead.money_per_hour is not None or lead.opening_tile:
        elements.append(KeyFigures(_key_figures(case)))
    return [
        *elements,
        Paragraph(lead.headline, "lead"),
        *(Paragraph(reason, "small", "!") for reason in lead.further_reasons),
        Paragraph(decision(case.appraisal), "decision"),
        *(Paragraph(line, "small") for line in (*decision_figures(case.appraisal), investment_note(case.appraisal))),
    ]


def _key_figures(case: BusinessCase) -> list[tuple[str, str, str]]:
    lead = case.lead
    yearly, remark = lead.tile(yearly=True)
    hourly = lead.tile(yearly=False)
    figure = (lead.money_label, yearly, remark if lead.basis else f"{remark}\n{hourly[0]}")
    if opening := lead.opening_tile:
        return [opening] if lead.money_per_hour is None else [opening, figure]
    if investment := investment_figures(case.appraisal):
        return [figure, *investment]
    if lead.recoverable_per_hour is not None:
        return [figure, ("The site can act on", lead.recoverable_text, lead.recoverable_remark)]
    boxes = [figure]
    if left := gain_worth_its_cost(case.appraisal):
        boxes = [("Worth its cost", lead.worth(left, named=False), "without what does not pay"), figure]
    if step := lead.next_step:
        bounds = f", {lead.worth_range(step.money_range, named=False)}" if step.money_range else ""
        boxes.append(("The next step alone", lead.worth(step.money_per_hour, named=False), step.verdict + bounds))
    if len(boxes) > 1:
        return boxes
    hours = f"At {number(lead.origin.hours_per_year)} operating hours a year"
    return [(lead.money_label, yearly, remark), ("In the paper's units" if lead.basis else hours, *hourly)]


def _overview(case: BusinessCase) -> Table | None:
    """None where only one study has a say. A replay already gives the benchmark's figure, as its ideal."""
    priced = [(name, result) for name, result in case.by_size if KINDS[result.kind].priced]
    is_replayed = any(result.kind == "replay" for _, result in priced)
    results = [(name, result) for name, result in priced if not (is_replayed and result.kind == "benchmark")]
    if len(results) < 2:
        return None
    note = ""
    if sum(result.money_per_hour is not None for _, result in results) > 1:
        note = (
            "These gains overlap, so they are not added up, nor are actions from different studies. "
            f"The first page's figures are those of {case.lead_name}."
        )
    columns = [
        texts("Study", (name for name, _ in results)),
        texts("Figure", (result.money_label for _, result in results)),
        texts("Verdict", (VERDICT_TITLES[result.verdict] for _, result in results)),
        texts("Worth", (result.tile(yearly=True)[0] for _, result in results)),
        texts("Remark", (result.tile(yearly=True)[1] or BLANK for _, result in results)),
    ]
    return Table(title="The studies", columns=columns, note=note)
