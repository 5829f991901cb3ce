"""A monthly study's result beside those of the periods before it."""

import math
from dataclasses import dataclass
from typing import Any, Literal

from core.cycle.advice import gist
from core.cycle.gain import gain_between
from core.cycle.periods import monthly_studies, uses_all_data
from core.cycle.profit import LEAST_DAYS, profit_record
from core.economics.period_difference import Difference
from core.errors import InputError
from core.ranges import Range
from core.results.records import Span
from core.results.result import Result
from core.storage.workspace import Workspace

Direction = Literal["up", "down", "no clear change", "unknown"]

# Chosen: a run that shares more than this of a period is another try at that period, and not the one before it.
_MOST_OVERLAP = 0.1


@dataclass(frozen=True)
class Trend:
    """`runs` has the last run of each period, the newest first. There are at least two.

    `profit_change` is what the unit earned in the newest period over the one before, where the data has both.
    """

    study: str
    runs: tuple[Result, ...]
    profit_change: Difference | None = None

    @property
    def now(self) -> Result:
        return self.runs[0]

    @property
    def last(self) -> Result:
        return self.runs[1]

    @property
    def change(self) -> float | None:
        """Of the figure, per hour. None unless both have one, in the same currency."""
        if self.now.money_per_hour is None or self.last.money_per_hour is None:
            return None
        if self.now.origin.currency != self.last.origin.currency:
            return None
        return self.now.money_per_hour - self.last.money_per_hour

    @property
    def change_range(self) -> Range | None:
        """The two errors are taken as independent. What they share would cancel, so this errs on the wide side."""
        if self.change is None or self.now.money_range is None or self.last.money_range is None:
            return None
        widths = [high - low for low, high in (self.now.money_range, self.last.money_range)]
        half_range = math.hypot(*widths) / 2
        return self.change - half_range, self.change + half_range

    @property
    def direction(self) -> Direction:
        """A change counts if it exceeds the figures' ranges, or if the profit has clearly gone the other way."""
        if self.change is None:
            return "unknown"
        is_clear = self.change_range is not None and _excludes_zero(self.change_range)
        profit = self.clear_profit_change
        is_borne_out = profit is not None and profit.per_hour * self.change < 0
        if not (is_clear or is_borne_out):
            return "no clear change"
        return "up" if self.change > 0 else "down"

    @property
    def clear_profit_change(self) -> Difference | None:
        profit = self.profit_change
        return profit if profit and _excludes_zero(profit.bounds) else None

    @property
    def inputs_changed(self) -> bool:
        """Whether more than the data and the period differ."""
        return _set_up(self.now) != _set_up(self.last)

    @property
    def new_advice(self) -> list[str]:
        return _advice_only_in(self.now, self.last)

    @property
    def dropped_advice(self) -> list[str]:
        return _advice_only_in(self.last, self.now)


def _excludes_zero(bounds: Range) -> bool:
    low, high = bounds
    return low > 0 or high < 0


def _set_up(result: Result) -> dict[str, Any]:
    description = result.origin.description
    settings = {key: value for key, value in description.get("studies", {}).items() if key != "period"}
    return description | {"studies": settings, "data": None}


def _advice_only_in(result: Result, other: Result) -> list[str]:
    """A withheld result's actions only say what would settle it, so nothing can be read from comparing them."""
    if "withheld" in (result.verdict, other.verdict):
        return []
    others_gists = {gist(action.text) for action in other.actions}
    return [action.text for action in result.actions if gist(action.text) not in others_gists]


def trends_of(workspace: Workspace) -> list[Trend]:
    trends = []
    for study in monthly_studies(workspace.project):
        if study not in workspace.results:
            continue
        grows = uses_all_data(workspace.project, study)
        runs = [workspace.results[study].model_copy(update={"traces": ()})]
        while before := _run_before(runs[-1], workspace.earlier.get(study, ()), grows):
            runs.append(before)
        if len(runs) > 1:
            profit_change = None if grows else _profit_change(workspace, runs[0].origin.period, runs[1].origin.period)
            trends.append(Trend(study, tuple(runs), profit_change))
    return trends


def _profit_change(workspace: Workspace, now: Span | None, last: Span | None) -> Difference | None:
    if not (workspace.data and now and last):
        return None
    try:
        record = profit_record(workspace.project, workspace.data)
    except InputError:
        return None
    later = record.usable(now.start, now.end)
    earlier = record.usable(last.start, last.end) & ~later
    if min(record.days(later), record.days(earlier)) < LEAST_DAYS:
        return None
    return gain_between(record, earlier, later)


def _run_before(result: Result, earlier: tuple[Result, ...], grows: bool) -> Result | None:
    """The newest run of the latest period before the result's. A study that `grows` uses all the data each time."""
    period = result.origin.period
    if period is None:
        return None
    ends_before = period.end if grows else period.start + _MOST_OVERLAP * (period.end - period.start)
    ends = [run.origin.period.end if run.origin.period else math.inf for run in earlier]
    if ends_in_time := [end for end in ends if end < ends_before]:
        return earlier[ends.index(max(ends_in_time))]
    # An earlier release kept no period. Its run was of other data, if the data has changed since.
    undated = (run for run in earlier if run.origin.period is None and run.kind == result.kind)
    return next((run for run in undated if run.origin.data_fingerprint != result.origin.data_fingerprint), None)
