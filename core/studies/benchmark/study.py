"""The benchmark from project to draft."""

from core.benefit.assessment import assess
from core.benefit.outlook import outlook_of
from core.benefit.whole_prize import with_curved_rungs
from core.data.dataset import Dataset
from core.presentation import benefit_doubts, grounds
from core.presentation.data_section import left_out_of
from core.presentation.two_answers import with_next_step
from core.progress import Progress
from core.project.description import Project
from core.results.draft import Draft
from core.studies.benchmark.computing.ranges import money_ranges
from core.studies.benchmark.settings import Settings
from core.studies.benchmark.wording import doubts, model_sections, sections, summary
from core.studies.benchmark.wording.amounts import ledger_of
from core.studies.benchmark.wording.figures import figures


def run(project: Project, settings: Settings, data: Dataset | None, progress: Progress) -> Draft:
    straight = assess(project, settings, data, progress.part(0.0, 0.5), settings.every_rung)
    progress.report(0.5, "Looking for curves")
    outlook = outlook_of(straight, settings.seed)
    assessment = with_curved_rungs(outlook, straight)
    ranges = money_ranges(straight, assessment, outlook, settings, progress.part(0.55, 1.0))
    ledger = ledger_of(assessment, ranges)
    evidence = assessment.baseline.evidence
    ladder = assessment.ladder
    only_set_points = ladder and not assessment.control
    choices = summary.choices(ledger)
    draft = Draft(
        kind="benchmark",
        money_label="Gain from new set points" if only_set_points else "Gain from better control",
        ledger=ledger,
        headline=summary.claim(ledger),
        doubts=doubts.doubts(straight, ranges),
        measured=evidence is not None,
        choices=choices,
        range_note=doubts.range_note(assessment, ranges),
        actions=summary.actions(assessment, ledger),
        findings=summary.findings(assessment, ledger),
        warnings=benefit_doubts.warnings(assessment, ledger),
        caveats=doubts.caveats(assessment),
        assumptions=doubts.assumptions(assessment),
        method=summary.method(assessment, ranges),
        chart=summary.chart(assessment),
        sections=[*sections.economics(assessment, ledger), *model_sections.model_and_data(assessment)],
        traces=model_sections.traces(assessment),
        figures=figures(assessment, ranges),
        left_out=left_out_of(evidence.samples, evidence.left_out) if evidence else (),
        sums=summary.sums(assessment, choices),
        dearest_limit=grounds.dearest_limit(assessment, ladder.top) if ladder else None,
        model=grounds.model_of(assessment),
    )
    set_points_alone = (ladder.shift, ledger["shift"]) if ladder and ladder.shift else None
    return with_next_step(draft, assessment, outlook, ladder.top if ladder else None, set_points_alone)
