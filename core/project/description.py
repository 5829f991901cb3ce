"""The whole description of a project, and edits to it."""

from typing import Any, Literal

from pydantic import ConfigDict

from core.project.actions import ListedAction
from core.project.base import SECONDS_PER, DateText, KeyPath, Name, Number, Part, TimeUnit, key, validated
from core.project.controllers import Controller
from core.project.data_source import DataSource
from core.project.equations import Algebraic, Fitted, Formula, ModelSettings, Plant, State
from core.project.loops import LoopTags
from core.project.responses import Response
from core.project.variables import Disturbance, Input, Limited, Output, Variable

FORMAT = 1


class Economics(Part):
    currency: str = key("$", "Currency", "The symbol or code shown with money.", max_length=12)
    hours_per_year: Number = key(
        8000.0, "Hours a year", "Operating hours that turn money per hour into money a year.", gt=0, le=8784
    )
    backoff: Number = key(
        1.96,
        "Back-off",
        "Standard deviations kept from each limit. 1.96 accepts 2.5 % of samples beyond it, 3 accepts 0.1 %.",
        ge=0,
        le=10,
    )
    cost: Formula | None = key(None, "Cost", "What the unit loses per time unit, as a formula.")
    profit: Formula | None = key(
        None, "Profit", "What it earns; instead of a cost. Without an equation model, its slopes are the prices."
    )
    paper_units: bool = key(
        False, "Prices are only relative", "As in a paper's example. Results then lead with percentages."
    )
    per: TimeUnit | None = key(None, "Per", "The time unit of the cost or profit, if it is not the project's.")
    price_source: str = key("", "Source of the prices", "Who gave them, or in which document.", max_length=200)
    price_date: DateText = key("", "Date of the prices", "When they held, such as 2026-03-01.", max_length=60)

    @property
    def price_note(self) -> str:
        """The source and the date of the prices, as far as they are stated."""
        return ", ".join(filter(None, (self.price_source, self.price_date)))


class ReportSettings(Part):
    company: str = key("", "Company", "Printed at the head of the report.", max_length=200)
    author: str = key("", "Author", "Printed at the head of the report.", max_length=200)
    conclusions: str = key("", "Your conclusions", "What you make of the figures. It goes on page one.")
    logo: str | None = key(None, "Logo", "A PNG or JPEG file, relative to the project file.")
    paper: Literal["A4", "Letter"] = key("A4", "Paper", "The page size.")
    length: Literal["full", "summary"] = key("full", "Length", "The full report, or a summary of two pages.")
    leave_out: tuple[str, ...] = key((), "Studies left out", "Studies that the report does not show.")
    project_cost: Number | None = key(
        None,
        "Project cost",
        "What the MPC or other improvement would cost. It gives payback and net present value.",
        ge=0,
    )
    set_point_cost: Number | None = key(
        None, "Cost of new set points", "What it would cost to try them and hand them over.", ge=0
    )
    retune_cost: Number | None = key(None, "Cost of retuning", "What retuning the loops would cost.", ge=0)
    feedforward_cost: Number | None = key(
        None, "Cost of feedforward", "What adding feedforward to the loops would cost.", ge=0
    )
    discount_percent: Number = key(10.0, "Discount rate (%)", "The yearly cost of capital.", ge=0, le=100)
    years: int = key(5, "Years counted", "How long the gain is taken to last.", ge=1, le=50)


class StudyEntry(Part):
    """A study as written in the file. Its kind checks the other keys: see `core.studies.registry`."""

    model_config = ConfigDict(extra="allow")

    kind: str


class Project(Part):
    """Everything the user states about one plant. Frozen: `edited` gives a changed copy."""

    format: Literal[1] = 1
    title: str = key("Untitled", "Title", "The name of the unit or project, printed on the report.")
    description: str = key("", "Description", "What the unit is and where its figures come from.")
    time_unit: TimeUnit = key("min", "Time unit", "The unit of the sample time, lags and dead times.")
    sample_time: Number | None = key(
        None, "Sample time", "Time between samples. Taken from the data when absent.", ge=1e-9
    )
    economics: Economics = Economics()
    outputs: dict[Name, Output] = {}
    inputs: dict[Name, Input] = {}
    disturbances: dict[Name, Disturbance] = {}
    responses: dict[Name, dict[Name, Response]] = {}
    responses_file: str | None = key(
        None,
        "Model file",
        "A DMCplus .mdl file, relative to the project file. It gives the responses that are not typed.",
    )
    states: dict[Name, State] = {}
    parameters: dict[Name, Number] = {}
    equations: dict[Name, Formula] = {}
    algebraic: dict[Name, Algebraic] = {}
    units: dict[Name, str] = {}
    model: ModelSettings = ModelSettings()
    calibration: dict[Name, Fitted] = {}
    plant: Plant = Plant()
    controllers: dict[Name, Controller] = {}
    loops: dict[Name, LoopTags] = {}
    data: DataSource = DataSource()
    studies: dict[Name, StudyEntry] = {}
    actions: tuple[ListedAction, ...] = ()
    report: ReportSettings = ReportSettings()

    def plain(self) -> dict[str, Any]:
        return {"format": self.format, **super().plain()}

    def edited(self, changes: dict[KeyPath, Any]) -> "Project":
        """A copy with each path set to its value; None removes the key.

        For example `project.edited({("outputs", "top", "min"): 95.0})`.
        """
        values = self.plain()
        for path, value in changes.items():
            table: Any = values
            steps: tuple[Any, ...] = path
            for step in steps[:-1]:
                table = table[step] if isinstance(table, list) else table.setdefault(step, {})
            last = steps[-1]
            if value is not None:
                table[last] = value
            elif isinstance(table, list) or last in table:
                del table[last]
        return validated(Project, values)

    def value_at(self, path: KeyPath) -> Any:
        """The value at a path, defaults included; None if there is none."""
        value: Any = self
        for step in path:
            if isinstance(value, dict):
                value = value.get(step)
            elif isinstance(step, int):
                value = value[step] if value and step < len(value) else None
            else:
                value = getattr(value, step, None)
        return value

    @property
    def seconds_per_unit(self) -> float:
        return SECONDS_PER[self.time_unit]

    @property
    def units_per_hour(self) -> float:
        return SECONDS_PER["h"] / self.seconds_per_unit

    @property
    def cost_to_hourly(self) -> float:
        """What turns an equation model's cost into money per hour."""
        return SECONDS_PER["h"] / SECONDS_PER[self.economics.per or self.time_unit]

    @property
    def cost_unit(self) -> str:
        return f"{self.economics.currency}/{self.economics.per or self.time_unit}"

    @property
    def limited(self) -> dict[str, Limited]:
        """Outputs, then inputs: the order of every vector over both."""
        return {**self.outputs, **self.inputs}

    @property
    def variables(self) -> dict[str, Variable]:
        return {**self.outputs, **self.inputs, **self.disturbances}

    def role_of(self, name: str) -> str:
        """The table that holds a variable: 'outputs', 'inputs' or 'disturbances'."""
        return next(role for role in ROLES if name in getattr(self, role))

    def tag_of(self, name: str) -> str:
        return self.variables[name].tag or name

    def backoff_of(self, name: str) -> float:
        """The standard deviations that a variable keeps from its limits."""
        backoff = self.limited[name].backoff
        return self.economics.backoff if backoff is None else backoff

    def off_spec_cost_of(self, name: str) -> float:
        """Per hour beyond a limit. Zero where that has no price, and where there is no limit."""
        output = self.outputs.get(name)
        has_limit = output and (output.min, output.max) != (None, None)
        return (output.off_spec_cost or 0.0) if output and has_limit else 0.0

    def price_source_of(self, name: str) -> str:
        """Where a variable's price comes from, and when: its own source, or else that of all the prices."""
        return self.limited[name].price_source or self.economics.price_note

    def is_integrating(self, output: str) -> bool:
        row = self.responses.get(output, {})
        return self.outputs[output].integrating or any(cell.integrating for cell in row.values())


ROLES: dict[str, type[Variable]] = {"outputs": Output, "inputs": Input, "disturbances": Disturbance}
