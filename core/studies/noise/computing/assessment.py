"""The steps of the study: predict each controller, simulate them all, and try better weights for the runner-up."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from core.data.dataset import Dataset
from core.equations.today import today_of
from core.errors import NoAnswer
from core.progress import Progress
from core.project.description import Project
from core.studies.noise.computing.candidate import Candidate
from core.studies.noise.computing.comparison import Comparison
from core.studies.noise.computing.design import Designer, NotSteady
from core.studies.noise.computing.held_still import StillDesigner
from core.studies.noise.computing.pace import affordable
from core.studies.noise.computing.prediction import predict, risk_curve
from core.studies.noise.computing.process import Process
from core.studies.noise.computing.schedule import Schedule
from core.studies.noise.settings import Settings

# Chosen: the time constant, in samples, that is assumed for a loop without a prediction.
_UNKNOWN_MEMORY = 20.0
# Chosen: a controller that does not rest needs the full solver for every sample, and gets no money figure anyway.
_SAMPLES_WITHOUT_PREDICTION = 1000


def predicted(project: Project, settings: Settings, data: Dataset | None, progress: Progress) -> Comparison:
    process, candidates = predicted_candidates(project, settings, progress)
    still = _held_still(process, project, candidates, progress)
    today = today_of(project, data, process.model, process.ideal)
    return Comparison(project, settings, process, candidates, still, today)


def _held_still(process: Process, project: Project, rivals: list[Candidate], progress: Progress) -> Candidate | None:
    """None where the plant needs control: to be stable, or to keep its limits. It takes the least back-off of any."""
    backoffs = np.min([rival.designer.backoffs for rival in rivals], axis=0)
    with suppress(NoAnswer):
        designer = StillDesigner(process, project, backoffs, progress)
        prediction = predict(designer)
        if prediction.settled:
            return Candidate(designer, prediction)
    return None


def predicted_candidates(project: Project, settings: Settings, progress: Progress) -> tuple[Process, list[Candidate]]:
    progress.report(0.0, "Finding the steady optimum")
    process = Process(project, settings, progress)
    compared = settings.compared_keys(project)
    candidates = []
    for index, (name, keys) in enumerate(compared.items()):
        progress.report(index / len(compared), f"Predicting {name}")
        designer = Designer(process, project, name, keys, progress)
        try:
            candidates.append(_predicted_candidate(designer))
        except NotSteady as objection:
            if settings.simulate == 0:
                raise
            candidates.append(Candidate(designer, None, str(objection)))
    return process, candidates


def _predicted_candidate(designer: Designer) -> Candidate:
    prediction = predict(designer)
    limits_matter = prediction.moved or prediction.advised or designer.process.ideal.sides.any()
    risk_costs = risk_curve(designer, prediction) if limits_matter else None
    return Candidate(designer, prediction, risk_costs=risk_costs)


def simulated(comparison: Comparison, progress: Progress, message: str) -> Comparison:
    """Give each candidate its simulation, all on one schedule and so with the same noise."""
    schedule = _schedule(comparison, progress.part(0.0, 0.0), message)
    count = len(comparison.candidates)
    for index, candidate in enumerate(comparison.candidates):
        part = progress.part(index / count, (index + 1) / count)
        candidate.simulation = candidate.simulated(schedule, part, message)
    if comparison.still:
        comparison.still.simulation = comparison.still.simulated(schedule, progress.part(1.0, 1.0), message)
    return replace(comparison, schedule=schedule)


def _schedule(comparison: Comparison, progress: Progress, message: str) -> Schedule:
    settings = comparison.settings
    operations = [candidate.operation for candidate in comparison.candidates]
    memory = max(operation.spread.memory_samples if operation else _UNKNOWN_MEMORY for operation in operations)
    scenario_samples = settings.scenario_samples(comparison.process.model.sample_time)

    def planned(samples: int) -> Schedule:
        if not all(operations):
            samples = min(samples, _SAMPLES_WITHOUT_PREDICTION)
        return Schedule.of(samples, memory, settings.seed, scenario_samples)

    def simulate_all(trial: Schedule) -> None:
        for candidate in comparison.candidates:
            candidate.simulated(trial, progress, message)

    return planned(settings.simulate) if settings.simulate else affordable(planned, simulate_all)


def with_retuned_runner_up(comparison: Comparison, progress: Progress) -> Comparison:
    """A lead over a badly weighted tracking MPC may be won by better weights alone, so those are tried too."""
    lead = comparison.lead
    if lead is None or lead.next_controller is None or lead.amount <= 0:
        return comparison
    as_given = lead.next_controller.designer
    if as_given.keys.kind != "tracking" or as_given.tuned:
        return comparison
    message = f"Trying better weights for {as_given.name}"
    progress.report(0.0, message)
    keys = as_given.keys.model_copy(update={"weights": {}, "tune": True})
    with suppress(NoAnswer):
        designer = Designer(comparison.process, comparison.project, as_given.name, keys, progress)
        retuned = Candidate(designer, predict(designer))
        if comparison.schedule:
            retuned.simulation = retuned.simulated(comparison.schedule, progress, message)
        if designer.tuned:
            return replace(comparison, retuned=retuned)
    return comparison
