"""All the runs of a study, within about a minute unless the settings ask for more."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from time import perf_counter, process_time

import numpy as np

from core.data.dataset import Dataset
from core.equations.today import today_of
from core.errors import Cancelled, NoAnswer
from core.parallel import in_processes, worker_count
from core.progress import Progress, within_time
from core.project.description import Project
from core.studies.offset_free.computing.arrival import arrivals
from core.studies.offset_free.computing.case import Case
from core.studies.offset_free.computing.loop import Run, run_loop
from core.studies.offset_free.computing.near_fold import workable_case
from core.studies.offset_free.computing.outcomes import Outcome, Outcomes
from core.studies.offset_free.computing.settled import run_settled
from core.studies.offset_free.settings import Estimator, Settings, learns

# Chosen: the trial that times a sample ends after so many samples or seconds, so that it delays the study little.
_TRIAL_SAMPLES = 60
_TRIAL_SECONDS = 1.5
# Chosen: the solvers are built in the first samples of a run, which the trial does not count.
_BUILDING_SAMPLES = 2
# Chosen: first samples that take more processor time than this show that the loop is too slow, whatever was built.
_LONGEST_BUILDING = 10.0
# Chosen: less work than this does not repay starting processes.
_RUNS_WORTH_PROCESSES = 7
_SECONDS_WORTH_PROCESSES = 8.0
# Chosen: the time that the runs are planned to take, and that at which they are given up. Both leave time for the rest
# of the study within a minute.
_PLANNED_SECONDS = 28.0
_LONGEST_SECONDS = 42.0


@dataclass(frozen=True)
class _Trial:
    estimator: Estimator
    seed: int


def simulate_all(project: Project, settings: Settings, data: Dataset | None, progress: Progress) -> Outcomes:
    """Runs each estimator with each seed: sample by sample if there is time, and otherwise from rest to rest."""
    progress.report(0.0, "Finding the optima of model and plant")
    case = workable_case(project, settings, progress)
    estimators = settings.compared
    began = perf_counter()
    processor_began = process_time()
    seconds_a_sample = 0.0 if settings.transients is False else _seconds_per_sample(case)
    processor_share = min((process_time() - processor_began) / (perf_counter() - began or 1.0), 1.0)
    seconds_a_run = seconds_a_sample * case.schedule.samples
    must_be_quick = settings.transients is None and settings.simulate is None

    seeds = settings.seeds if case.noise.is_present else 1
    if must_be_quick and case.unstable_optimum:  # it does not settle by itself, so only the seeds can give
        seconds_a_seed = seconds_a_run * len(estimators) or 1.0
        seeds = int(np.clip(_PLANNED_SECONDS * worker_count() / seconds_a_seed, 1, seeds))
    trials = [_Trial(estimator, settings.seed + offset) for estimator in estimators for offset in range(seeds)]

    if settings.transients is False:
        simulated = None
    elif must_be_quick and not case.unstable_optimum:
        simulated = _every_sample_in_time(case, trials, seconds_a_run, progress)
    else:
        simulated = _every_sample(case, trials, seconds_a_run, progress)
    runs = simulated or _rest_to_rest(case, trials, progress)

    by_estimator = {name: Outcome(name, runs[n * seeds : (n + 1) * seeds]) for n, name in enumerate(estimators)}
    outcomes = Outcomes(case, by_estimator, transients=simulated is not None)
    _require_baseline(outcomes)
    if simulated is None and settings.transients is None:
        # By the processor's time, so that the verdict does not depend on what else the computer is doing.
        legs = arrivals(outcomes, processor_share * seconds_a_sample, progress.part(1.0, 1.0))
        outcomes = replace(outcomes, arrivals=legs)
    plant, optimum = case.plant_without_loops()
    return replace(outcomes, today=today_of(project, data, plant, optimum), open_optimum=optimum)


def _require_baseline(outcomes: Outcomes) -> None:
    if np.isfinite(outcomes.baseline.loss):
        return
    if not outcomes.transients:
        raise NoAnswer("Model and plant do not settle together. Simulate every sample to see what they do.")
    raise NoAnswer(
        "Without learning the loop is not stable: the plant runs away, or reaches inputs at which it has no steady "
        "state. There is then no baseline to compare with. Narrow the inputs' limits, or improve the model."
    )


def _seconds_per_sample(case: Case) -> float:
    """The median over the later samples of a short run."""
    times: list[float] = []
    deadline = process_time() + _LONGEST_BUILDING

    def note_time(fraction: float, message: str) -> None:
        case.progress.check()
        times.append(perf_counter())
        built_at = times[min(_BUILDING_SAMPLES, len(times) - 1)]
        if len(times) > _TRIAL_SAMPLES or times[-1] - built_at > _TRIAL_SECONDS or process_time() > deadline:
            timing.cancel()

    timing = Progress(note_time)
    with suppress(Cancelled):
        run_loop(case, "none", 0, timing)
    case.progress.check()
    if len(times) < 2:
        return 0.0
    return float(np.median(np.diff(times)[-_TRIAL_SAMPLES // 2 :]))


def _every_sample_in_time(
    case: Case, trials: list[_Trial], seconds_a_run: float, progress: Progress
) -> list[Run] | None:
    """None if they would take too long, or turn out to.

    A learner that goes astray can need the full solver at every sample, which no timing foretells.
    """
    if seconds_a_run * math.ceil(len(trials) / worker_count()) > _PLANNED_SECONDS:
        return None
    return within_time(
        lambda timed: _every_sample(case, trials, seconds_a_run, timed), _LONGEST_SECONDS, perf_counter, progress
    )


def _every_sample(case: Case, trials: list[_Trial], seconds_a_run: float, progress: Progress) -> list[Run]:
    def run_here(trial: _Trial, stage: Progress) -> Run:
        return run_loop(case, trial.estimator, trial.seed, stage)

    if seconds_a_run * len(trials) < _SECONDS_WORTH_PROCESSES and len(trials) < _RUNS_WORTH_PROCESSES:
        return in_processes(run_here, trials, progress, "Simulating", False)
    project = case.project.model_dump_json()
    settings = case.settings.model_dump_json()
    jobs = [(project, settings, case.hold_stable, trial) for trial in trials]
    return in_processes(_run_in_worker, jobs, progress, "Simulating")


def _run_in_worker(job: tuple[str, str, bool, _Trial], progress: Progress) -> Run:
    project, settings, hold_stable, trial = job
    return run_loop(_case_in_worker(project, settings, hold_stable), trial.estimator, trial.seed, progress)


@lru_cache(maxsize=1)
def _case_in_worker(project: str, settings: str, hold_stable: bool) -> Case:
    """Built from JSON, once for all the runs that a process gets."""
    return Case(Project.model_validate_json(project), Settings.model_validate_json(settings), Progress(), hold_stable)


def _rest_to_rest(case: Case, trials: list[_Trial], progress: Progress) -> list[Run]:
    """Noise only reaches the estimators that learn, so one run of each of the others serves every seed."""

    def run_here(trial: _Trial, stage: Progress) -> Run:
        return run_settled(case, trial.estimator, trial.seed, stage)

    equivalents = [trial if learns(trial.estimator) else _Trial(trial.estimator, 0) for trial in trials]
    distinct = list(dict.fromkeys(equivalents))
    runs = in_processes(run_here, distinct, progress, "Settling", False)
    return [runs[distinct.index(trial)] for trial in equivalents]
