"""Edits that touch several keys at once, so that no reference is left dangling."""

import re
from typing import Any

from core.errors import InputError
from core.project.base import KeyPath, validated
from core.project.description import ROLES, Project
from core.project.expressions import TOKEN, spelled
from core.project.responses import Response

_FORMULA_KEYS = ("rate", "next", "equation", "zero", "cost", "profit")
# How those keys of a study, or of an event in its scenario, end that hold a variable's name.
_NAMING_KEYS = ("variable", "source", "parameter", "_x", "_y")


def unused_name(wanted: str, taken: Any, separator: str = " ") -> str:
    """`wanted`, or the first of 'wanted 2', 'wanted 3' and so on that is not in `taken`."""
    name = wanted
    count = 1
    while name in taken:
        count += 1
        name = f"{wanted}{separator}{count}"
    return name


def with_entry_renamed(project: Project, table: KeyPath, old: str, new: str | None) -> Project:
    """Rename one entry of a table, keeping its place. A new name of None removes it."""
    entries: Any = project.plain()
    for step in table:
        entries = entries[step]
    if new != old and new in entries:
        raise InputError(f"The name '{new}' is already in use.")
    return project.edited({table: _rekeyed(entries, old, new)})


def with_variable_renamed(project: Project, old: str, new: str | None) -> Project:
    """Rename a variable everywhere; a new name of None removes it with all that refers to it."""
    return with_symbol_renamed(project, project.role_of(old), old, new)


def with_symbol_renamed(project: Project, table: str, old: str, new: str | None) -> Project:
    """The same for an entry of any table of names: variables, states, parameters, equations and so on."""
    modelled = (*project.states, *project.equations, *project.algebraic)
    if new != old and new in (*project.variables, *project.parameters, *modelled):
        raise InputError(f"There is already a variable named '{new}'.")
    values = project.plain()
    values[table] = _rekeyed(values[table], old, new)
    if table == "outputs" and old in modelled:
        return validated(Project, values)  # it only shared the name of what it measures
    values["units"] = _rekeyed(values.get("units", {}), old, new)
    values["calibration"] = _rekeyed(values.get("calibration", {}), old, new)
    values["plant"] = _per_variable_tables_rekeyed(values.get("plant", {}), old, new)
    if new is not None:
        for owner in (values, values["plant"]):
            _rename_in_formulas(owner, old, new)
        for keys in (*values.get("outputs", {}).values(), *values.get("inputs", {}).values()):
            if keys.get("pricing", {}).get("flow") == old:
                keys["pricing"]["flow"] = new
    return validated(Project, _with_references_moved(values, old, new))


def _rename_in_formulas(owner: dict[str, Any], old: str, new: str) -> None:
    """In place. The `owner` is the project's plain values, or its plant's."""

    def renamed(token: re.Match[str]) -> str:
        return spelled(new) if token.group() in (old, f"[{old}]") else token.group()

    holders = [owner.get("economics", {})]
    for table in ("states", "outputs", "algebraic"):
        holders += owner.get(table, {}).values()
    for holder in holders:
        for key in holder.keys() & _FORMULA_KEYS:
            holder[key] = TOKEN.sub(renamed, holder[key])
    equations = owner.get("equations", {})
    for name, formula in equations.items():
        equations[name] = TOKEN.sub(renamed, formula)


def with_controller_renamed(project: Project, old: str, new: str | None) -> Project:
    """Rename a controller, or remove it if the new name is None, in the studies that name it too."""
    changes: dict[KeyPath, Any] = {}
    for name, study in project.studies.items():
        keys = study.plain()
        if keys.get("controller") == old:
            changes["studies", name, "controller"] = new
        if old in keys.get("controllers", ()):
            controllers = dict.fromkeys(keys["controllers"])
            changes["studies", name, "controllers"] = list(_rekeyed(controllers, old, new))
    return with_entry_renamed(project, ("controllers",), old, new).edited(changes)


def with_role(project: Project, name: str, role: str) -> Project:
    """Give a variable another role, keeping the keys and responses that still apply."""
    old_role = project.role_of(name)
    if role == old_role:
        return project
    values = project.plain()
    keys = values[old_role].pop(name)
    kept_keys = {key: value for key, value in keys.items() if key in ROLES[role].model_fields}
    values.setdefault(role, {})[name] = kept_keys
    responses = values.get("responses", {})
    values = _with_references_moved(values, name, None)
    if "outputs" not in (role, old_role):
        values["responses"] = responses
    return validated(Project, values)


def with_new_variable(project: Project, name: str, role: str, keys: dict[str, Any], has_data: bool) -> Project:
    """Add a variable. With data, its effects are to be identified until they are typed."""
    changes: dict[KeyPath, Any] = {(role, name): keys}
    if has_data and role in ("inputs", "disturbances"):
        changes |= {("responses", output, name): {"identify": True} for output in project.responses}
    return project.edited(changes)


def response_of(project: Project, output: str, source: str, has_data: bool) -> Response | None:
    """What a cell of the matrix says; None for no effect. An absent row is identified, if there is data."""
    if output not in project.responses and has_data:
        return Response(identify=True)
    return project.responses.get(output, {}).get(source)


def _row_of(project: Project, output: str, has_data: bool) -> dict[str, Response]:
    """An output's responses, by source, without the cells that have no effect."""
    cells = {source: response_of(project, output, source, has_data) for source in _sources(project)}
    return {source: cell for source, cell in cells.items() if cell}


def _sources(project: Project) -> list[str]:
    return [*project.inputs, *project.disturbances]


def _goes_without_saying(project: Project, cells: dict[str, Any]) -> bool:
    """A row that is wholly to be identified says no more than an absent one."""
    return all(cells.get(source) == {"identify": True} for source in _sources(project))


def with_response(project: Project, output: str, source: str, cell: dict[str, Any] | None, has_data: bool) -> Project:
    """Set one cell of the matrix, leaving the meaning of the others as it was."""
    cells: dict[str, Any] = dict.fromkeys(_sources(project))
    cells |= {name: response.plain() for name, response in _row_of(project, output, has_data).items()}
    cells[source] = cell
    if _goes_without_saying(project, cells):
        return project.edited({("responses", output): None})
    return project.edited({("responses", output): {name: keys for name, keys in cells.items() if keys is not None}})


def with_model(project: Project, model: dict[str, dict[str, dict[str, Any]]]) -> Project:
    """The project with identified cells, by output and source, wherever it has none that is typed or locked."""
    changes: dict[KeyPath, Any] = {}
    for output, identified in model.items():
        if output not in project.outputs:
            continue
        cells = {}
        for source, cell in _row_of(project, output, has_data=True).items():
            is_replaced = source in identified and (cell.identify or cell.accepted)
            cells[source] = identified[source] if is_replaced else cell.plain()
        changes["responses", output] = cells
    return project.edited(changes)


def without_accepted(project: Project) -> Project:
    """The project with the responses that were accepted from an identification to be identified again."""
    responses = {}
    for output, row in project.responses.items():
        cells = {}
        for source, cell in row.items():
            kept = Response(identify=True, sign=cell.sign) if cell.accepted else cell
            cells[source] = kept.plain()
        if not _goes_without_saying(project, cells):
            responses[output] = cells
    return project.edited({("responses",): responses})


def _with_references_moved(values: dict[str, Any], old: str, new: str | None) -> dict[str, Any]:
    """The controllers, responses and studies follow a variable's new name. Without one, what needs it goes."""
    controllers = {}
    for name, controller in values.get("controllers", {}).items():
        ends = [end for end in ("input", "output") if controller.get(end) == old]
        if controller.get("split_input") == old:
            controller["split_input"] = new
        if new is not None or not ends:
            controllers[name] = _per_variable_tables_rekeyed(controller, old, new) | dict.fromkeys(ends, new)
    rows = _rekeyed(values.get("responses", {}), old, new)
    responses = _per_variable_tables_rekeyed(rows, old, new)
    for study in values.get("studies", {}).values():
        _move_study_references(study, old, new)
    return values | {"responses": responses, "controllers": controllers}


def _move_study_references(study: dict[str, Any], old: str, new: str | None) -> None:
    if new is None and "scenario" in study:
        study["scenario"] = [event for event in study["scenario"] if not _keys_naming(old, event)]
    if "fit" in study:
        study["fit"] = list(_rekeyed(dict.fromkeys(study["fit"]), old, new))
    for holder in (study, *study.get("scenario", [])):
        holder.update(dict.fromkeys(_keys_naming(old, holder), new))


def _keys_naming(name: str, holder: dict[str, Any]) -> list[str]:
    return [key for key, value in holder.items() if key.endswith(_NAMING_KEYS) and value == name]


def _per_variable_tables_rekeyed(table: dict[str, Any], old: str, new: str | None) -> dict[str, Any]:
    return {key: _rekeyed(value, old, new) if isinstance(value, dict) else value for key, value in table.items()}


def _rekeyed(table: dict[str, Any], old: str, new: str | None) -> dict[str, Any]:
    if new is None:
        return {name: value for name, value in table.items() if name != old}
    return {new if name == old else name: value for name, value in table.items()}
