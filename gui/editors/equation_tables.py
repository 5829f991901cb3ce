"""The tables of the equation editor: which rows and columns each has."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from core.project.base import SECONDS_PER, KeyPath, Part
from core.project.description import Economics, Project
from core.project.editing import unused_name, with_entry_renamed, with_symbol_renamed
from core.project.equations import Algebraic, PlantOutput, PlantState, State
from core.project.system import System
from core.project.variables import Disturbance, Input, Output
from gui.widgets.binding import Binding, among, bound
from gui.widgets.grid import Rows


@dataclass(frozen=True)
class EquationTable:
    title: str
    tip: str
    path: KeyPath
    usual_name: str
    blank: Any
    cells: Callable[[Project, KeyPath], Sequence[Binding]]

    def names(self, project: Project) -> list[str]:
        return list(project.value_at(self.path))

    def rows(self, project: Project) -> Rows:
        return [[self._name(name), *self.cells(project, (*self.path, name))] for name in self.names(project)]

    def with_row_added(self, project: Project) -> Project:
        taken = [*System.model_of(project).names, *project.outputs, *self.names(project)]
        name = unused_name(self.usual_name, taken, separator="")
        discrete = System.model_of(project).discrete and self.path[-1] == "states"
        return project.edited({(*self.path, name): {"next": name} if discrete else self.blank})

    def renamed(self, project: Project, old: str, new: str | None) -> Project:
        """A plant's entry is matched to the model's by name, so renaming it must leave the formulas alone."""
        if self.path[0] == "plant":
            return with_entry_renamed(project, self.path, old, new)
        return with_symbol_renamed(project, str(self.path[0]), old, new)

    def _name(self, name: str) -> Binding:
        def write(project: Project, new: str | None) -> Project:
            return self.renamed(project, name, new or name)

        tip = "Use letters, digits and _. Formulas write any other name in square brackets."
        return Binding((*self.path, name, "name"), "Name", "text", tip, read=lambda project: name, write=write)


def _keys(part: type[Part], *keys: str) -> Callable[[Project, KeyPath], list[Binding]]:
    def cells(project: Project, row: KeyPath) -> list[Binding]:
        dynamics = "next" if project.value_at((*row, "next")) is not None else "rate"
        units = {"off_spec_cost": f"{project.economics.currency}/h"}
        bindings = [bound(part, row, dynamics if key == "rate" else key, units.get(key, "")) for key in keys]
        return [_formula(b) if b.path[-1] in ("rate", "next", "equation", "zero") else b for b in bindings]

    return cells


def _formula(binding: Binding) -> Binding:
    """An emptied formula stays as empty text: without its key, the row would change its meaning or vanish."""
    return replace(binding, kind="equation", write=lambda project, text: project.edited({binding.path: text or ""}))


def _unit(row: KeyPath) -> Binding:
    return Binding(("units", row[-1]), "Unit", "text", "A label: nothing is converted.")


def _parameter(project: Project, row: KeyPath) -> list[Binding]:
    return [Binding(row, "Value", "number", write=lambda p, value: p.edited({row: value or 0.0})), _unit(row)]


def _equation(project: Project, row: KeyPath) -> list[Binding]:
    return [_formula(Binding(row, "Equation", "equation", "It may use any name here, in any order.")), _unit(row)]


def objective_rows(project: Project) -> Rows:
    key = "cost" if project.economics.profit is None else "profit"

    def with_sense(project: Project, new: str | None) -> Project:
        formula = project.value_at(("economics", key)) or ""
        return project.edited({("economics", key): None, ("economics", new or key): formula})

    senses = {"cost": "Cost, to minimise", "profit": "Profit, to maximise"}
    sense = Binding(("economics", "sense"), "Aim", "choice", "", senses, read=lambda project: key, write=with_sense)
    formula = bound(Economics, ("economics",), key, label=f"Formula ({project.cost_unit})")
    periods = {None: "time unit", **among(SECONDS_PER)}
    return [[sense, _formula(formula), bound(Economics, ("economics",), "per", choices=periods)]]


_LIMITS = ("unit", "nominal", "min", "max")
_STATE_KEYS = (
    "rate",
    *_LIMITS,
    "process_noise",
    "measurement_noise",
    "measured",
    "noise_correlation",
    "backoff",
    "off_spec_cost",
    "tag",
)
MODEL_TABLES = [
    EquationTable(
        "States", "What accumulates: a concentration, a level.", ("states",), "x", {}, _keys(State, *_STATE_KEYS)
    ),
    EquationTable(
        "Inputs", "What the controller moves.", ("inputs",), "u", {}, _keys(Input, *_LIMITS, "backoff", "tag")
    ),
    EquationTable("Parameters", "Named constants.", ("parameters",), "k", 1.0, _parameter),
    EquationTable(
        "Equations",
        "Named values, such as a reaction rate. For a dead time, write delay(flow, 2.5).",
        ("equations",),
        "r",
        "",
        _equation,
    ),
    EquationTable(
        "Algebraic",
        "Optional: values that a balance fixes and no formula gives outright, such as a pH.",
        ("algebraic",),
        "z",
        {"zero": ""},
        _keys(Algebraic, "zero", *_LIMITS, "backoff", "off_spec_cost"),
    ),
    EquationTable(
        "Outputs",
        "Optional: what is measured or limited besides the states.",
        ("outputs",),
        "y",
        {"equation": ""},
        _keys(Output, "equation", "unit", "min", "max", "measurement_noise", "backoff", "off_spec_cost"),
    ),
    EquationTable(
        "Disturbances",
        "Optional: values that drift at random about their mean, such as a feed. A measured one is fed forward.",
        ("disturbances",),
        "d",
        {"mean": 1.0, "measured": False},
        _keys(Disturbance, "unit", "mean", "noise", "noise_correlation", "measured"),
    ),
]
PLANT_TABLES = [
    EquationTable(
        "Parameters",
        "Values that replace the model's of the same name, and new ones.",
        ("plant", "parameters"),
        "k",
        1.0,
        _parameter,
    ),
    EquationTable(
        "Equations",
        "Equations that replace the model's of the same name, and new ones.",
        ("plant", "equations"),
        "r",
        "",
        _equation,
    ),
    EquationTable(
        "Algebraic",
        "Algebraic values that replace the model's of the same name, and new ones.",
        ("plant", "algebraic"),
        "z",
        {"zero": ""},
        _keys(Algebraic, "zero", "unit", "nominal"),
    ),
    EquationTable(
        "States",
        "Optional: if there are any, they replace all the model's states.",
        ("plant", "states"),
        "x",
        {},
        _keys(PlantState, "rate", "unit", "nominal"),
    ),
    EquationTable(
        "Outputs",
        "How the plant gives each output, where the model's formula does not fit it.",
        ("plant", "outputs"),
        "y",
        {"equation": ""},
        _keys(PlantOutput, "equation"),
    ),
]
