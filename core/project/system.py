"""A model or a plant as one set of named formulas, and the faults that can be found without computing."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

from core.errors import listed, suggestion
from core.project.base import KeyPath, dotted
from core.project.description import Project
from core.project.equations import Dynamics, Integration, State
from core.project.expressions import CONSTANTS, ExpressionError, parse, spelled
from core.project.problems import Problem
from core.project.variables import Disturbance, Input, Output

MAX_STATES, MAX_INPUTS, MAX_EQUATIONS = 200, 50, 2000


@dataclass(frozen=True)
class Written:
    """A formula and the key that holds it."""

    path: KeyPath
    text: str


@dataclass(frozen=True)
class Fault:
    where: Written
    reason: str
    start: int = 0
    end: int = 0

    def problem(self) -> Problem:
        text = self.where.text
        shown = text if len(text) <= 90 else f"…{text[max(self.start - 40, 0) : self.start + 50]}…"
        quoted = f' In "{shown}", at character {self.start + 1}.' if text.strip() else ""
        ending = "" if self.reason.endswith("?") else "."
        return Problem(self.where.path, f"{dotted(self.where.path)}: {self.reason}{ending}{quoted}")


@dataclass(frozen=True)
class System:
    """`definitions` are the equations and those outputs that are not just another name's value."""

    states: dict[str, State]
    inputs: dict[str, Input]
    disturbances: dict[str, Disturbance]
    outputs: dict[str, Output]
    parameters: dict[str, float]
    equations: dict[str, Written]
    dynamics: dict[str, Written]
    measurements: dict[str, Written]
    objective: Written
    maximised: bool
    discrete: bool
    integration: Integration
    sample_time: float

    @classmethod
    def model_of(cls, project: Project) -> "System":
        economics = project.economics
        maximised = economics.profit is not None
        return cls(
            project.states,
            project.inputs,
            project.disturbances,
            project.outputs,
            project.parameters,
            {name: Written(("equations", name), text) for name, text in project.equations.items()},
            {name: _dynamics(("states", name), state) for name, state in project.states.items()},
            {n: Written(("outputs", n, "equation"), o.equation or spelled(n)) for n, o in project.outputs.items()},
            Written(("economics", "profit" if maximised else "cost"), economics.profit or economics.cost or ""),
            maximised,
            any(state.next is not None for state in project.states.values()),
            project.model.integration,
            project.sample_time or 1.0,
        )

    def with_states_as_outputs(self) -> "System":
        """A model that names no outputs measures its states."""
        if self.outputs:
            return self
        measured = {name: state for name, state in self.states.items() if state.measured}
        outputs = {n: Output(unit=s.unit, measurement_noise=s.measurement_noise) for n, s in measured.items()}
        return replace(self, outputs=outputs, measurements={n: Written(("states", n), spelled(n)) for n in measured})

    def with_limits_on_readings(self) -> "System":
        """An output that reads a state takes its limits too. A low limit of zero only keeps a model physical."""
        outputs = dict(self.outputs)
        for name, read_by in self.measured_names().items():
            if state := self.states.get(name):
                output = outputs[read_by]
                limits = {"min": max(state.low or -math.inf, output.low), "max": min(state.high, output.high)}
                outputs[read_by] = output.model_copy(update={k: v for k, v in limits.items() if math.isfinite(v)})
        return replace(self, outputs=outputs)

    def plant(self, project: Project) -> "System":
        """This model with the project's plant laid over it, without the equations that the plant does not use."""
        plant = project.plant
        own = {*plant.parameters, *plant.equations, *plant.states}
        system = replace(
            self,
            parameters={n: v for n, v in self.parameters.items() if n not in own} | plant.parameters,
            equations={n: w for n, w in self.equations.items() if n not in own}
            | {name: Written(("plant", "equations", name), text) for name, text in plant.equations.items()},
            measurements=self.measurements
            | {n: Written(("plant", "outputs", n, "equation"), o.equation) for n, o in plant.outputs.items()},
            integration=plant.integration,
        )
        if plant.states:
            inherited = {name: state.nominal for name, state in self.states.items()}
            system = replace(
                system,
                states={
                    name: State(unit=s.unit, nominal=inherited.get(name) if s.nominal is None else s.nominal)
                    for name, s in plant.states.items()
                },
                dynamics={name: _dynamics(("plant", "states", name), s) for name, s in plant.states.items()},
                discrete=any(state.next is not None for state in plant.states.values()),
            )
        # The cost may name a model state that an output measures; in the plant that output stands for it.
        aliases = {
            state: Written(written.path, spelled(output))
            for state, output in self.measured_names().items()
            if state not in (*system.states, *system.equations, output)
            and (written := system.measurements[output]).path[0] == "plant"
        }
        system = replace(system, equations=system.equations | aliases)
        used = system.used_names() | set(plant.equations)
        return replace(system, equations={name: w for name, w in system.equations.items() if name in used})

    def measured_names(self) -> dict[str, str]:
        """For each state or equation that an output simply reads, that output."""
        plain = {
            output: re.fullmatch(r"\s*(?:(\w+)|\[([^\]]+)\])\s*", w.text) for output, w in self.measurements.items()
        }
        names = {match[1] or match[2]: output for output, match in plain.items() if match}
        return {name: output for name, output in names.items() if name in self.states or name in self.equations}

    @property
    def definitions(self) -> dict[str, Written]:
        given = {*self.states, *self.inputs, *self.disturbances, *self.parameters, *self.equations}
        return self.equations | {name: w for name, w in self.measurements.items() if name not in given}

    @property
    def names(self) -> list[str]:
        return [*self.states, *self.inputs, *self.disturbances, *self.parameters, *self.definitions, *CONSTANTS]

    def used_names(self, roots: list[Written] | None = None, stop_at: frozenset[str] = frozenset()) -> set[str]:
        """All that the formulas in `roots` depend on, however indirectly. By default, that the system does."""
        definitions, used = self.definitions, set[str]()
        waiting = list(roots or [*self.dynamics.values(), *self.measurements.values(), self.objective])
        while waiting:
            fresh = _names_in(waiting.pop()) - used
            used |= fresh
            waiting += [definitions[name] for name in fresh - stop_at if name in definitions]
        return used

    def evaluation_order(self) -> list[str]:
        definitions = self.definitions
        graph = {name: sorted(_names_in(written) & definitions.keys()) for name, written in definitions.items()}
        return list(TopologicalSorter(graph).static_order())

    def faults(self) -> list[Fault]:
        known, found = set(self.names), []
        for written in [*self.dynamics.values(), *self.equations.values(), *self.measurements.values(), self.objective]:
            try:
                if node := next((node for node in parse(written.text).names() if node.text not in known), None):
                    reason = f"unknown name '{node.text}'.{suggestion(node.text, known)}".rstrip(".")
                    found.append(Fault(written, reason, node.start, node.end))
            except ExpressionError as error:
                found.append(Fault(written, str(error), error.start, error.end))
        try:
            self.evaluation_order()
        except CycleError as error:
            cycle = error.args[1][::-1]
            for name, needed in pairwise(cycle):
                if name in self.outputs and self.definitions[name].text == spelled(name):
                    found.append(Fault(self.definitions[name], "it needs an equation"))
                    continue
                node = next(node for node in parse(self.definitions[name].text).names() if node.text == needed)
                reason = f"circular definition: {' needs '.join(cycle[:12])}"
                found.append(Fault(self.definitions[name], reason, node.start, node.end))
        return found

    def name_clashes(self) -> Iterator[str]:
        tables = (self.states, self.inputs, self.disturbances, self.parameters, self.equations)
        yield from (name for name, count in Counter(n for table in tables for n in table).items() if count > 1)
        for name, written in self.measurements.items():
            if any(name in table for table in tables) and written.text.strip() not in (name, spelled(name)):
                yield name


def _dynamics(table: KeyPath, state: Dynamics) -> Written:
    return Written((*table, "rate"), state.rate or "") if state.next is None else Written((*table, "next"), state.next)


def _names_in(written: Written) -> set[str]:
    try:
        return {node.text for node in parse(written.text).names()}
    except ExpressionError:
        return set()


def model_problems(project: Project) -> list[Problem]:
    """All that keeps the project's equation model from being built."""
    if not project.states or not project.inputs:
        return [Problem(("states",), "This needs an equation model with at least one state and one input.")]
    found = []
    for table, limit in (("states", MAX_STATES), ("inputs", MAX_INPUTS), ("equations", MAX_EQUATIONS)):
        size = max(len(getattr(project, table)), len(getattr(project.plant, table, ())))
        if size > limit:
            return [Problem((table,), f"The model has {size:,} {table}; the limit is {limit:,}.")]
    if project.sample_time is None:
        found.append(Problem(("sample_time",), "An equation model needs a sample time."))
    if project.economics.cost is not None and project.economics.profit is not None:
        found.append(Problem(("economics", "cost"), "Give a cost or a profit, not both."))
    for path, states in ((("states",), project.states), (("plant", "states"), project.plant.states)):
        stepped = [name for name, state in states.items() if state.next is not None]
        if stepped and (rated := [name for name, state in states.items() if state.rate is not None]):
            message = f"{listed(rated)} has a rate and {listed(stepped)} a next value. Use one form for all states."
            found.append(Problem((*path, rated[0], "rate"), message))
    for name, state in project.states.items():
        if state.low > state.high:
            found.append(Problem(("states", name, "min"), f"The low limit of {name} is above its high limit."))
    if unset := [name for name, source in project.disturbances.items() if source.mean is None]:
        found.append(Problem(("disturbances", unset[0], "mean"), f"Give the mean of {listed(unset)}."))
    return found + system_problems(System.model_of(project))


def system_problems(system: System) -> list[Problem]:
    clashes = [Problem(("states",), f"The name '{name}' is defined twice.") for name in system.name_clashes()]
    return clashes + [fault.problem() for fault in system.faults()]
