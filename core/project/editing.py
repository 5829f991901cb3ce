"""Edits that touch several keys at once, so that no reference is left dangling."""

from typing import Any

from core.errors import InputError
from core.project.base import KeyPath, validated
from core.project.description import ROLES, Project
from core.project.expressions import TOKEN, spelled
from core.project.responses import Response


def unused_name(wanted: str, taken: Any, separator: str = " ") -> str:
    """`wanted`, or the first of 'wanted 2', 'wanted 3' and so on that is not in `taken`."""
    name, count = wanted, 1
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
    values["plant"] = _per_variable_tables_rekeyed(values.get("plant", {}), old, new)
    if new is not None:
        for owner in (values, values["plant"]):
            _rename_in_formulas(owner, old, new)
    return validated(Project, _with_references_moved(values, old, new))


def _rename_in_formulas(owner: dict[str, Any], old: str, new: str) -> None:
    holders = [entry for table in ("states", "outputs", "algebraic") for entry in owner.get(table, {}).values()]
    holders.append(owner.get("economics", {}))
    places = [(holder, key) for holder in holders for key in ("rate", "next", "equation", "zero", "cost", "profit")]
    for holder, key in places + [(owner["equations"], name) for name in owner.get("equations", {})]:
        if key in holder:
            holder[key] = TOKEN.sub(
                lambda m: spelled(new) if m.group() in (old, f"[{old}]") else m.group(), holder[key]
            )


def with_controller_renamed(project: Project, old: str, new: str | None) -> Project:
    """Rename a controller, or remove it if the new name is None, in the studies that name it too."""
    changes: dict[KeyPath, Any] = {}
    for name, study in project.studies.items():
        keys = study.plain()
        if keys.get("controller") == old:
            changes["studies", name, "controller"] = new
        if old in keys.get("controllers", ()):
            changes["studies", name, "controllers"] = list(_rekeyed(dict.fromkeys(keys["controllers"]), old, new))
    return with_entry_renamed(project, ("controllers",), old, new).edited(changes)


def with_role(project: Project, name: str, role: str) -> Project:
    """Give a variable another role, keeping the keys and responses that still apply."""
    old_role = project.role_of(name)
    if role == old_role:
        return project
    values = project.plain()
    keys = values[old_role].pop(name)
    values.setdefault(role, {})[name] = {k: v for k, v in keys.items() if k in ROLES[role].model_fields}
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


def with_response(project: Project, output: str, source: str, cell: dict[str, Any] | None, has_data: bool) -> Project:
    """Set one cell of the matrix, leaving the meaning of the others as it was."""
    sources = [*project.inputs, *project.disturbances]
    row = {name: response_of(project, output, name, has_data) for name in sources}
    cells = {name: response and response.plain() for name, response in row.items()} | {source: cell}
    if all(cells[name] == {"identify": True} for name in sources):
        return project.edited({("responses", output): None})
    return project.edited({("responses", output): {name: c for name, c in cells.items() if c is not None}})


def with_model(project: Project, model: dict[str, dict[str, dict[str, Any]]]) -> Project:
    """The project with identified cells, by output and source, wherever it has none that is typed or locked."""
    changes: dict[KeyPath, Any] = {}
    for output in filter(project.outputs.__contains__, model):
        row = {name: response_of(project, output, name, True) for name in [*project.inputs, *project.disturbances]}
        changes["responses", output] = {
            name: model[output][name] if name in model[output] and (cell.identify or cell.accepted) else cell.plain()
            for name, cell in row.items()
            if cell
        }
    return project.edited(changes)


def without_accepted(project: Project) -> Project:
    """The project with the responses that were accepted from an identification to be identified again."""
    responses = {}
    for output, row in project.responses.items():
        cells = {name: (Response(identify=True, sign=c.sign) if c.accepted else c).plain() for name, c in row.items()}
        if any(cells.get(name) != {"identify": True} for name in [*project.inputs, *project.disturbances]):
            responses[output] = cells
    return project.edited({("responses",): responses})


def _with_references_moved(values: dict[str, Any], old: str, new: str | None) -> dict[str, Any]:
    controllers = {}
    for name, controller in values.get("controllers", {}).items():
        ends = [end for end in ("input", "output") if controller.get(end) == old]
        if new is not None or not ends:
            controllers[name] = _per_variable_tables_rekeyed(controller, old, new) | dict.fromkeys(ends, new)
    responses = _per_variable_tables_rekeyed(_rekeyed(values.get("responses", {}), old, new), old, new)
    for study in values.get("studies", {}).values():
        events = [
            event for event in study.get("scenario", []) if new is not None or old not in _named_in(event).values()
        ]
        study |= {"scenario": events} if "scenario" in study else {}
        for holder in (study, *events):
            holder |= {key: new for key, name in _named_in(holder).items() if name == old}
    return values | {"responses": responses, "controllers": controllers}


def _named_in(keys: dict[str, Any]) -> dict[str, Any]:
    """Those keys of a study, or of an event in its scenario, that hold a variable's name."""
    naming = ("variable", "source", "parameter", "_x", "_y")
    return {key: value for key, value in keys.items() if key.endswith(naming)}


def _per_variable_tables_rekeyed(table: dict[str, Any], old: str, new: str | None) -> dict[str, Any]:
    return {k: _rekeyed(v, old, new) if isinstance(v, dict) else v for k, v in table.items()}


def _rekeyed(table: dict[str, Any], old: str, new: str | None) -> dict[str, Any]:
    if new is None:
        return {name: value for name, value in table.items() if name != old}
    return {new if name == old else name: value for name, value in table.items()}
