"""The kinds of study, and the one way to check and run them."""

import hashlib
import json
from dataclasses import replace
from datetime import datetime
from typing import Any

from core.data.dataset import Dataset
from core.data.timeline import Timeline
from core.economics.marginal_prices import MarginalPrices
from core.economics.todays_values import TodaysValues
from core.equations.parameter_doubt import has_doubt, with_parameter_doubt
from core.errors import InputError, listed, suggestion
from core.parallel import single_threaded_blas
from core.presentation.price_doubts import with_price_doubts
from core.progress import Progress
from core.project.base import Part, validated
from core.project.description import Project
from core.project.problems import Problem, off_spec_problems, variable_problems
from core.results.finishing import finished
from core.results.records import Origin, Span
from core.results.result import Result
from core.studies import benchmark, calibrate, identify, monitor, noise, offset_free, optimise, replay, survey
from core.studies.kind import StudyKind
from core.version import VERSION

KINDS: dict[str, StudyKind] = {
    "survey": survey.KIND,
    "identify": identify.KIND,
    "benchmark": benchmark.KIND,
    "replay": replay.KIND,
    "optimise": optimise.KIND,
    "noise": noise.KIND,
    "monitor": monitor.KIND,
    "offset-free": offset_free.KIND,
    "calibrate": calibrate.KIND,
}


def kind_of(project: Project, name: str) -> StudyKind:
    if name not in project.studies:
        known = f" It has {listed(project.studies)}." if project.studies else ""
        raise InputError(f"The project has no study '{name}'.{suggestion(name, project.studies) or known}")
    kind = project.studies[name].kind
    if kind not in KINDS:
        raise InputError(f"studies.{name}.kind: there is no kind '{kind}'. The kinds are {listed(KINDS)}.")
    return KINDS[kind]


def settings_of(project: Project, name: str) -> Part:
    """A study's own keys, checked by its kind."""
    return validated(kind_of(project, name).settings, project.studies[name].model_extra, ("studies", name))


def with_checked_studies(project: Project) -> Project:
    """The project itself, once the keys of all its studies have passed."""
    for name in project.studies:
        settings_of(project, name)
    return project


def check_study(project: Project, name: str, data: Dataset | None = None) -> list[Problem]:
    """What is missing or doubtful, found without running anything."""
    settings_of(project, name)
    found = list(variable_problems(project)) or _problems_once_priced(project, name, data)
    # A study names its own keys as ("study", key).
    return [replace(p, path=("studies", name, *p.path[1:])) if p.path[:1] == ("study",) else p for p in found]


def _problems_once_priced(project: Project, name: str, data: Dataset | None) -> list[Problem]:
    prices = prices_for(project, name, data, rough=True)
    found = list(prices.problems()) if prices else []
    if any(problem.blocking for problem in found):
        return found
    priced = prices.priced_project() if prices else project
    kind = kind_of(project, name)
    uncounted = off_spec_problems(project, kind.counts_off_spec) if kind.priced else ()
    return [*found, *kind.problems(priced, settings_of(project, name), data), *uncounted]


def prices_for(project: Project, name: str, data: Dataset | None, rough: bool = False) -> MarginalPrices | None:
    """At the operating point that this study takes as today's. None if it does not use the variables' prices."""
    kind = kind_of(project, name)
    if not kind.priced or kind.by_formula(project):
        return None
    return MarginalPrices(TodaysValues(project, data, settings_of(project, name), rough))


def require_runnable(project: Project, name: str, data: Dataset | None) -> list[Problem]:
    """Raise `InputError` for all that blocks a study, and return the doubts that do not."""
    problems = check_study(project, name, data)
    if blocking := [problem.message for problem in problems if problem.blocking]:
        raise InputError(" ".join(dict.fromkeys(blocking)))
    return problems


def run_study(
    project: Project,
    name: str,
    data: Dataset | None = None,
    progress: Progress | None = None,
    parameter_doubt: bool = True,
) -> Result:
    """Run one study. Raises `InputError`, `NoAnswer` or `Cancelled`.

    Without `parameter_doubt` it is quicker, and its range leaves out the doubt of fitted parameters.
    """
    problems = require_runnable(project, name, data)
    settings = settings_of(project, name)
    kind = kind_of(project, name)
    progress = progress or Progress()
    prices = prices_for(project, name, data)
    priced = prices.priced_project() if prices else project
    with single_threaded_blas():
        if parameter_doubt and kind.quick and has_doubt(project):
            quick = settings.model_copy(update=kind.quick)
            draft = kind.run(priced, settings, data, progress.part(0.0, 0.7))
            draft = with_parameter_doubt(
                draft, priced, lambda moved, stage: kind.run(moved, quick, data, stage), progress.part(0.7, 1.0)
            )
        else:
            draft = kind.run(priced, settings, data, progress)
    if prices:
        draft = with_price_doubts(draft, prices)
    origin = Origin(
        inputs_fingerprint=inputs_fingerprint(project, name, data),
        data_fingerprint=data.fingerprint if data else "",
        version=VERSION,
        finished=datetime.now().isoformat(sep=" ", timespec="seconds"),
        seed=getattr(settings, "seed", None),
        currency=project.economics.currency,
        hours_per_year=project.economics.hours_per_year,
        description=_inputs_of(project, name),
        period=period_of(project, name, data),
        data=_data_text(project, data),
    )
    tags = data.tags if data else ()
    descriptions = {name: tag.description for tag in tags for name in (tag.name, tag.short_name)}
    draft = replace(draft, warnings=[*draft.warnings, *(problem.sentence for problem in problems)])
    return finished(draft, origin, descriptions).model_copy(update={"prices": prices.lines() if prices else []})


def period_of(project: Project, name: str, data: Dataset | None) -> Span | None:
    """The data that a monthly study assesses. None for any other study, and for a period that misses the data."""
    settings = settings_of(project, name)
    if data is None or not kind_of(project, name).monthly(settings):
        return None
    timeline = Timeline.of(data, project)
    period = getattr(settings, "period", None)
    try:
        first, last = timeline.bounds(period) if period else (timeline.start, timeline.end)
    except InputError:
        return None
    start = max(first, timeline.start)
    end = min(last, timeline.end)
    return Span(start=start, end=end, unit="" if timeline.dated else timeline.unit) if start <= end else None


def _data_text(project: Project, data: Dataset | None) -> str:
    if data is None:
        return ""
    timeline = Timeline.of(data, project)
    span = Span(start=timeline.start, end=timeline.end, unit="" if timeline.dated else timeline.unit)
    return f"{data.source}, {span.text}"


def _inputs_of(project: Project, name: str) -> dict[str, Any]:
    """The part of the description that a study's result could depend on."""
    relevant = kind_of(project, name).relevant(project).plain()
    values = {key: value for key, value in relevant.items() if key not in ("title", "description", "report")}
    values.pop("actions", None)
    if project.studies[name].kind != "survey":
        values.pop("loops", None)
    study = {"kind": project.studies[name].kind, **settings_of(project, name).plain()}
    return values | {"studies": study, "data": project.data.use()}


def inputs_fingerprint(project: Project, name: str, data: Dataset | None) -> str:
    inputs = [_inputs_of(project, name), data and [data.fingerprint, data.doubtful_dates]]
    return hashlib.sha256(json.dumps(inputs, sort_keys=True).encode()).hexdigest()
