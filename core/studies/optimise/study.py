"""The optimise study from project to draft."""

from core.data.dataset import Dataset
from core.presentation.data_section import left_out_of
from core.progress import Progress
from core.project.description import Project
from core.results.draft import Draft
from core.studies.optimise.computing.campaign import Campaign
from core.studies.optimise.settings import Settings
from core.studies.optimise.wording import charts, doubts, grounds, sections, summary
from core.studies.optimise.wording.amounts import ledger_of
from core.studies.optimise.wording.figures import figures_of


def run(project: Project, settings: Settings, data: Dataset | None, progress: Progress) -> Draft:
    assert data is not None
    campaign = Campaign(project, settings, data, progress)
    ledger = ledger_of(campaign)
    return Draft(
        kind="optimise",
        money_label="Earned by the latest round",
        ledger=ledger,
        headline=summary.headline(campaign, ledger),
        doubts=list(doubts.doubts(campaign)),
        measured=True,
        range_note=doubts.RANGE_NOTE if campaign.outcomes else "",
        actions=summary.actions(campaign, ledger),
        highlights=summary.highlights(campaign, ledger),
        findings=summary.findings(campaign),
        warnings=list(doubts.warnings(campaign)),
        caveats=doubts.CAVEATS,
        assumptions=doubts.assumptions(campaign),
        method=doubts.METHOD,
        chart=charts.earnings_chart(campaign, ledger),
        sections=sections.sections(campaign, ledger),
        figures=figures_of(campaign),
        left_out=left_out_of(campaign.samples, campaign.left_out),
        sums=grounds.sums(campaign, ledger),
        model=grounds.model(campaign),
    )
