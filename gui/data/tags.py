"""The list of tags, with their statistics and the role that each plays."""

import re
from collections.abc import Sequence
from functools import partial

from core.data.dataset import Dataset, Tag
from core.errors import InputError
from core.project.base import KeyPath
from core.project.description import Project
from core.project.editing import unused_name, with_new_variable, with_role, with_variable_renamed
from core.results.formatting import number
from gui.editors.variables import ROLE_TIP, ROLE_TITLES
from gui.widgets.binding import Binding, among, fixed
from gui.widgets.grid import Rows

_UNUSED = "Not used"
_SETPOINT_OF = "Set point of "


def variable_of(project: Project, data: Dataset, tag: Tag) -> str | None:
    return next((name for name in project.variables if data.find(project.tag_of(name)) is tag), None)


def tag_rows(project: Project, data: Dataset) -> Rows:
    users = {id(data.find(project.tag_of(name))): project.role_of(name) for name in project.variables}
    users |= {id(data.find(o.setpoint_tag)): _SETPOINT_OF + n for n, o in project.outputs.items() if o.setpoint_tag}
    choices = {None: _UNUSED} | ROLE_TITLES | among(_SETPOINT_OF + name for name in project.outputs)
    rows: list[Sequence[Binding | None]] = []
    described = any(tag.description for tag in data.tags)
    for tag in data.tags:
        role = Binding(
            ("tags", tag.name), "Role", "choice", ROLE_TIP, choices,
            read=partial(lambda role, project: role, users.get(id(tag))), write=partial(_with_tag_role, data, tag),
        )  # fmt: skip
        figures = tag.statistics
        rows.append(
            [
                fixed("Tag", tag.name, tag.description),
                role,
                fixed("Description", tag.description) if described else None,
                fixed("Unit", tag.unit),
                *(
                    fixed(key.capitalize(), number(figures[key], 5 if key != "std" else 3))
                    for key in ("mean", "std", "min", "max")
                ),
                fixed("Good", f"{figures['good']:,}", "Usable stored values."),
                fixed(
                    "Bad",
                    f"{figures['bad']:,}",
                    "Empty or bad values. They are left out, never read as zero.",
                ),
            ]
        )
    return rows


def _with_tag_role(data: Dataset, tag: Tag, project: Project, role: str | None) -> Project:
    name = variable_of(project, data, tag)
    if name and role in ROLE_TITLES:
        return with_role(project, name, role)
    if name and role == _SETPOINT_OF + name:
        raise InputError(f"{tag.name} cannot be its own set point.")
    if name:
        project = with_variable_renamed(project, name, None)
    changes: dict[KeyPath, str | None] = {
        ("outputs", output, "setpoint_tag"): None
        for output, keys in project.outputs.items()
        if keys.setpoint_tag and data.find(keys.setpoint_tag) is tag
    }
    if role and role not in ROLE_TITLES:
        changes["outputs", role.removeprefix(_SETPOINT_OF), "setpoint_tag"] = tag.name
    project = project.edited(changes)
    if role not in ROLE_TITLES:
        return project
    keys = {"tag": tag.name, "unit": tag.unit}
    if role == "outputs" and (setpoint := _setpoint_beside(data, tag)):
        keys["setpoint_tag"] = setpoint.name
    mode = data.find(re.sub(r"(?i)(op|mv|out|co)$", "MODE", tag.short_name))
    if role == "inputs" and mode and mode is not tag and mode.states:
        keys["mode_tag"] = mode.name
    return with_new_variable(project, unused_name(tag.short_name[:190], project.variables), role, keys, has_data=True)


def _setpoint_beside(data: Dataset, tag: Tag) -> Tag | None:
    """FIC101.SP or FIC101.SV, for FIC101.PV."""
    stem = re.sub(r"(?i)pv$", "", tag.short_name)
    return next(filter(None, (data.find(stem + end) for end in ("SP", "SV", ".SP", "_SP"))), None)
