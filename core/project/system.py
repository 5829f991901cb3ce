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
from core.project.equations import Algebraic, Dynamics, Integration, State
from core.project.expressions import CONSTANTS, ExpressionError, Node, parse, spelled
from core.project.problems import Problem
from core.project.variables import Disturbance, Input, Output

MAX_STATES = 200
_MOST = {"states": MAX_STATES, "inputs": 50, "equations": 2000, "algebraic": 100}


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
    """`definitions` are the equations and those outputs that are not just another name's value.

    `zeros` has the formula that each of the `algebraic` values holds at zero.
    """

    states: dict[str, State]
    inputs: dict[str, Input]
    disturbances: dict[str, Disturbance]
    outputs: dict[str, Output]
    parameters: dict[str, float]
    equations: dict[str, Written]
    algebraic: dict[str, Algebraic]
    zeros: dict[str, Written]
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
            project.algebraic,
            {name: Written(("algebraic", name, "zero"), keys.zero) for name, keys in project.algebraic.items()},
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

    def with_algebraic_outputs(self, limited_only: bool = False) -> "System":
        """Algebraic values are shown, and their limits held, as outputs of the same name."""
        outputs, measurements = dict(self.outputs), dict(self.measurements)
        for name, keys in self.algebraic.items():
            if name in outputs:
                outputs[name] = _within(outputs[name], keys.low, keys.high)
            elif not limited_only or keys.min is not None or keys.max is not None:
                outputs[name] = Output(**keys.model_dump(exclude={"zero"}))
                measurements[name] = Written(("algebraic", name), spelled(name))
        return replace(self, outputs=outputs, measurements=measurements)

    def with_changing(self, parameters: dict[str, bool]) -> "System":
        """These parameters as disturbances, which a simulation can change. Each is measured or not."""
        sources = {name: Disturbance(mean=self.parameters[name], measured=seen) for name, seen in parameters.items()}
        constant = {name: value for name, value in self.parameters.items() if name not in sources}
        return replace(self, parameters=constant, disturbances=self.disturbances | sources)

    def with_values(self, values: dict[str, float]) -> "System":
        """Other values of parameters, and other means of disturbances."""
        sources = {n: d.model_copy(update={"mean": values.get(n, d.mean)}) for n, d in self.disturbances.items()}
        return replace(self, parameters={n: values.get(n, v) for n, v in self.parameters.items()}, disturbances=sources)

    def is_told_of(self, name: str) -> bool:
        """Whether a controller would know of a change: in a measured disturbance, or in what only the cost uses."""
        if name in self.disturbances:
            return self.disturbances[name].measured
        return name not in self.used_names([*self.dynamics.values(), *self.measurements.values()])

    def with_limits_on_readings(self) -> "System":
        """An output that reads a state takes its limits too. A low limit of zero only keeps a model physical."""
        outputs = dict(self.outputs)
        for name, read_by in self.measured_names().items():
            if state := self.states.get(name):
                outputs[read_by] = _within(outputs[read_by], state.low or -math.inf, state.high)
        return replace(self, outputs=outputs)

    def plant(self, project: Project) -> "System":
        """This model with the project's plant laid over it, without the equations that the plant does not use."""
        plant = project.plant
        own = {*plant.parameters, *plant.equations, *plant.algebraic, *plant.states}
        system = replace(
            self,
            parameters={n: v for n, v in self.parameters.items() if n not in own} | plant.parameters,
            equations={n: w for n, w in self.equations.items() if n not in own}
            | {name: Written(("plant", "equations", name), text) for name, text in plant.equations.items()},
            algebraic={n: keys for n, keys in self.algebraic.items() if n not in own} | plant.algebraic,
            zeros={n: w for n, w in self.zeros.items() if n not in own}
            | {n: Written(("plant", "algebraic", n, "zero"), keys.zero) for n, keys in plant.algebraic.items()},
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
            if state not in (*system.states, *system.equations, *system.algebraic, output)
            and (written := system.measurements[output]).path[0] == "plant"
        }
        system = replace(system, equations=system.equations | aliases)
        used = system.used_names() | {*plant.equations, *plant.algebraic}
        return replace(
            system,
            equations={name: w for name, w in system.equations.items() if name in used},
            algebraic={name: keys for name, keys in system.algebraic.items() if name in used},
            zeros={name: w for name, w in system.zeros.items() if name in used},
        )

    def measured_names(self) -> dict[str, str]:
        """For each state, equation or algebraic value that an output simply reads, that output."""
        plain = {
            output: re.fullmatch(r"\s*(?:(\w+)|\[([^\]]+)\])\s*", w.text) for output, w in self.measurements.items()
        }
        names = {match[1] or match[2]: output for output, match in plain.items() if match}
        return {name: output for name, output in names.items() if name in (*self.states, *self.equations, *self.zeros)}

    @property
    def definitions(self) -> dict[str, Written]:
        given = {*self.varying, *self.parameters, *self.equations}
        return self.equations | {name: w for name, w in self.measurements.items() if name not in given}

    @property
    def varying(self) -> list[str]:
        return [*self.states, *self.inputs, *self.disturbances, *self.algebraic]

    @property
    def formulas(self) -> list[Written]:
        tables = (self.dynamics, self.equations, self.zeros, self.measurements)
        return [*(written for table in tables for written in table.values()), self.objective]

    @property
    def names(self) -> list[str]:
        return [*self.varying, *self.parameters, *self.definitions, *CONSTANTS]

    def used_names(self, roots: list[Written] | None = None, stop_at: frozenset[str] = frozenset()) -> set[str]:
        """All that the formulas in `roots` depend on, however indirectly. By default, that the system does."""
        roots = roots or [*self.dynamics.values(), *self.measurements.values(), self.objective]
        return self.needed_for(set().union(*map(_names_in, roots)), stop_at)

    def needed_for(self, names: set[str], stop_at: frozenset[str] = frozenset()) -> set[str]:
        """These names, and all that they depend on."""
        formulas, used, fresh = self.definitions | self.zeros, set[str](), names
        while fresh:
            used |= fresh
            fresh = {
                found for name in (fresh - stop_at) & formulas.keys() for found in _names_in(formulas[name])
            } - used
        return used

    def evaluation_order(self) -> list[str]:
        definitions = self.definitions
        graph = {name: sorted(_names_in(written) & definitions.keys()) for name, written in definitions.items()}
        return list(TopologicalSorter(graph).static_order())

    def faults(self) -> list[Fault]:
        known, found = set(self.names), []
        for written in self.formulas:
            try:
                if node := next((node for node in parse(written.text).names() if node.text not in known), None):
                    reason = f"unknown name '{node.text}'.{suggestion(node.text, known)}".rstrip(".")
                    found.append(Fault(written, reason, node.start, node.end))
                elif node := self._varying_time(parse(written.text)):
                    reason = "a dead time must be constant: a number, or a formula of parameters"
                    found.append(Fault(written, reason, node.start, node.end))
            except ExpressionError as error:
                found.append(Fault(written, str(error), error.start, error.end))
        found += [
            Fault(written, f"it does not depend on {name}, so it cannot give its value", 0, len(written.text))
            for name, written in self.zeros.items()
            if not found and name not in self.used_names([written])
        ]
        try:
            self.evaluation_order()
        except CycleError as error:
            cycle = error.args[1][::-1]
            for name, needed in pairwise(cycle):
                if name in self.outputs and self.definitions[name].text == spelled(name):
                    found.append(Fault(self.definitions[name], "it needs an equation"))
                    continue
                node = next(node for node in parse(self.definitions[name].text).names() if node.text == needed)
                reason = (
                    f"circular definition: {' needs '.join(cycle[:12])}. If that is meant, make {name} an algebraic "
                    f"value that holds '{spelled(name)} - (this formula)' at zero"
                )
                found.append(Fault(self.definitions[name], reason, node.start, node.end))
        return found

    def _varying_time(self, formula: Node) -> Node | None:
        return next((time for time, names in self._dead_times(formula) if names & set(self.varying)), None)

    def _dead_times(self, formula: Node) -> list[tuple[Node, set[str]]]:
        times = (delay.parts[1] for delay in formula.of_kind("delay"))
        return [(time, self.needed_for({node.text for node in time.names()})) for time in times]

    def dead_time_names(self) -> set[str]:
        return {name for w in self.formulas for _, names in self._dead_times(parse(w.text)) for name in names}

    def name_clashes(self) -> Iterator[str]:
        tables = (self.states, self.inputs, self.disturbances, self.parameters, self.equations, self.algebraic)
        yield from (name for name, count in Counter(n for table in tables for n in table).items() if count > 1)
        for name, written in self.measurements.items():
            if any(name in table for table in tables) and written.text.strip() not in (name, spelled(name)):
                yield name


def _within(output: Output, low: float, high: float) -> Output:
    limits = {"min": max(low, output.low), "max": min(high, output.high)}
    return output.model_copy(update={name: value for name, value in limits.items() if math.isfinite(value)})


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
    for table, limit in _MOST.items():
        size = max(len(getattr(project, table)), len(getattr(project.plant, table, ())))
        if size > limit:
            return [
                Problem(
                    (table,),
                    f"The model has {size:,} {table.replace('algebraic', 'algebraic values')}; the limit is {limit:,}.",
                )
            ]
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
