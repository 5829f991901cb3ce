"""The offset-free study from project to result."""

from core.data.dataset import Dataset
from core.equations.calibrated import before_against_after
from core.equations.cost_words import objective_word
from core.progress import Progress
from core.project.description import Project
from core.results.draft import Draft
from core.results.records import Basis
from core.studies.offset_free.computing.running import simulate_all
from core.studies.offset_free.settings import Settings
from core.studies.offset_free.wording import doubts, grounds, summary
from core.studies.offset_free.wording.amounts import ledger_of
from core.studies.offset_free.wording.figures import figures
from core.studies.offset_free.wording.sections import sections
from core.studies.offset_free.wording.traces import traces


def run(project: Project, settings: Settings, data: Dataset | None, progress: Progress) -> Draft:
    if settings.drift:
        project = before_against_after(project)
    outcomes = simulate_all(project, settings, data, progress.part(0.0, 0.95))
    progress.report(0.95, "Drawing the plant's contours")
    ledger = ledger_of(outcomes)
    optimum_per_hour = outcomes.case.phases[-1].plant_optimum.cost * project.cost_to_hourly
    return Draft(
        kind="offset-free",
        money_label="Won back by learning",
        ledger=ledger,
        headline=summary.claim(outcomes, ledger),
        doubts=list(doubts.evidence(outcomes, ledger)),
        basis=Basis.of(project, optimum_per_hour, f"the plant's best {objective_word(project)}"),
        choices=summary.choices(ledger),
        range_note=summary.range_note(outcomes),
        actions=list(summary.actions(outcomes, ledger)),
        findings=list(summary.findings(outcomes, ledger)),
        warnings=list(doubts.warnings(outcomes)),
        caveats=doubts.CAVEATS,
        assumptions=list(doubts.assumptions(outcomes)),
        method=summary.METHOD,
        chart=summary.chart(outcomes, ledger),
        sections=sections(outcomes, ledger),
        traces=traces(outcomes),
        figures=figures(outcomes),
        sums=grounds.sums(outcomes, ledger),
        model=grounds.model(project),
    )
