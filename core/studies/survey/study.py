"""The survey from project to draft."""

from core.data.dataset import Dataset
from core.presentation.data_section import left_out_of
from core.presentation.next_step import step_draft
from core.progress import Progress
from core.project.description import Project
from core.results.draft import Draft, StepDraft
from core.results.ledger import Ledger
from core.studies.survey.computing.survey import Survey
from core.studies.survey.settings import Settings
from core.studies.survey.wording import charts, doubts, grounds, loop_tables, sections, summary
from core.studies.survey.wording.amounts import ledger_of
from core.studies.survey.wording.figures import figures_of
from core.studies.survey.wording.off_spec import with_off_spec


def run(project: Project, settings: Settings, data: Dataset | None, progress: Progress) -> Draft:
    assert data is not None
    survey = Survey(project, settings, data, progress)
    ledger = ledger_of(survey)
    step = _step_of(survey, ledger)
    choices = summary.choices(survey, ledger)
    draft = Draft(
        kind="survey",
        money_label=summary.money_label(survey),
        ledger=ledger,
        headline=summary.claim(survey, ledger) if survey.asks_for_money else summary.unpriced_headline(survey),
        doubts=list(doubts.doubts(survey)),
        measured=True,
        choices=choices,
        range_note=doubts.range_note(survey),
        actions=summary.actions(survey, step, ledger),
        next_step=step,
        highlights=summary.highlights(survey),
        findings=summary.findings(survey, ledger),
        warnings=doubts.warnings(survey),
        caveats=doubts.CAVEATS if survey.asks_for_money else [],
        assumptions=doubts.assumptions(survey),
        method=doubts.METHOD,
        chart=charts.summary_chart(survey, ledger),
        sections=sections.sections(survey, ledger),
        traces=loop_tables.in_full(survey, ledger),
        figures=figures_of(survey),
        left_out=left_out_of(survey.samples, survey.left_out),
        sums=grounds.sums(survey, choices, ledger),
        dearest_limit=grounds.dearest_limit(survey),
        model=[grounds.NO_MODEL],
    )
    return with_off_spec(draft, survey)


def _step_of(survey: Survey, ledger: Ledger) -> StepDraft | None:
    if survey.next_step is None:
        return None
    step_doubts = doubts.step_doubts(survey)
    if any(doubt.verdict == "withheld" for doubt in step_doubts):
        return None
    return step_draft(survey.project, survey.next_step, ledger, step_doubts)
