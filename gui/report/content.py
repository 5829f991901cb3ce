"""What the report says: first the decision, then the engineering, then how to reproduce it."""

from collections.abc import Sequence
from datetime import date

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QImage, QPainter

from core.errors import InputError
from core.project.description import ReportSettings
from core.results.blocks import Table, texts
from core.results.business_case import BusinessCase
from core.results.formatting import number
from core.results.result import VERDICT_TITLES, Result
from core.storage.site import Unit, ranking_chart, ranking_table, site_headline
from core.storage.workspace import Workspace
from core.studies.registry import KINDS
from gui.report.typesetting import (
    BODY,
    NEW_PAGE,
    NOTE,
    TITLE,
    Strip,
    Style,
    Typesetter,
    draw_rule,
    gap,
)
from gui.theme import LIGHT

SITE_TITLE = "What better control is worth across the site"
_ACTIONS_ON_PAGE_ONE = 5
_FINGERPRINT = 16  # leading digits of a SHA-256
_SMALL = Style(12)
_STUDY_TITLE = Style(19, bold=True)


def project_strips(workspace: Workspace, stale: Sequence[str], setter: Typesetter) -> list[Strip]:
    """`stale` names the results whose inputs have changed since."""
    results = {name: r for name, r in workspace.results.items() if name not in workspace.project.report.leave_out}
    if not results:
        raise InputError("There is nothing to report yet. Run a study first, and tick it for the report.")
    strips, charted = _first_page(workspace, results, [name for name in stale if name in results], setter)
    lead = BusinessCase(results, workspace.project.report).lead_name
    for name, result in sorted(results.items(), key=lambda entry: entry[0] != lead):
        strips += [NEW_PAGE, *_study(name, result, setter, name == lead and not _several(results), charted)]
    return strips + _reproduction(results, setter)


def site_strips(units: Sequence[Unit], settings: ReportSettings, logo: bytes, setter: Typesetter) -> list[Strip]:
    """The ranking, and then each unit's first page."""
    strips = (
        _masthead(setter, SITE_TITLE, settings, logo)
        + setter.paragraph(site_headline(units), Style(14))
        + setter.charts([ranking_chart(units)])
        + setter.table(ranking_table(units))
    )
    for outcome in (unit.outcome for unit in units if unit.outcome and unit.outcome.results):
        strips += [NEW_PAGE, *_first_page(outcome.workspace, outcome.results, (), setter)[0]]
    return strips


def _masthead(setter: Typesetter, title: str, settings: ReportSettings, logo: bytes) -> list[Strip]:
    image = QImage.fromData(logo)
    size = image.size().toSizeF().scaled(150, 48, Qt.AspectRatioMode.KeepAspectRatio)
    beside_logo = Typesetter(setter.width - 165 * (not image.isNull()), setter.height)
    today = date.today()
    byline = " · ".join(filter(None, [settings.company, settings.author, f"{today.day} {today:%B %Y}"]))

    def paint_logo(painter: QPainter) -> None:
        if not image.isNull():
            painter.drawImage(QRectF(setter.width - size.width(), 0, size.width(), size.height()), image)

    rule = Strip(14, lambda painter: draw_rule(painter, 3, setter.width, LIGHT.accent))
    return [
        Strip(0, paint_logo),
        *beside_logo.paragraph(title, TITLE),
        *beside_logo.paragraph(byline, NOTE),
        rule,
    ]


def _first_page(
    workspace: Workspace, results: dict[str, Result], stale: Sequence[str], setter: Typesetter
) -> tuple[list[Strip], bool]:
    """The page, and whether it has the lead study's chart."""
    case = BusinessCase(results, workspace.project.report)
    lead, several = case.lead, _several(results)
    strips = _masthead(setter, workspace.project.title, workspace.project.report, workspace.logo)
    if stale:
        notice = f"Out of date: the project has changed since {', '.join(stale)} was run. Run it again before deciding."
        strips += [*setter.paragraph(notice, Style(13, True, LIGHT.alarm)), gap(4)]
    strips += setter.verdict(lead.verdict, VERDICT_TITLES[lead.verdict], lead.verdict_meaning)
    if lead.money_per_hour is not None:
        strips += setter.key_figures(_key_figures(case))
    strips += setter.paragraph(lead.headline, Style(14))
    for reason in lead.further_reasons:
        strips += setter.paragraph(reason, BODY, marker="!")
    strips += setter.paragraph(case.investment_note, _SMALL)
    strips += setter.table(choices) if (choices := case.choices_table()) else []
    for line in lead.highlights:
        strips += setter.paragraph(line, BODY, marker="•")
    strips += setter.table(lead.glance) if lead.glance else []
    if several:
        strips += setter.table(_overview(case))
    if actions := case.ranked_actions()[:_ACTIONS_ON_PAGE_ONE]:
        strips += setter.heading(lead.actions_title)
    for rank, (name, action) in enumerate(actions, 1):
        worth = case.results[name].action_money(action).strip("()")
        strips += setter.paragraph(action.text + f" [{name}]" * several, BODY, f"{rank}.", worth)
    strips += setter.paragraph(lead.actions_note, NOTE)
    strips += setter.bullets("What would make it firm", lead.further_remedies, _SMALL)
    closing = setter.heading("How sure this is") if lead.other_warnings or lead.range_note or lead.caveats else []
    for warning in lead.other_warnings:
        closing += setter.paragraph(warning, _SMALL, marker="!")
    for line in (lead.range_note, *lead.caveats):
        closing += setter.paragraph(line, _SMALL, marker="•")
    closing += setter.paragraph(workspace.project.description, NOTE)
    chart = setter.charts([lead.chart]) if lead.chart else []
    # The words of the decision must fit one page. A chart that does not is left to the study's own pages.
    fits = sum(strip.height for strip in [*strips, *chart, *closing]) <= setter.height
    return [*strips, *(chart if fits else []), *closing], fits


def _several(results: dict[str, Result]) -> bool:
    """A replay already gives the benchmark's figure, as its ceiling."""
    replayed = any(result.kind == "replay" for result in results.values())
    return sum(KINDS[r.kind].priced and not (replayed and r.kind == "benchmark") for r in results.values()) > 1


def _key_figures(case: BusinessCase) -> list[tuple[str, str, str]]:
    lead = case.lead
    (figure, remark), hourly = lead.tile(yearly=True), lead.tile(yearly=False)
    if investment := case.investment_figures():
        return [(lead.money_label, figure, f"{remark}\n{hourly[0]}"), *investment]
    if lead.recoverable_per_hour is not None:
        return [(lead.money_label, figure, remark), ("The site can act on", lead.recoverable_text, "")]
    hours = f"At {number(lead.origin.hours_per_year)} operating hours a year"
    return [(lead.money_label, figure, remark), (hours, *hourly)]


def _overview(case: BusinessCase) -> Table:
    results = [(name, result) for name, result in case.by_size if KINDS[result.kind].priced]
    return Table(
        title="The studies",
        columns=[
            texts("Study", (name for name, _ in results)),
            texts("Figure", (result.money_label for _, result in results)),
            texts("Verdict", (VERDICT_TITLES[result.verdict] for _, result in results)),
            texts("Money", (result.tile(yearly=True)[0] for _, result in results)),
            texts("How sure", (result.tile(yearly=True)[1] or "–" for _, result in results)),
        ],
        note=f"These gains overlap, so they are not added up, nor are actions from different studies. "
        f"The figures above are those of {case.lead_name}."
        if sum(result.money_per_hour is not None for _, result in results) > 1
        else "",
    )


def _study(name: str, result: Result, setter: Typesetter, alone: bool, charted: bool) -> list[Strip]:
    """The first page has already said most of a study that stands on it `alone`."""
    strips = setter.heading(f"{KINDS[result.kind].title}: {name}", _STUDY_TITLE)
    actions = [f"{action.text} {result.action_money(action)}".strip() for action in result.actions]
    if not alone:
        strips += setter.verdict(result.verdict, VERDICT_TITLES[result.verdict], result.verdict_meaning)
        strips += setter.paragraph(" ".join([result.headline, *result.further_reasons]))
        strips += setter.bullets("At a glance", result.highlights, _SMALL)
        strips += setter.table(result.glance) if result.glance else []
        strips += setter.bullets(result.actions_title, actions, _SMALL) + setter.paragraph(result.actions_note, NOTE)
        strips += setter.bullets("What would make it firm", result.further_remedies, _SMALL)
        strips += setter.charts([result.chart]) if result.chart else []
        doubts = [line for line in (*result.other_warnings, result.range_note, *result.caveats) if line]
        strips += setter.bullets("How sure this is", doubts, _SMALL)
    else:
        strips += setter.bullets("Further actions", actions[_ACTIONS_ON_PAGE_ONE:], _SMALL)
        strips += setter.charts([result.chart]) if result.chart and not charted else []
    strips += setter.bullets("Findings", result.findings, _SMALL)
    if result.what_ifs:
        strips += setter.heading("What if") + setter.blocks(result.what_ifs)
    strips += setter.bullets("Assumptions", result.assumptions, _SMALL)
    for section in result.sections:
        strips += setter.heading(section.title) + setter.blocks(section.blocks)
    return strips + setter.heading("Method") + setter.paragraph(result.method, _SMALL)


def _reproduction(results: dict[str, Result], setter: Typesetter) -> list[Strip]:
    lines = []
    for name, result in results.items():
        origin = result.origin
        seed = f", random seed {origin.seed}" * (origin.seed is not None)
        data = f" Data fingerprint {origin.data_fingerprint[:_FINGERPRINT]}." * bool(origin.data_fingerprint)
        lines.append(
            f"To reproduce {name}: run on {origin.finished} with Loopworth {origin.version}{seed}.{data} "
            f"Fingerprint of all inputs {origin.inputs_fingerprint[:_FINGERPRINT]}."
        )
    lines.append("The saved project holds the description, the data and these results; 'loopworth run' repeats them.")
    return [gap(6), *setter.paragraph("\n".join(lines), NOTE)]
