"""Which pages each report has: the full one, the summary, the site's, and a sheet by itself."""

from collections.abc import Sequence

from core.cycle.follow_up import FollowUp
from core.cycle.since_last_time import SinceLastTime
from core.errors import InputError
from core.project.description import Project, ReportSettings
from core.results.blocks import Section
from core.results.business_case import BusinessCase
from core.results.result import VERDICT_TITLES
from core.results.stated_basis import price_table
from core.runs.ranking import follow_up_table, ranking_chart, ranking_table, site_headline
from core.runs.unit import Unit
from core.storage.workspace import Workspace
from core.studies.registry import KINDS
from gui.report import body
from gui.report.appendix import appendix
from gui.report.elements import Blocks, Element, Fits, Heading, NewPage, Paragraph, bullets, shown
from gui.report.first_page import first_page, masthead
from gui.report.once import Once

SITE_TITLE = "What better control is worth across the site"
_FINDINGS_IN_SUMMARY = 8


def _case_of(workspace: Workspace) -> BusinessCase:
    settings = workspace.project.report
    results = {name: result for name, result in workspace.results.items() if name not in settings.leave_out}
    if not results:
        raise InputError("There is nothing to report yet. Run a study first, and tick it for the report.")
    return BusinessCase(results, settings)


def full_report(workspace: Workspace, stale: Sequence[str], follow_up: FollowUp, fits: Fits) -> list[Element]:
    """`stale` names the results whose inputs have changed since."""
    case = _case_of(workspace)
    page = first_page(workspace, case, stale, follow_up, fits)
    once = Once()
    once.lines(SinceLastTime(follow_up).summary(case.lead_name))
    parts = [*body.reasoning(case, page.left_over, once), body.other_studies(case, once)]
    behind = [element for part in parts for element in part if element != shown()]
    return [
        *page.elements,
        *([Heading(body.BEHIND, major=True), *behind] if behind else []),
        *body.basis(case, once),
        *body.sheets(case, once),
        *body.follow_up_pages(follow_up, once),
        *appendix(case, once),
    ]


def summary_report(workspace: Workspace, stale: Sequence[str], follow_up: FollowUp, fits: Fits) -> list[Element]:
    """The first page, and as much of what stands behind it as a second one holds."""
    case = _case_of(workspace)
    page = first_page(workspace, case, stale, follow_up, fits)
    others = [
        f"{KINDS[result.kind].title} ({VERDICT_TITLES[result.verdict].lower()}): {result.headline}"
        for _, result in case.by_size[1:]
    ]
    once = Once()
    choices, *rest = body.reasoning(case, page.left_over, once)
    parts: list[list[Element]] = [[shown(table)] for table in SinceLastTime(follow_up).checks()]
    parts += [choices, [shown(body.sum_of(case.lead_name, case))], *rest, [shown(price_table(case.lead))]]
    parts += [bullets("The other studies", others), bullets("Findings", case.lead.findings[:_FINDINGS_IN_SUMMARY])]
    second: list[Element] = [Heading(body.BEHIND, major=True)]
    closing = Paragraph("The full report has the basis, the engineering, the data and the method.", "note")
    for part in parts:
        if fits([*second, *part, closing]):
            second += part
    return [*page.elements, *second, closing]


def site_report(units: Sequence[Unit], settings: ReportSettings, logo: bytes, fits: Fits) -> list[Element]:
    """The ranking, and then each unit's first page."""
    elements: list[Element] = [masthead(SITE_TITLE, settings, logo), Paragraph(site_headline(units), "lead")]
    elements.append(shown(ranking_chart(units), ranking_table(units), follow_up_table(units)))
    for unit in units:
        if unit.outcome and unit.case:
            page = first_page(unit.outcome.workspace, unit.case, unit.stale, unit.follow_up, fits)
            elements += [NewPage(), *page.elements]
    return elements


def sheet(project: Project, section: Section) -> list[Element]:
    return [masthead(f"{section.title}: {project.title}", project.report, b""), Blocks(section.blocks)]
