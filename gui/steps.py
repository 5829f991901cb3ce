"""The steps from a project to its report: which pages it needs, in what order, and how far each is."""

from dataclasses import dataclass
from typing import Literal

from core.cycle.periods import monthly_studies
from core.project.base import KeyPath
from core.project.description import ROLES, Project
from core.project.problems import Problem
from core.storage.workspace import Workspace
from core.studies.registry import KINDS, check_study

# A page is named by its title, and a study's by ("study", its name).
PageKey = str | tuple[str, str]
State = Literal["missing", "ready", "running", "stale", "done"]
EDITORS = ("Project", "Data", "Variables", "Responses", "Equations", "Controllers")
_MODEL_FIRST = ("Project", "Data", "Responses", "Variables", "Equations", "Controllers")
_ON_EQUATIONS = {"noise", "offset-free", "calibrate"}
_HINTS = {
    "Project": "Name the unit, and check its currency and operating hours.",
    "Data": "Give the tags that matter their roles. A survey of the loops needs none.",
    "Variables": "Give each variable its limits, and a price where it earns or costs.",
    "Responses": "Check how each output answers each input.",
    "Equations": "Press Check to see the model's optimum.",
    "Controllers": "The settings that are there will do for a first run.",
    "Overview": "What the studies found.",
    "Follow-up": "Put the advice on the list, and note what was done. Next month, import the new data and add it.",
    "Report": "Type the costs to get the payback, and save the report.",
}


@dataclass(frozen=True)
class Step:
    """`hint` says what to do here: the first thing that is missing, if any is."""

    key: PageKey
    title: str
    state: State
    hint: str


def pages_of(project: Project, path: KeyPath) -> list[PageKey]:
    """Those that may hold a key, the likeliest first."""
    of_variables: list[PageKey] = ["Equations", "Variables"] if project.states else ["Variables"]
    owners: dict[str | int, list[PageKey]] = {
        **dict.fromkeys(ROLES, of_variables),
        **{table: ["Equations"] for table in ("states", "parameters", "equations", "algebraic", "model", "plant")},
        "economics": ["Equations", "Project"] if project.states else ["Project", "Variables"],
        "responses": ["Responses"],
        "controllers": ["Controllers"],
        "data": ["Data"],
        "actions": ["Follow-up"],
        "loops": [("study", name) for name, study in project.studies.items() if study.kind == "survey"] or ["Data"],
        "studies": [("study", str(name)) for name in path[1:2]],
    }
    return owners.get(path[0], ["Project"])


def _needed(workspace: Workspace) -> set[str]:
    project, has_data = workspace.project, workspace.data is not None
    kinds = {study.kind for study in project.studies.values()}
    linear, on_equations = kinds & {"benchmark", "replay", "monitor"}, bool(kinds & _ON_EQUATIONS or project.states)
    needs = {
        "Project": True,
        "Data": has_data or kinds & {"survey", "identify", "calibrate", "optimise"},
        "Variables": linear or "optimise" in kinds or (project.variables and not on_equations),
        "Responses": project.responses or "monitor" in kinds or (linear and not has_data),
        "Equations": on_equations,
        "Controllers": project.controllers or (linear and not has_data),
    }
    return {page for page, needed in needs.items() if needed or not kinds}


def steps_of(workspace: Workspace, running: list[str], also: set[PageKey]) -> list[Step]:
    """`also` are pages to list whether they are needed or not."""
    project = workspace.project
    blocks = {name: [p for p in check_study(project, name, workspace.data) if p.blocking] for name in project.studies}
    missing: dict[PageKey, Problem] = {}
    for problem in (problem for problems in blocks.values() for problem in problems):
        missing.setdefault(pages_of(project, problem.path)[0], problem)
    shown = _needed(workspace) | also | missing.keys()
    # A running controller's model file brings its variables with it.
    order = _MODEL_FIRST if workspace.data and any(s.kind == "monitor" for s in project.studies.values()) else EDITORS
    editors = [
        Step(page, page, "missing", missing[page].message)
        if page in missing
        else Step(page, page, "done", _HINTS[page])
        for page in order
        if page in shown
    ]
    if order is _MODEL_FIRST and not project.responses:
        hint = "Import the controller's model, or paste its gains. Without them, the data must hold a step test."
        editors = [Step(s.key, s.title, "ready", hint) if s.key == "Responses" else s for s in editors]
    studies = [_study_step(workspace, name, blocks[name], name in running) for name in project.studies]
    # A model needs only the roles, so it comes before any limit or price.
    models = [step for step, study in zip(studies, project.studies.values(), strict=True) if study.kind == "identify"]
    early = sum(step.key in EDITORS[:2] for step in editors)
    state: State = "stale" if any(map(workspace.is_stale, workspace.results)) else "ready"
    results = [
        Step(page, page, state, _HINTS[page])
        if workspace.results
        else Step(page, page, "missing", "Run a study first.")
        for page in ("Overview", "Report")
    ]
    if project.actions or any(name in workspace.results for name in monthly_studies(project)):
        results.append(Step("Follow-up", "Follow-up", "ready", _HINTS["Follow-up"]))
    return [*editors[:early], *models, *editors[early:], *(step for step in studies if step not in models), *results]


def study_title(project: Project, name: str) -> str:
    """Its own name is added only where its kind does not tell it from the others."""
    kind = project.studies[name].kind
    alone = sum(study.kind == kind for study in project.studies.values()) == 1
    return KINDS[kind].short_title if alone else f"{KINDS[kind].short_title}: {name}"


def _study_step(workspace: Workspace, name: str, blocks: list[Problem], running: bool) -> Step:
    key, title = ("study", name), study_title(workspace.project, name)
    if running:
        return Step(key, title, "running", "You can go on working meanwhile.")
    if name in workspace.results and not workspace.is_stale(name):
        return Step(key, title, "done", "Its tabs have the details.")
    if blocks:
        return Step(key, title, "missing", "The list above says what it still needs.")
    if name in workspace.results:
        return Step(key, title, "stale", "Its inputs have changed since it was run.")
    return Step(key, title, "ready", "The settings that are there suit most projects.")
