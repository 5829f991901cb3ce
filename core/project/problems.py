"""What is missing or doubtful in a description, found before a study runs."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass

from core.errors import listed, suggestion
from core.project.base import KeyPath
from core.project.controllers import PiLoop
from core.project.description import Project
from core.project.equations import Dynamics
from core.project.variables import Limited
from core.sentences import Prose, mentions, say

# Chosen: a larger equation model would keep a desktop computer's optimiser busy for too long.
MAX_STATES = 200
_MOST_ENTRIES = {"states": MAX_STATES, "inputs": 50, "equations": 2000, "algebraic": 100}


@dataclass(frozen=True)
class Problem:
    """`path` leads to the key to mend. One that is not `blocking` lets the study run, with a warning."""

    path: KeyPath
    sentence: Prose
    blocking: bool = True

    @property
    def message(self) -> str:
        return str(self.sentence)


def variable_problems(project: Project) -> Iterator[Problem]:
    """Contradictions that no study can live with."""
    uses = Counter([*project.outputs, *project.inputs, *project.disturbances])
    for name, count in uses.items():
        if count > 1:
            yield Problem((project.role_of(name), name), f"More than one variable is named '{name}'.")
    for name, variable in project.limited.items():
        if variable.low > variable.high:
            yield Problem(
                (project.role_of(name), name, "min"),
                f"The low limit of {name} ({variable.low:g}) is above its high limit ({variable.high:g}).",
            )
        yield from _transform_problems((project.role_of(name), name), name, variable)
    sources = [*project.inputs, *project.disturbances]
    for output, row in project.responses.items():
        if output not in project.outputs:
            hint = suggestion(output, project.outputs)
            yield Problem(("responses", output), f"responses.{output}: there is no such output.{hint}")
        if unknown := [source for source in row if source not in sources]:
            yield Problem(
                ("responses", output),
                f"responses.{output}: there is no input or disturbance named {listed(unknown)}."
                + suggestion(unknown[0], sources),
            )


def _transform_problems(path: KeyPath, name: str, variable: Limited) -> Iterator[Problem]:
    if variable.transform == "table" and not variable.transform_table:
        yield Problem((*path, "transform_table"), f"{name} is to be transformed by a table: give its pairs.")
    if variable.transform == "log" and variable.high <= 0:
        yield Problem((*path, "max"), f"{name} takes a logarithm, so its high limit must be above zero.")
    if variable.transform and getattr(variable, "integrating", False):
        yield Problem((*path, "transform"), f"{name} is integrating, and cannot take a transform.")


def input_limit_problems(project: Project, tags_count: bool = False) -> Iterator[Problem]:
    """With `tags_count`, a limit's tag may stand in for its value."""
    missing = []
    for name, variable in project.inputs.items():
        for side in ("min", "max"):
            has_tag = tags_count and getattr(variable, f"{side}_tag")
            if getattr(variable, side) is None and not has_tag:
                missing.append((name, side))
    if missing:
        names = listed(dict.fromkeys(name for name, _ in missing))
        yield Problem(("inputs", *missing[0]), f"Every input needs a low and a high limit; one is missing for {names}.")


def off_spec_problems(project: Project, counted_roles: Collection[str]) -> Iterator[Problem]:
    """For the tables of variables whose time beyond a limit a study does not price."""
    for role in ("outputs", "states", "algebraic"):
        limited = {name: keys for name, keys in getattr(project, role).items() if (keys.min, keys.max) != (None, None)}
        priced = [name for name, keys in limited.items() if keys.off_spec_cost]
        if priced and role not in counted_roles:
            sentence = say("This study does not count the off-spec cost of ", mentions(priced), ".")
            yield Problem((role, priced[0], "off_spec_cost"), sentence, blocking=False)


def loop_problems(project: Project, name: str, loop: PiLoop) -> Iterator[Problem]:
    path = ("controllers", name)
    if loop.output not in project.outputs:
        yield Problem((*path, "output"), f"Loop {name}: there is no output '{loop.output}'.")
    for end, source in (("input", loop.input), ("split_input", loop.split_input)):
        if source is not None and source not in project.inputs:
            yield Problem((*path, end), f"Loop {name}: there is no input '{source}'.")
    measured = [signal for signal, disturbance in project.disturbances.items() if disturbance.measured]
    others = [other for other in project.controllers.values() if isinstance(other, PiLoop)]
    followers = {other.input for other in others if other.feedforward.keys() & project.inputs.keys()}
    for signal, feedforward in loop.feedforward.items():
        at = (*path, "feedforward", signal)
        if signal not in (*measured, *project.inputs):
            yield Problem(at, f"Loop {name} cannot follow '{signal}', which is no input or measured disturbance.")
        elif signal in project.inputs and feedforward.lag:
            yield Problem(at, f"Loop {name}: a ratio to the input {signal} cannot have a lead or a lag.")
        elif signal in followers:
            yield Problem(at, f"Loop {name} cannot follow {signal}, which itself follows an input.")


def model_size_problem(project: Project) -> Problem | None:
    """Of an equation model that is too small or too large to be looked at any further."""
    if not project.states or not project.inputs:
        return Problem(("states",), "This needs an equation model with at least one state and one input.")
    for table, limit in _MOST_ENTRIES.items():
        size = max(len(getattr(project, table)), len(getattr(project.plant, table, ())))
        if size > limit:
            entries = "algebraic values" if table == "algebraic" else table
            return Problem((table,), f"The model has {size:,} {entries}; the limit is {limit:,}.")
    return None


def model_key_problems(project: Project) -> Iterator[Problem]:
    """Those of an equation model that lie outside its formulas."""
    if project.sample_time is None:
        yield Problem(("sample_time",), "An equation model needs a sample time.")
    if project.economics.cost is not None and project.economics.profit is not None:
        yield Problem(("economics", "cost"), "Give a cost or a profit, not both.")
    yield from _mixed_forms(("states",), project.states)
    yield from _mixed_forms(("plant", "states"), project.plant.states)
    for name, state in project.states.items():
        if state.low > state.high:
            yield Problem(("states", name, "min"), f"The low limit of {name} is above its high limit.")
    if unset := [name for name, source in project.disturbances.items() if source.mean is None]:
        yield Problem(("disturbances", unset[0], "mean"), f"Give the mean of {listed(unset)}.")


def _mixed_forms(path: KeyPath, states: Mapping[str, Dynamics]) -> Iterator[Problem]:
    continuous = [name for name, state in states.items() if state.rate is not None]
    discrete = [name for name, state in states.items() if state.next is not None]
    if continuous and discrete:
        message = f"{listed(continuous)} has a rate and {listed(discrete)} a next value. Use one form for all states."
        yield Problem((*path, continuous[0], "rate"), message)
