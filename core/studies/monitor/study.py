"""The monitor from project to draft."""

from core.data.dataset import Dataset
from core.presentation.data_section import left_out_of
from core.progress import Progress
from core.project.description import Project
from core.results.draft import Draft
from core.results.records import Basis
from core.studies.monitor.computing.review import review_of
from core.studies.monitor.computing.simulation import simulate
from core.studies.monitor.settings import Settings
from core.studies.monitor.wording import actions, doubts, grounds, summary
from core.studies.monitor.wording.amounts import ledger_of
from core.studies.monitor.wording.cause_sections import loss_by_period
from core.studies.monitor.wording.figures import figures_of
from core.studies.monitor.wording.sections import sections_of
from core.studies.monitor.wording.traces import traces_of
from core.studies.monitor.wording.variable_sections import service_table


def run(project: Project, settings: Settings, data: Dataset | None, progress: Progress) -> Draft:
    ignores_data = settings.ignores(data)
    failed_solves = 0
    if settings.simulating:
        simulated = simulate(project, settings, progress.part(0.0, 0.7))
        project = simulated.project
        data = simulated.data
        failed_solves = simulated.failures
        settings = settings.model_copy(update={"on_tag": None, "prices": (), "before": None})
        progress = progress.part(0.7, 1.0)
    assert data is not None
    review = review_of(project, settings, data, progress)
    assessment = review.assessment
    log = assessment.history.log
    ledger = ledger_of(review)
    basis = Basis.of(project, assessment.target.cost, "the profit at its target")
    return Draft(
        kind="monitor",
        money_label=summary.money_label(ledger),
        ledger=ledger,
        headline=summary.headline(assessment, ledger, basis),
        doubts=list(doubts.doubts_of(review, ignores_data)),
        measured=True,
        basis=basis,
        range_note=doubts.range_note(assessment, ledger),
        actions_basis=actions.BASIS,
        actions=actions.actions_of(review, ledger),
        highlights=list(summary.highlights(review, ledger)),
        glance=service_table(review),
        findings=list(summary.findings(review)),
        warnings=list(doubts.warnings(review, ledger, failed_solves)),
        caveats=doubts.CAVEATS,
        assumptions=doubts.assumptions(assessment),
        method=summary.METHOD,
        chart=loss_by_period(review) if assessment.is_compared else None,
        sections=sections_of(review, ledger),
        traces=traces_of(assessment, data if settings.simulating else None),
        figures=figures_of(review),
        left_out=left_out_of(log.samples, log.left_out),
        sums=grounds.sums(review, ledger),
        model=grounds.model(assessment),
    )
