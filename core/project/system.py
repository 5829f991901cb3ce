"""A model or a plant as one set of named formulas."""

import math
import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from graphlib import TopologicalSorter
from typing import TypeVar

from core.project.base import KeyPath
from core.project.description import Project
from core.project.equations import Algebraic, Dynamics, Integration, Plant, State
from core.project.expressions import CONSTANTS, Node, parse, spelled
from core.project.faults import faults_of
from core.project.problems import Problem, model_key_problems, model_size_problem
from core.project.variables import Disturbance, Input, Output
from core.project.written import Fault, Written

Entry = TypeVar("Entry")
_ONE_NAME = re.compile(r"\s*(?:(?P<plain>\w+)|\[(?P<bracketed>[^\]]+)\])\s*")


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
        objective_path = ("economics", "profit" if maximised else "cost")
        return cls(
            states=project.states,
            inputs=project.inputs,
            disturbances=project.disturbances,
            outputs=project.outputs,
            parameters=project.parameters,
            equations=_equations(project.equations),
            algebraic=project.algebraic,
            zeros=_zeros(project.algebraic),
            dynamics=_dynamics(project.states),
            measurements={
                name: Written(("outputs", name, "equation"), output.equation or spelled(name))
                for name, output in project.outputs.items()
            },
            objective=Written(objective_path, economics.profit or economics.cost or ""),
            maximised=maximised,
            discrete=_is_discrete(project.states),
            integration=project.model.integration,
            sample_time=project.sample_time or 1.0,
        )

    def with_states_as_outputs(self) -> "System":
        """A model that names no outputs measures its states."""
        if self.outputs:
            return self
        outputs = {
            name: Output(unit=state.unit, measurement_noise=state.measurement_noise)
            for name, state in self.states.items()
            if state.measured
        }
        measurements = {name: Written(("states", name), spelled(name)) for name in outputs}
        return replace(self, outputs=outputs, measurements=measurements)

    def with_algebraic_outputs(self, limited_only: bool = False) -> "System":
        """Algebraic values are shown, and their limits held, as outputs of the same name."""
        outputs = dict(self.outputs)
        measurements = dict(self.measurements)
        for name, keys in self.algebraic.items():
            if name in outputs:
                cost = outputs[name].off_spec_cost or keys.off_spec_cost
                outputs[name] = _within(outputs[name], keys.low, keys.high).model_copy(update={"off_spec_cost": cost})
            elif not limited_only or keys.min is not None or keys.max is not None:
                outputs[name] = Output(**keys.model_dump(exclude={"zero"}))
                measurements[name] = Written(("algebraic", name), spelled(name))
        return replace(self, outputs=outputs, measurements=measurements)

    def with_changing(self, parameters: dict[str, bool]) -> "System":
        """These parameters as disturbances, which a simulation can change. Each is measured or not."""
        sources = {name: Disturbance(mean=self.parameters[name], measured=seen) for name, seen in parameters.items()}
        return replace(self, parameters=_without(self.parameters, sources), disturbances=self.disturbances | sources)

    def with_values(self, values: dict[str, float]) -> "System":
        """Other values of parameters, and other means of disturbances."""
        parameters = {name: values.get(name, value) for name, value in self.parameters.items()}
        disturbances = {
            name: source.model_copy(update={"mean": values.get(name, source.mean)})
            for name, source in self.disturbances.items()
        }
        return replace(self, parameters=parameters, disturbances=disturbances)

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
        system = self._with_formulas_of(plant)._with_states_of(plant)
        system = replace(system, equations=system.equations | self._stand_ins(system))
        used = system.used_names() | {*plant.equations, *plant.algebraic}
        unused = {*system.equations, *system.algebraic} - used
        return replace(
            system,
            equations=_without(system.equations, unused),
            algebraic=_without(system.algebraic, unused),
            zeros=_without(system.zeros, unused),
        )

    def _with_formulas_of(self, plant: Plant) -> "System":
        redefined = {*plant.parameters, *plant.equations, *plant.algebraic, *plant.states}
        measurements = {
            name: Written(("plant", "outputs", name, "equation"), output.equation)
            for name, output in plant.outputs.items()
        }
        return replace(
            self,
            parameters=_without(self.parameters, redefined) | plant.parameters,
            equations=_without(self.equations, redefined) | _equations(plant.equations, "plant"),
            algebraic=_without(self.algebraic, redefined) | plant.algebraic,
            zeros=_without(self.zeros, redefined) | _zeros(plant.algebraic, "plant"),
            measurements=self.measurements | measurements,
            integration=plant.integration,
        )

    def _with_states_of(self, plant: Plant) -> "System":
        """A state without a typical value takes that of the model's state of the same name."""
        if not plant.states:
            return self
        states = {}
        for name, state in plant.states.items():
            nominal = state.nominal
            if nominal is None and name in self.states:
                nominal = self.states[name].nominal
            states[name] = State(unit=state.unit, nominal=nominal)
        dynamics = _dynamics(plant.states, "plant")
        return replace(self, states=states, dynamics=dynamics, discrete=_is_discrete(plant.states))

    def _stand_ins(self, plant: "System") -> dict[str, Written]:
        """The cost may name a model state that the plant lacks. There, the output that measures it stands for it."""
        stand_ins = {}
        for state, output in self.measured_names().items():
            path = plant.measurements[output].path
            if path[0] == "plant" and state not in (*plant.states, *plant.equations, *plant.algebraic, output):
                stand_ins[state] = Written(path, spelled(output))
        return stand_ins

    def measured_names(self) -> dict[str, str]:
        """For each state, equation or algebraic value that an output simply reads, that output."""
        readers = {}
        for output, written in self.measurements.items():
            if match := _ONE_NAME.fullmatch(written.text):
                readers[match["plain"] or match["bracketed"]] = output
        modelled = {*self.states, *self.equations, *self.zeros}
        return {name: output for name, output in readers.items() if name in modelled}

    @property
    def definitions(self) -> dict[str, Written]:
        given = {*self.varying, *self.parameters, *self.equations}
        return self.equations | _without(self.measurements, given)

    @property
    def varying(self) -> list[str]:
        return [*self.states, *self.inputs, *self.disturbances, *self.algebraic]

    @property
    def formulas(self) -> list[Written]:
        tables = (self.dynamics, self.equations, self.zeros, self.measurements)
        return [written for table in tables for written in table.values()] + [self.objective]

    @property
    def names(self) -> list[str]:
        return [*self.varying, *self.parameters, *self.definitions, *CONSTANTS]

    def used_names(self, roots: list[Written] | None = None, stop_at: frozenset[str] = frozenset()) -> set[str]:
        """All that the formulas in `roots` depend on, however indirectly. By default, that the system does."""
        roots = roots or [*self.dynamics.values(), *self.measurements.values(), self.objective]
        return self.needed_for({name for written in roots for name in written.names()}, stop_at)

    def needed_for(self, names: set[str], stop_at: frozenset[str] = frozenset()) -> set[str]:
        """These names, and all that they depend on. The formulas of those in `stop_at` are not followed."""
        formulas = self.definitions | self.zeros
        needed = set(names)
        to_follow = list(names)
        while to_follow:
            name = to_follow.pop()
            if name in formulas and name not in stop_at:
                further = formulas[name].names() - needed
                needed |= further
                to_follow += further
        return needed

    def needed_by(self, formula: Node) -> set[str]:
        return self.needed_for({node.text for node in formula.names()})

    def evaluation_order(self) -> list[str]:
        """Each definition after those that it uses. Raises `graphlib.CycleError` if there is no such order."""
        definitions = self.definitions
        graph = {name: sorted(written.names() & definitions.keys()) for name, written in definitions.items()}
        return list(TopologicalSorter(graph).static_order())

    def faults(self) -> list[Fault]:
        return faults_of(self)

    def dead_time_names(self) -> set[str]:
        """All that any dead time depends on."""
        times = [time for written in self.formulas for time in parse(written.text).dead_times()]
        return set().union(*map(self.needed_by, times))

    def name_clashes(self) -> Iterator[str]:
        """An output may share its name only with what it reads."""
        uses = Counter([*self.states, *self.inputs, *self.disturbances])
        uses.update([*self.parameters, *self.equations, *self.algebraic])
        yield from (name for name, count in uses.items() if count > 1)
        for name, written in self.measurements.items():
            if name in uses and written.text.strip() not in (name, spelled(name)):
                yield name


def _without(table: Mapping[str, Entry], names: Collection[str]) -> dict[str, Entry]:
    return {name: entry for name, entry in table.items() if name not in names}


def _within(output: Output, low: float, high: float) -> Output:
    limits = {"min": max(low, output.low), "max": min(high, output.high)}
    return output.model_copy(update={name: value for name, value in limits.items() if math.isfinite(value)})


def _equations(texts: Mapping[str, str], *owner: str) -> dict[str, Written]:
    return {name: Written((*owner, "equations", name), text) for name, text in texts.items()}


def _zeros(algebraic: Mapping[str, Algebraic], *owner: str) -> dict[str, Written]:
    return {name: Written((*owner, "algebraic", name, "zero"), keys.zero) for name, keys in algebraic.items()}


def _dynamics(states: Mapping[str, Dynamics], *owner: str) -> dict[str, Written]:
    return {name: _motion((*owner, "states", name), state) for name, state in states.items()}


def _motion(path: KeyPath, state: Dynamics) -> Written:
    if state.next is None:
        return Written((*path, "rate"), state.rate or "")
    return Written((*path, "next"), state.next)


def _is_discrete(states: Mapping[str, Dynamics]) -> bool:
    return any(state.next is not None for state in states.values())


def model_problems(project: Project) -> list[Problem]:
    """All that keeps the project's equation model from being built."""
    if problem := model_size_problem(project):
        return [problem]
    return [*model_key_problems(project), *system_problems(System.model_of(project))]


def system_problems(system: System) -> list[Problem]:
    clashes = [Problem(("states",), f"The name '{name}' is defined twice.") for name in system.name_clashes()]
    return clashes + [fault.problem() for fault in system.faults()]
