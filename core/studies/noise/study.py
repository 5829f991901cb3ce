"""The noise study from project to result: predict each controller's cost, check it by simulation, and word it."""

from core.data.dataset import Dataset
from core.equations.cost_words import objective_word
from core.equations.grounds import formula_blocks
from core.progress import Progress
from core.project.description import Project
from core.results.draft import Draft
from core.results.records import Basis
from core.studies.noise.computing import assessment
from core.studies.noise.computing.comparison import Comparison
from core.studies.noise.settings import Settings
from core.studies.noise.wording import doubts, grounds, summary
from core.studies.noise.wording.amounts import ledger_of
from core.studies.noise.wording.figures import figures
from core.studies.noise.wording.off_spec import with_off_spec
from core.studies.noise.wording.sections import prediction_sections
from core.studies.noise.wording.simulation_section import simulation_section, traces
from core.studies.noise.wording.surfaces import surface_section


def run(project: Project, settings: Settings, data: Dataset | None, progress: Progress) -> Draft:
    comparison = _compared(project, settings, data, progress)
    ledger = ledger_of(comparison)
    ideal_per_hour = comparison.ideal_cost * project.cost_to_hourly
    draft = Draft(
        kind="noise",
        money_label=summary.money_label(comparison),
        ledger=ledger,
        headline=summary.headline(comparison, ledger),
        doubts=list(doubts.evidence(comparison)),
        basis=Basis.of(project, ideal_per_hour, f"the ideal {objective_word(project)}"),
        choices=summary.choices(comparison, ledger),
        range_note=doubts.range_note(comparison),
        actions=summary.actions(comparison, ledger),
        findings=summary.findings(comparison, ledger),
        warnings=list(doubts.warnings(comparison)),
        caveats=list(doubts.caveats(comparison)),
        assumptions=list(doubts.assumptions(comparison)),
        method=summary.METHOD,
        chart=summary.chart(comparison, ledger),
        sections=[
            *prediction_sections(comparison, ledger),
            *surface_section(comparison),
            *simulation_section(comparison),
        ],
        traces=traces(comparison),
        figures=figures(comparison),
        sums=grounds.sums(comparison, ledger),
        model=formula_blocks(project),
    )
    return with_off_spec(draft, comparison)


def _compared(project: Project, settings: Settings, data: Dataset | None, progress: Progress) -> Comparison:
    if settings.simulate == 0:
        comparison = assessment.predicted(project, settings, data, progress.part(0.0, 0.8))
    else:
        comparison = assessment.predicted(project, settings, data, progress.part(0.0, 0.1))
        progress.report(0.1, "Simulating")
        message = summary.progress_message(comparison, ledger_of(comparison))
        comparison = assessment.simulated(comparison, progress.part(0.1, 0.8), message)
    return assessment.with_retuned_runner_up(comparison, progress.part(0.8, 1.0))
