"""Writes docs/keys.md from the keys' own help: python -m tests.support.make_keys_page"""

from typing import Literal, get_args, get_origin

from core.equations.scenario import Change
from core.project import controllers, description, equations, variables
from core.project.actions import ListedAction
from core.project.data_source import DataSource, PutBack
from core.project.loops import LoopTags
from core.project.responses import Response
from core.resources import MANUAL_FOLDER
from core.studies.monitor.settings import Event, PriceChange
from core.studies.registry import KINDS

INTRODUCTION = """# Project keys

Every key of a [project file](commands.md). Times are in the project's `time_unit`. A period is `[start, end]`.

`[parameters]`, `[equations]` and `[units]` hold a number, a formula or a label for each name, and so do
`[plant.parameters]` and `[plant.equations]`. A controller's weights, penalties and move limits are tables by variable.
"""
TABLES = {
    "At the top": description.Project,
    "`[economics]`": description.Economics,
    "`[outputs.NAME]`": variables.Output,
    "`[inputs.NAME]`": variables.Input,
    "`[outputs.NAME.pricing]` and `[inputs.NAME.pricing]`": variables.Pricing,
    "`[disturbances.NAME]`": variables.Disturbance,
    "`[responses.OUTPUT.INPUT]`": Response,
    "`[loops.NAME]`": LoopTags,
    "`[data]`": DataSource,
    "A line of the data's `put_back`": PutBack,
    "`[states.NAME]`": equations.State,
    "`[algebraic.NAME]` and `[plant.algebraic.NAME]`": equations.Algebraic,
    "`[model]`": equations.ModelSettings,
    "`[calibration.NAME]`, which Use these values writes": equations.Fitted,
    "`[plant]`": equations.Plant,
    "`[plant.states.NAME]`": equations.PlantState,
    "`[plant.outputs.NAME]`": equations.PlantOutput,
    '`[controllers.NAME]`, `kind = "pi"`': controllers.PiLoop,
    "`[controllers.NAME.feedforward.SIGNAL]`": controllers.Feedforward,
    '`[controllers.NAME]`, `kind = "lqg"`': controllers.LqgWeights,
    '`[controllers.NAME]`, `kind = "economic"` or `"tracking"`': controllers.Mpc,
    '`[controllers.NAME]`, `kind = "dmc"`': controllers.LpDmc,
    **{f'`[studies.NAME]`, `kind = "{name}"`': kind.settings for name, kind in KINDS.items()},
    "A line of a monitor's `scenario`": Event,
    "A line of a monitor's `prices`": PriceChange,
    "A line of a noise or offset-free `scenario`": Change,
    "`[[actions]]`": ListedAction,
    "`[report]`": description.ReportSettings,
}


def choices(annotation):
    inner = get_args(annotation)
    return list(inner) if get_origin(annotation) is Literal else [value for part in inner for value in choices(part)]


def row(name, field):
    default = ", ".join(field.default) if isinstance(field.default, tuple) else field.default
    shown = (
        f"{default:g}" if isinstance(default, float) else str(default).lower() if isinstance(default, bool) else default
    )
    shown = "required" if field.is_required() else "" if default in (None, {}) else shown
    options = ", ".join(f"`{value}`" for value in choices(field.annotation))
    return f"| `{name}` | {shown} | {field.description}{f' Values: {options}.' * bool(options)} |\n"


def page():
    text = INTRODUCTION
    for title, table in TABLES.items():
        rows = [row(name, field) for name, field in table.model_fields.items() if field.description]
        text += f"\n## {title}\n\n| Key | Default | Meaning |\n|---|---|---|\n{''.join(rows)}"
    return text


if __name__ == "__main__":
    (MANUAL_FOLDER / "keys.md").write_text(page(), encoding="utf-8")
