"""The result of one study."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from pydantic import field_validator

from core.results.blocks import BarChart, Block, Chart, Record, Section, Table
from core.results.formatting import money, money_range


class Action(Record):
    """Something to do, with what it adds to the actions before it."""

    text: str
    money_per_hour: float | None = None


class Investment(Record):
    """What a project would earn, where part of the headline money needs none. `note` says so."""

    money_per_hour: float
    money_range: tuple[float, float] | None = None
    note: str


class Origin(Record):
    """What it takes to tell whether a result is stale, and to reproduce it."""

    inputs_fingerprint: str = ""
    data_fingerprint: str = ""
    version: str = ""
    finished: str = ""
    seed: int | None = None
    currency: str = "$"
    hours_per_year: float = 8000.0
    description: dict[str, Any] = {}


class Result(Record):
    """A study's answer. `to_json` gives every figure at full precision.

    `headline` is the answer in a sentence or two, and `money_label` says what `money_per_hour` is the money
    of. `recoverable_per_hour` is the part of it that acting could win, where that is not all of it.
    `range_note` says how sure it is, or why there is no `money_range`. `findings` are facts worth
    knowing. `warnings` are reasons to doubt this result, and `caveats` are the method's own limits, in a
    manager's words. `assumptions` and `method` close the report.
    """

    kind: str
    headline: str
    money_label: str
    money_per_hour: float | None
    money_range: tuple[float, float] | None = None
    recoverable_per_hour: float | None = None
    investment: Investment | None = None
    range_note: str = ""
    actions: Sequence[Action] = ()
    findings: Sequence[str] = ()
    warnings: Sequence[str] = ()
    caveats: Sequence[str] = ()
    assumptions: Sequence[str] = ()
    method: str = ""
    chart: Chart | BarChart | None = None
    sections: Sequence[Section] = ()
    what_ifs: Sequence[Block] = ()
    traces: Sequence[Table] = ()
    figures: dict[str, Any] = {}
    origin: Origin = Origin()

    @field_validator("figures")
    @classmethod
    def _plain_figures(cls, figures: dict[str, Any]) -> dict[str, Any]:
        return {name: jsonable(value) for name, value in figures.items()}

    def to_json(self) -> dict[str, Any]:
        """What `loopworth run --json` prints for this study."""
        hourly = self.money_per_hour
        summary = {
            "kind": self.kind,
            "money_per_hour": hourly,
            "money_per_year": None if hourly is None else hourly * self.origin.hours_per_year,
            "money_range": self.money_range,
            "currency": self.origin.currency,
            "headline": self.headline,
            "actions": [action.model_dump() for action in self.actions],
            "findings": self.findings,
            "warnings": self.warnings,
            "caveats": self.caveats,
        }
        return jsonable(summary) | self.figures

    def money_text(self, yearly: bool) -> str:
        """The headline money, rounded to suit its range."""
        if self.money_per_hour is None:
            return "No figure"
        factor = self.origin.hours_per_year if yearly else 1.0
        spread = self.money_range and factor * (self.money_range[1] - self.money_range[0]) / 2
        amount = money(factor * self.money_per_hour, self.origin.currency, spread)
        return f"{amount} {'a year' if yearly else 'an hour'}"

    def yearly_amount(self, per_hour: float) -> str:
        """Another of this result's figures, a year, rounded as the headline is."""
        hours, size = self.origin.hours_per_year, abs(per_hour)
        spread = self.money_range and min((self.money_range[1] - self.money_range[0]) / 2, size)
        return money(hours * per_hour, self.origin.currency, spread and hours * spread)

    def action_money(self, action: Action) -> str:
        return "" if action.money_per_hour is None else f"({self.yearly_amount(action.money_per_hour)} a year)"

    def range_text(self, yearly: bool) -> str:
        if self.money_range is None:
            return ""
        factor = self.origin.hours_per_year if yearly else 1.0
        return money_range(self.money_range, self.origin.currency, factor)


def jsonable(value: Any) -> Any:
    """Plain lists, dicts and numbers, with None for NaN and infinity, which JSON cannot hold."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(name): jsonable(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [jsonable(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
