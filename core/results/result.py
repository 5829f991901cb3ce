"""The result of one study."""

import math
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from pydantic import field_validator

from core.project.description import Project
from core.results.blocks import BarChart, Block, Chart, Record, Section, Table
from core.results.change import Change
from core.results.formatting import days_between, money, money_ends, money_range, number, percent
from core.results.ledger import ACTIONABLE, FROM_TODAY, HEADLINE
from core.results.price_line import PriceLine
from core.results.rounding import PARTS_TOLERANCE, Rounding, Stage
from core.results.sums import DearestLimit, Sum
from core.sentences import Amount

Verdict = Literal["firm", "rough", "withheld"]
ChoiceKey = Literal["set_points", "retune", "feedforward", "project"]
VERDICT_TITLES = {"firm": "Firm", "rough": "Rough", "withheld": "Withheld", None: "Not judged"}
_MEANINGS = {
    "firm": "Nothing was found that speaks against this {0}.",
    "rough": "Take this {0} as a guide only.",
    "withheld": "The evidence does not support a {0}.",
    None: "This result was saved by an earlier version. Run it again to have it judged.",
}
_ACTION_KEYS_IN_JSON = {"text", "money_per_hour", "since"}


class Action(Record):
    """Something to do, with what it adds to the actions before it. `since` is when the fault that it mends began.

    The first page gives its `title` and its `changes`, or the whole `text` if it has no title. `choice` is the one
    whose cost pays for it, and is None in a result of an earlier release. `is_next_step` marks the move to make now,
    whose money and verdict are those of `Step`. One that goes `beyond_the_data` is never firm.
    """

    text: str
    money_per_hour: float | None = None
    since: float | str | None = None
    title: str = ""
    changes: Sequence[Change] = ()
    choice: ChoiceKey | None = None
    money_range: tuple[float, float] | None = None
    is_next_step: bool = False
    beyond_the_data: bool = False


class Investment(Record):
    """What a project would earn, where part of the headline money needs none. `note` says so.

    Only results that were saved in format 1 have one. Later ones have their choices.
    """

    money_per_hour: float
    money_range: tuple[float, float] | None = None
    note: str


class Choice(Record):
    """One thing that the site can do. Its money is over today, and it `adds` to the cheaper choices before it."""

    key: ChoiceKey
    title: str
    money_per_hour: float
    adds_per_hour: float
    adds_range: tuple[float, float] | None = None


class Step(Record):
    """The move to make now, with what that move alone earns and how far that figure can be trusted."""

    set_points: dict[str, float]
    money_per_hour: float
    money_range: tuple[float, float] | None
    verdict: Verdict
    verdict_reasons: Sequence[str] = ()


class Basis(Record):
    """What amounts are given as a share of, where prices are only relative. `name` follows 'of'."""

    per_hour: float
    name: str

    @classmethod
    def of(cls, project: Project, per_hour: float, name: str) -> "Basis | None":
        return cls(per_hour=abs(per_hour), name=name) if project.economics.paper_units and per_hour else None

    def share(self, per_hour: float, digits: int = 2) -> str:
        return percent(per_hour / self.per_hour, digits)

    def shares(self, low: float, high: float) -> tuple[str, str]:
        """The two ends of a range, with one more digit where they would read alike."""
        digits = 3 if self.share(low) == self.share(high) else 2
        return self.share(low, digits), self.share(high, digits)


class LeftOut(Record):
    """A stretch that screening removed. Its ends are dates, or times in the project's unit."""

    start: float | str
    end: float | str
    tags: Sequence[str]
    reason: str


class Span(Record):
    """A stretch of the data, in the `unit` of its time axis. Without one, its ends are seconds since 1970."""

    start: float
    end: float
    unit: str = ""

    @property
    def dated(self) -> bool:
        return not self.unit

    @property
    def text(self) -> str:
        if not self.dated:
            return f"{number(self.start, 6)} to {number(self.end, 6)} {self.unit}"
        return days_between(self.start, self.end)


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
    period: Span | None = None
    data: str = ""


class Result(Record):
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
    def verdict_meaning(self) -> str:
        unpriced = self.money_per_hour is None and self.verdict != "withheld"
        subject = "model" if self.is_a_model else "result" if unpriced else "figure"
        return _MEANINGS[self.verdict].format(subject)

    @property
    def further_reasons(self) -> list[str]:
        """The verdict's reasons that the headline does not give."""
        return [reason for reason in self.verdict_reasons if reason not in self.headline]

    @property
    def further_remedies(self) -> list[str]:
        """Those that are not already the actions."""
        return [remedy for remedy in self.remedies if all(remedy != action.text for action in self.actions)]

    @property
    def actions_title(self) -> str:
        return "What would settle it" if self.verdict == "withheld" and not self.next_step else "What to do"

    @property
    def spans_zero(self) -> bool:
        return self.money_range is not None and self.money_range[0] < 0 < self.money_range[1]

    @property
    def rounding(self) -> Rounding:
        """A gain that is shown ahead of the figure is no part of it, so nothing is added up there."""
        figure = self.money_per_hour
        # A result of the first release has no ledger.
        ledger = self.ledger or [Amount(HEADLINE, figure or 0.0, self.money_range)]
        apart = Rounding(self.origin.currency, self.origin.hours_per_year, ledger)
        if figure is None or self.has_opening_gain:
            return apart
        if self.choices:
            return apart.with_stages(figure, self._stages())
        parts = [action.money_per_hour for action in self.actions if action.money_per_hour is not None]
        return apart.with_parts(self.recoverable_per_hour or figure, parts)

    def _stages(self) -> list[Stage]:
        """New set points come in two: the next step, and the rest of the way."""
        stages = [Stage(choice.money_per_hour, choice.adds_per_hour) for choice in self.choices]
        if self.next_step:
            step = self.next_step.money_per_hour
            stages.append(Stage(step, step, is_choice=False))
            whole_ways = (choice.money_per_hour for choice in self.choices if choice.key == "set_points")
            stages += [Stage(whole_way, whole_way - step, is_choice=False) for whole_way in whole_ways]
        return stages

    def money_text(self, yearly: bool) -> str:
        """The headline money, rounded to suit its range."""
        if self.money_per_hour is None:
            return "No figure"
        if yearly:
            return f"{self.yearly_amount(self.money_per_hour)} a year"
        low, high = self.money_range or (0.0, 0.0)
        doubt = min((high - low) / 2, abs(self.money_per_hour))
        return f"{money(self.money_per_hour, self.origin.currency, doubt)} an hour"

    def tile(self, yearly: bool) -> tuple[str, str]:
        """What stands in large type, and what under it. Where the figure is rough, its range leads."""
        if self.money_per_hour is None:
            return "No figure", ""
        if self.basis and yearly and self.verdict == "rough" and self.money_range:
            return self.worth_range(named=False), f"of {self.basis.name}"
        if self.basis and yearly:
            span = f", range {self.worth_range(named=False)}" if self.money_range else ""
            return self.basis.share(self.money_per_hour), f"of {self.basis.name}{span}"
        figure = self.money_text(yearly)
        bounds = self.range_text(yearly)
        if self.verdict != "rough":
            return figure, f"range {bounds}" if bounds else "no range"
        if not bounds:
            return f"Roughly {figure}", "no range"
        middle = "cannot be told from zero" if self.spans_zero else f"most likely about {figure}"
        return f"{bounds} {'a year' if yearly else 'an hour'}", middle

    @property
    def has_opening_gain(self) -> bool:
        return self.entry(FROM_TODAY) is not None

    @property
    def opening_tile(self) -> tuple[str, str, str] | None:
        """The label, figure and remark of a gain that is shown ahead of the study's own figure."""
        gain = self.entry(FROM_TODAY)
        if gain is None:
            return None
        remark = f"of {self.basis.name}" if self.basis else "by the equations"
        if gain.range:
            remark += f", range {self.worth_range(gain.range, named=False)}"
        return "Moving to the optimum", self.worth(gain.per_hour, named=False), remark

    def yearly_amount(self, per_hour: float, about: str = "") -> str:
        """Any of this result's amounts, a year, as it is printed everywhere."""
        return self.rounding.text(per_hour, about)

    def worth_in_table(self, per_hour: float) -> str:
        """Without 'a year', or without saying of what it is a share: the column's heading does that."""
        return self.basis.share(per_hour) if self.basis else self.yearly_amount(per_hour)

    def worth(self, per_hour: float, about: str = "", named: bool = True) -> str:
        """An amount in a sentence. Unless `named`, a share does not say of what."""
        if self.basis is None:
            return f"{self.yearly_amount(per_hour, about)} a year"
        return about + self.basis.share(per_hour) + (f" of {self.basis.name}" if named else "")

    def range_ends(self, bounds: tuple[float, float] | None = None, named: bool = True) -> tuple[str, str]:
        """The two ends of a range in a sentence, by default the headline's. The second says of what period."""
        low, high = bounds or self.money_range or (0.0, 0.0)
        if self.basis:
            start, end = self.basis.shares(low, high)
            return start, f"{end} of {self.basis.name}" if named else end
        start, end = money_ends((low, high), self.origin.currency, self.origin.hours_per_year)
        return start, f"{end} a year"

    def worth_range(self, bounds: tuple[float, float] | None = None, named: bool = True) -> str:
        return " to ".join(self.range_ends(bounds, named))

    @property
    def recoverable_range(self) -> tuple[float, float] | None:
        """None in a result that was saved before it had one."""
        actionable = self.entry(ACTIONABLE)
        return actionable.range if actionable else None

    @property
    def recoverable_remark(self) -> str:
        bounds = self.recoverable_range
        return f"range {self.worth_range(bounds, named=False)}" if bounds and self.recoverable_per_hour else ""

    @property
    def recoverable_text(self) -> str:
        return self.worth(self.recoverable_per_hour, named=False) if self.recoverable_per_hour else "Nothing"

    def action_money(self, action: Action) -> str:
        if action.money_per_hour is None:
            return ""
        return f"({self.worth(action.money_per_hour, 'about ' if self.verdict == 'rough' else '', named=False)})"

    def action_line(self, action: Action) -> str:
        return f"{action.text} {self.action_money(action)}".strip()

    @property
    def actions_note(self) -> str:
        """What their amounts mean, and why they add up to more than the headline, if they do."""
        total = sum(action.money_per_hour or 0.0 for action in self.actions)
        hourly = self.money_per_hour or 0.0
        if total <= 0:
            return ""
        if self.has_opening_gain or total <= hourly + PARTS_TOLERANCE * abs(hourly):
            return self.actions_basis
        return (
            "The actions add up to more than the figure above. That figure is net of gains from other causes, and two "
            f"actions may win the same money. {self.actions_basis}"
        ).strip()

    @property
    def other_warnings(self) -> list[str]:
        """Those that are not already the verdict's reasons."""
        return [warning for warning in self.warnings if warning not in self.verdict_reasons]

    def range_text(self, yearly: bool) -> str:
        if self.money_range is None:
            return ""
        hours = self.origin.hours_per_year if yearly else 1.0
        return money_range(self.money_range, self.origin.currency, hours)


def jsonable(value: Any) -> Any:
    """Plain lists, dicts and numbers, with None for NaN and infinity, which JSON cannot hold."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(name): jsonable(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [jsonable(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
