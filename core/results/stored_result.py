"""All that a study found, as it is saved and as JSON gives it."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from pydantic import field_validator

from core.results.blocks import BarChart, Block, Chart, Record, Section, Table
from core.results.ledger import ACTIONABLE, FROM_TODAY
from core.results.price_line import PriceLine
from core.results.records import Action, Basis, Choice, ChoiceKey, Investment, LeftOut, Origin, Step, Verdict
from core.results.sums import DearestLimit, Sum
from core.sentences import Amount

_ACTION_KEYS_IN_JSON = {"text", "money_per_hour", "since"}


class StoredResult(Record):
    """A study's answer. `to_json` gives every figure at full precision.

    `headline` is the answer in a sentence or two, and `money_label` says what `money_per_hour` is the money
    of. `recoverable_per_hour` is the part of it that acting could win, where that is not all of it.
    `range_note` says how sure it is, or why there is no `money_range`. `findings` are facts worth
    knowing. `warnings` are reasons to doubt this result, and `caveats` are the method's own limits, in a
    manager's words. `assumptions` and `method` close the report.

    `highlights` and the small table `glance` stand on the first page.

    `verdict` says how far the figure can be trusted, and `remedies` what would settle the `verdict_reasons`.
    It is None in a result that was saved before there were verdicts.

    `ledger` has every amount that the result's sentences and tables were worded from, and `prices` are what
    those amounts rest on. The `sums` lead from the one to the other, and `model` shows the plant's model.
    """

    kind: str
    headline: str
    money_label: str
    money_per_hour: float | None
    money_range: tuple[float, float] | None = None
    recoverable_per_hour: float | None = None
    investment: Investment | None = None
    basis: Basis | None = None
    choices: Sequence[Choice] = ()
    next_step: Step | None = None
    range_note: str = ""
    actions_basis: str = ""
    actions: Sequence[Action] = ()
    highlights: Sequence[str] = ()
    glance: Table | None = None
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
    verdict: Verdict | None = None
    verdict_reasons: Sequence[str] = ()
    remedies: Sequence[str] = ()
    left_out: Sequence[LeftOut] = ()
    ledger: Sequence[Amount] = ()
    prices: Sequence[PriceLine] = ()
    sums: Sequence[Sum] = ()
    dearest_limit: DearestLimit | None = None
    model: Sequence[Block] = ()

    @field_validator("figures")
    @classmethod
    def _plain_figures(cls, figures: dict[str, Any]) -> dict[str, Any]:
        return {name: jsonable(value) for name, value in figures.items()}

    def to_json(self) -> dict[str, Any]:
        """What `loopworth run --json` prints for this study."""
        hourly = self.money_per_hour
        summary = {
            "kind": self.kind,
            "verdict": self.verdict,
            "verdict_reasons": self.verdict_reasons,
            "money_per_hour": hourly,
            "money_per_year": None if hourly is None else hourly * self.origin.hours_per_year,
            "money_range": self.money_range,
            "actionable_per_hour": self.recoverable_per_hour,
            "actionable_range": self.recoverable_range,
            "currency": self.origin.currency,
            "headline": self.headline,
            "actions": [action.model_dump(include=_ACTION_KEYS_IN_JSON) for action in self.actions],
            "choices": [choice.model_dump() for choice in self.choices],
            "findings": [*self.highlights, *self.findings],
            "warnings": self.warnings,
            "caveats": self.caveats,
            "remedies": self.remedies,
            "left_out": [stretch.model_dump() for stretch in self.left_out],
        }
        step = {"next_step": jsonable(self.next_step.model_dump())} if self.next_step else {}
        return jsonable(summary) | self.figures | step

    @property
    def model_cells(self) -> dict[str, dict[str, dict[str, Any]]]:
        """The responses that were identified, by output and source, as a project states them."""
        older = self.figures.get("responses", {}) if "standard_errors" in self.figures else {}
        cells: dict[str, dict[str, dict[str, Any]]] = self.figures.get("model", older)
        return cells

    @property
    def is_a_model(self) -> bool:
        """Its answer is a model for other studies, and never money."""
        return self.kind in ("identify", "calibrate")

    def entry(self, name: str) -> Amount | None:
        """The ledger's amount of this name."""
        return next((amount for amount in self.ledger if amount.name == name), None)

    def is_ideal(self, choice: ChoiceKey | None) -> bool:
        """Whether the choice is a controller that cannot be bought."""
        return self.kind == "benchmark" and choice == "project"

    @property
    def sheets(self) -> list[Section]:
        return [section for section in self.sections if section.is_sheet]

    @property
    def further_reasons(self) -> list[str]:
        """The verdict's reasons that the headline does not give."""
        return [reason for reason in self.verdict_reasons if reason not in self.headline]

    @property
    def further_remedies(self) -> list[str]:
        """Those that are not already the actions."""
        return [remedy for remedy in self.remedies if all(remedy != action.text for action in self.actions)]

    @property
    def other_warnings(self) -> list[str]:
        """Those that are not already the verdict's reasons."""
        return [warning for warning in self.warnings if warning not in self.verdict_reasons]

    @property
    def spans_zero(self) -> bool:
        return self.money_range is not None and self.money_range[0] < 0 < self.money_range[1]

    @property
    def has_opening_gain(self) -> bool:
        return self.entry(FROM_TODAY) is not None

    @property
    def recoverable_range(self) -> tuple[float, float] | None:
        """None in a result that was saved before it had one."""
        actionable = self.entry(ACTIONABLE)
        return actionable.range if actionable else None


def jsonable(value: Any) -> Any:
    """Plain lists, dicts and numbers, with None for NaN and infinity, which JSON cannot hold."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(name): jsonable(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [jsonable(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
