"""Moving a project's monthly studies on to the data that has come since they were run."""

from typing import Any

import numpy as np

from core.data.dataset import Dataset
from core.data.timeline import Timeline
from core.loops.finding import loops_of
from core.project.base import KeyPath
from core.project.description import Project
from core.results.records import Span
from core.storage.workspace import Workspace
from core.studies.registry import kind_of, period_of, settings_of

# Chosen: fewer new samples are the tail of the last period, and not a new one.
_LEAST_SAMPLES = 30


def monthly_studies(project: Project) -> list[str]:
    return [name for name in project.studies if kind_of(project, name).monthly(settings_of(project, name))]


def uses_all_data(project: Project, study: str) -> bool:
    """Such a study has no period to move on."""
    return "period" not in kind_of(project, study).settings.model_fields


def needed_tags(project: Project, data: Dataset) -> list[str]:
    """Those that a variable, a loop or a study names."""
    parts = [*project.variables.values(), *project.studies.values()]
    names = [name for part in parts for key, name in part.plain().items() if key.endswith("_tag")]
    names += map(project.tag_of, project.variables)
    for loop in loops_of(project, data).values():
        names += filter(None, (loop.pv, loop.op, loop.sp, loop.mode))
    return names


def periods_held(workspace: Workspace) -> dict[KeyPath, Any]:
    """The edit to make as data is added: a study that was run on all the data keeps to that, until it is moved on.

    Otherwise its next run would blend the two months.
    """
    project = workspace.project
    if workspace.data is None:
        return {}
    timeline = Timeline.of(workspace.data, project)
    return {
        ("studies", name, "period"): [timeline.moment_at(timeline.start), timeline.moment_at(timeline.end)]
        for name in monthly_studies(project)
        if name in workspace.results
        and not uses_all_data(project, name)
        and not project.value_at(("studies", name, "period"))
    }


def new_periods(workspace: Workspace) -> dict[str, Span]:
    """For each monthly study that has a result, the data that follows it, if there is any."""
    project, data = workspace.project, workspace.data
    if data is None:
        return {}
    periods = {}
    for name in monthly_studies(project):
        if name not in workspace.results:
            continue
        # A result that an earlier release saved does not know its period.
        last = workspace.results[name].origin.period or period_of(project, name, data)
        if last and (following := _following(last, data, Timeline.of(data, project))):
            periods[name] = following
    return periods


def _following(last: Span, data: Dataset, timeline: Timeline) -> Span | None:
    if last.dated != timeline.dated:
        return None
    half_step = (data.step or 0.0) / 2
    after = last.end / timeline.per_stored + half_step
    later_times = [tag.times[np.searchsorted(tag.times, after, side="right") :] for tag in data.tags]
    longest = max(later_times, key=len)
    if len(longest) < _LEAST_SAMPLES:
        return None
    return Span(start=float(longest[0]) * timeline.per_stored, end=timeline.end, unit=last.unit)


def moved_on(workspace: Workspace) -> Project:
    """The project with each of those studies set to its new period."""
    project = workspace.project
    if workspace.data is None:
        return project
    timeline = Timeline.of(workspace.data, project)
    return project.edited(
        {
            ("studies", name, "period"): [timeline.moment_at(period.start), timeline.moment_at(period.end)]
            for name, period in new_periods(workspace).items()
            if not uses_all_data(project, name)
        }
    )


def overtaken_studies(workspace: Workspace) -> list[str]:
    """Those whose new period came in after their last was first run. If it was there already, it was passed over."""
    fingerprint = workspace.data and workspace.data.fingerprint
    overtaken = []
    for name in new_periods(workspace):
        result = workspace.results[name]
        tries = [run for run in (result, *workspace.earlier.get(name, ())) if run.origin.period == result.origin.period]
        if any(run.origin.data_fingerprint != fingerprint for run in tries):
            overtaken.append(name)
    return overtaken
