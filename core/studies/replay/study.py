"""The replay from project to draft."""

from dataclasses import replace

from core.benefit.assessment import Assessment, assess
from core.data.dataset import Dataset
from core.presentation import benefit_doubts, grounds
from core.presentation.data_section import left_out_of
from core.presentation.two_answers import with_next_step
from core.progress import Progress
from core.project.description import Project
from core.results.draft import Claim, Draft
from core.studies.replay.computing.bench import Bench
from core.studies.replay.computing.choices import choices_of, recommended
from core.studies.replay.computing.replay import replayed
from core.studies.replay.computing.typed_loops import as_it_runs_today, typed_loops
from core.studies.replay.settings import Settings
from core.studies.replay.wording import amounts, doubts, sections, summary
from core.studies.replay.wording.figures import figures


def run(project: Project, settings: Settings, data: Dataset | None, progress: Progress) -> Draft:
    typed = typed_loops(project)
    ideal = assess(as_it_runs_today(project), settings, data, progress.part(0.0, 0.25))
    if ideal.ladder is None or ideal.ladder.is_beaten_by_the_plant:
        return with_next_step(_without_a_figure(ideal, ideal), ideal, None, None, None)
    if ideal.control is None:
        draft = _without_a_figure(ideal, ideal)
        draft = replace(draft, doubts=[*draft.doubts, doubts.without_dynamics(ideal.baseline.gain_only)])
        return with_next_step(draft, ideal, None, None, None)

    replay = replayed(Bench.of(ideal, ideal.ladder, settings), typed.alternatives, progress.part(0.25, 0.98))
    draft = _without_a_figure(ideal, replay.ideal)
    choices = choices_of(replay)
    best = recommended(choices)
    ledger = draft.ledger
    amounts.enter_replay(ledger, replay, choices)
    draft = replace(
        draft,
        money_label="Gain from new set points" if best and best.key == "set_points" else draft.money_label,
        headline=summary.claim(choices, ledger),
        doubts=[*draft.doubts, *doubts.doubts(replay, choices)],
        measured=data is not None,
        choices=summary.options(choices, ledger),
        actions=summary.actions(replay, choices, ledger),
        highlights=summary.highlights(replay, ledger),
        findings=summary.findings(replay, choices),
        warnings=[*draft.warnings, *doubts.warnings(replay)],
        range_note=doubts.range_note(replay.bench),
        caveats=doubts.CAVEATS,
        assumptions=doubts.assumptions(replay),
        chart=sections.picture(replay, choices),
        sections=sections.sections(replay, ledger),
        traces=sections.traces(replay),
        figures=figures(replay, list(typed.today)),
        sums=summary.sums(replay, choices, ledger),
        dearest_limit=grounds.dearest_limit(ideal, best.point) if best else None,
    )
    shift = replay.ideal.rung("shift")
    set_points_alone = (shift, ledger[amounts.earned_by("set_points")]) if shift else None
    return with_next_step(draft, replay.ideal, replay.outlook, best.point if best else None, set_points_alone)


def _without_a_figure(ideal: Assessment, shown: Assessment) -> Draft:
    """What can be said of no controller in particular. The ladder that is `shown` follows the curves."""
    evidence = ideal.baseline.evidence
    ledger = amounts.ledger_of(shown)
    return Draft(
        kind="replay",
        money_label="Gain with a real controller",
        ledger=ledger,
        headline=Claim(),
        doubts=list(benefit_doubts.doubts(ideal)),
        warnings=benefit_doubts.warnings(ideal, ledger),
        method=summary.METHOD,
        figures={"controllers": {}},
        model=grounds.model_of(ideal),
        left_out=left_out_of(evidence.samples, evidence.left_out) if evidence else (),
    )
