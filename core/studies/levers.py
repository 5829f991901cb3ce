"""The figures of a project that a what-if can vary, each with a label, a unit and a modest step."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from core.data.dataset import Dataset
from core.economics.marginal_prices import profit_formula
from core.project.base import KeyPath, Part
from core.project.description import Project
from core.studies.registry import kind_of, settings_of

# Chosen: large enough to show above a study's own scatter, and small enough to stay near today's operation.
_STEP_SHARE = 0.1
# Chosen: a limit or mean with nothing to measure its room by may lie far from its zero, so it moves less.
_LONE_LEVEL_SHARE = 0.01
_NOT_LEVERS = (
    "seed",
    "seeds",
    "draws",
    "simulate",
    "nominal",
    "rank",
    "span",
    "share",
    "hours_per_year",
    "step_interval",
    "maintenance_cost",
    "level",
    "gain_error",
    "delay_error",
    "immediate",
)
_TUNING_TABLES = ("controllers", "studies")
_PARAMETER_TABLES = ("parameters", "plant")
_DYNAMICS_KEYS = ("lag", "lag2", "lead", "delay")
_TIME_KEYS = (*_DYNAMICS_KEYS, "integral_time", "derivative_time", "filter_time", "scan_time", "window")
# Values on a variable's own scale, whose zero is arbitrary.
_LEVEL_KEYS = ("min", "max", "mean", "setpoint")


@dataclass(frozen=True)
class Lever:
    """A figure of the project that can be varied. `step` is a modest change of it."""

    path: KeyPath
    label: str
    value: float
    step: float
    unit: str

    @property
    def is_tuning(self) -> bool:
        return self.path[0] in _TUNING_TABLES

    @property
    def is_dynamics(self) -> bool:
        return self.path[-1] in _DYNAMICS_KEYS


def levers_of(project: Project, study: str, data: Dataset | None) -> list[Lever]:
    """The figures in the tables that this kind of study reads."""
    kind = kind_of(project, study)
    tables: dict[KeyPath, Any] = {(table,): getattr(project, table) for table in kind.reads}
    if formula := profit_formula(project):
        tables["parameters",] = {name: value for name, value in project.parameters.items() if name in formula.names()}
    tables["studies", study] = settings_of(project, study)
    tables["controllers",] = {
        name: controller for name, controller in project.controllers.items() if controller.kind in kind.controllers
    }
    levers = []
    for table_path, table in tables.items():
        for path, label, value in _figures_in(table, table_path, ""):
            levers.append(Lever(path, label, value, _step(project, data, path, value), _unit(project, path)))
    return levers


def _figures_in(node: Any, path: KeyPath, title: str) -> Iterator[tuple[KeyPath, str, float]]:
    """The path, label and value of each number in and below a table."""
    if isinstance(node, Part):
        # Settings that only have a default are offered where they tune something, not on every variable.
        offers_defaults = path[0] in (*_TUNING_TABLES, "economics")
        for key, field in type(node).model_fields.items():
            if key not in _NOT_LEVERS and (offers_defaults or key in node.model_fields_set):
                yield from _figures_in(getattr(node, key), (*path, key), field.title or "")
    elif isinstance(node, dict):
        for name, item in node.items():
            yield from _figures_in(item, (*path, name), title)
    elif isinstance(node, int | float) and not isinstance(node, bool):
        yield path, _label(path, title), node


def _label(path: KeyPath, title: str) -> str:
    match path:
        case ("responses", output, source, *_):
            return f"{title} of {source} on {output}"
        case ("parameters", *_):
            return f"Parameter {path[-1]}"
        case ("plant", *_):
            return f"Plant parameter {path[-1]}"
        case ("economics" | "studies", *_):
            return title
        case (_table, variable, "pricing", _key):
            return f"{title} of {variable}" if path[-1] == "price" else f"{title}, for {variable}"
        case (_table, controller, _key, variable, *_):
            return f"{title} of {variable} in {controller}"
    return f"{title} of {path[1]}"


def _unit(project: Project, path: KeyPath) -> str:
    key = str(path[-1])
    if path[0] in _PARAMETER_TABLES:
        return project.units.get(key, "")
    if key in _TIME_KEYS:
        return project.time_unit
    if pricing := project.value_at(path[:3]) if path[2:3] == ("pricing",) else None:
        return f"{project.economics.currency} per {pricing.per or 'unit'}" if key == "price" else str(pricing.flow_unit)
    if key == "off_spec_cost":
        return f"{project.economics.currency}/h"
    variable_unit = _variable_unit(project, path)
    if key == "price":
        return f"{project.economics.currency}/h per {variable_unit or 'unit'}"
    if key.endswith("noise") or key in (*_LEVEL_KEYS, "equal_concern_error"):
        return variable_unit
    return ""


def _variable_unit(project: Project, path: KeyPath) -> str:
    """The unit of the variable whose key this is, if it is one's."""
    match path:
        case (table, name, _key) if table not in _TUNING_TABLES:
            return str(project.value_at((table, name, "unit")) or "")
    return ""


def _step(project: Project, data: Dataset | None, path: KeyPath, value: float) -> float:
    """A tenth of the value. For a limit, a mean or a correlation, a tenth of the room that there is."""
    if path[-1] == "noise_correlation":
        return _STEP_SHARE * (1 - abs(value))
    if path[-1] in _LEVEL_KEYS and path[0] not in _TUNING_TABLES:
        room = _operating_span(project, data, path[:2])
        return _STEP_SHARE * room if room else _LONE_LEVEL_SHARE * abs(value)
    if isinstance(value, int):
        return max(round(_STEP_SHARE * value), 1)
    return _STEP_SHARE * abs(value)


def _operating_span(project: Project, data: Dataset | None, variable_path: KeyPath) -> float:
    """From the lowest to the highest of a variable's limits, its typical value, and its mean, typed or in the data."""
    variable = project.value_at(variable_path)
    typed = [getattr(variable, key, None) for key in ("min", "max", "mean", "nominal")]
    tag = data.find(variable.tag or str(variable_path[-1])) if data else None
    recorded_mean = tag.statistics["mean"] if tag else None
    levels = [level for level in (*typed, recorded_mean) if level is not None]
    return float(np.ptp(levels))
