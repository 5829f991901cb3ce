"""Whether the actions that were done have paid.

What an action earned is the unit's mean profit after it, less that before it, at the project's prices and allowing for
the measured disturbances (`gain.py`). Each stretch ends where the next action begins, so no
gain is counted twice. Actions that follow each other too closely to be told apart are checked together.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import Literal

import numpy as np

from core.arrays import Mask
from core.cycle.advice import gist
from core.cycle.gain import gain_between
from core.cycle.profit import HOURS_A_DAY, LEAST_DAYS, ProfitRecord, profit_record
from core.data.dataset import Dataset
from core.economics.period_difference import Difference
from core.errors import InputError
from core.project.actions import ListedAction
from core.project.description import Project
from core.results.formatting import percent
from core.results.records import Verdict
from core.results.verdict import Doubt, judged
from core.sentences import Amount, Mention, Prose, say

Finding = Literal["verified", "lost money", "not shown", "not checked"]

# Chosen: the month before an action shows how the plant would have gone on. Older data shows another plant.
DAYS_BEFORE = 30
# Chosen: most units have settled by then, and the time of an action is seldom known more closely.
SETTLING_HOURS = 4.0
_LENGTH_OF_A_DATE = len("2026-07-01")


@dataclass(frozen=True)
class Check:
    """`actions` are places in the project's list. `hours` is the usable time for which the gain has lasted.

    Without `earned`, the `reasons` say why there is none. A gain has `lapsed` if its fault came back.
    """

    actions: tuple[int, ...]
    promised: float | None
    earned: Difference | None = None
    hours: float = 0.0
    verdict: Verdict | None = None
    reasons: tuple[Prose, ...] = ()
    lapsed: bool = False

    @property
    def finding(self) -> Finding:
        if self.earned is None:
            return "not checked"
        low, high = self.earned.bounds
        if low > 0:
            return "verified"
        return "lost money" if high < 0 else "not shown"

    @property
    def falls_short(self) -> bool:
        """Whether the promise lies above the whole range."""
        return self.earned is not None and self.promised is not None and self.earned.bounds[1] < self.promised


@dataclass(frozen=True)
class _Change:
    """One or more actions on the time axis: the plant was changed from `start`, and had `settled` later."""

    actions: dict[int, ListedAction]
    start: float
    settled: float
    fault_began: float

    def mends_again(self, earlier: "_Change") -> bool:
        """Whether it repeats an earlier action, because that one's fault came back."""
        gists = {gist(action.text) for action in self.actions.values()}
        repeats = any(gist(action.text) in gists for action in earlier.actions.values())
        return repeats and self.fault_began > earlier.start


def checks_of(project: Project, data: Dataset | None) -> list[Check]:
    """Every action that is done is in one of them. They are in the order of the list."""
    done = {place: action for place, action in enumerate(project.actions) if action.status == "done"}
    if not done:
        return []
    try:
        if data is None:
            raise InputError("The project has no data.")
        record = profit_record(project, data)
    except InputError as error:
        return [_unchecked({place: action}, str(error)) for place, action in done.items()]
    checks = []
    changes = []
    for place, action in done.items():
        try:
            changes.append(_change_of(place, action, record))
        except InputError as error:
            checks.append(_unchecked({place: action}, str(error)))
    changes = _grouped(changes, record)
    for index, change in enumerate(changes):
        checks.append(_checked(change, changes[:index], changes[index + 1 :], record, project))
    return sorted(checks, key=lambda check: check.actions)


def _promised(actions: dict[int, ListedAction]) -> float | None:
    promises = [action.promised for action in actions.values() if action.promised is not None]
    return sum(promises) if promises else None


def _unchecked(actions: dict[int, ListedAction], *reasons: Prose) -> Check:
    return Check(tuple(sorted(actions)), _promised(actions), reasons=reasons)


def _change_of(place: int, action: ListedAction, record: ProfitRecord) -> _Change:
    """A date without a time stands for the whole of that day."""
    if action.done_on is None:
        raise InputError("Type when it was done.")
    if record.timeline.dated and not isinstance(action.done_on, str):
        raise InputError("Give the day on which it was done as a date, such as 2026-03-01.")
    start = record.timeline.position(action.done_on)
    fault_began = -np.inf if action.since is None else record.timeline.position(action.since)
    is_whole_day = isinstance(action.done_on, str) and len(action.done_on) <= _LENGTH_OF_A_DATE
    unsettled_hours = SETTLING_HOURS + (HOURS_A_DAY if is_whole_day else 0.0)
    return _Change({place: action}, start, start + unsettled_hours * record.positions_per_hour, fault_began)


def _grouped(changes: list[_Change], record: ProfitRecord) -> list[_Change]:
    """In the order of time, with those joined that have too little time between them."""
    least_pause = LEAST_DAYS * HOURS_A_DAY * record.positions_per_hour
    groups: list[_Change] = []
    for change in sorted(changes, key=lambda change: change.start):
        if not groups or change.start - groups[-1].settled >= least_pause:
            groups.append(change)
            continue
        group = groups[-1]
        groups[-1] = replace(
            group,
            actions=group.actions | change.actions,
            settled=max(group.settled, change.settled),
            fault_began=max(group.fault_began, change.fault_began),
        )
    return groups


def _checked(
    change: _Change, earlier: list[_Change], later: list[_Change], record: ProfitRecord, project: Project
) -> Check:
    month_before = change.start - DAYS_BEFORE * HOURS_A_DAY * record.positions_per_hour
    first = max(month_before, change.fault_began, *(other.settled for other in earlier))
    lapse = min((other.fault_began for other in later if other.mends_again(change)), default=np.inf)
    last = min([lapse, *(other.start for other in later)])
    before = record.usable(first, change.start)
    after = record.usable(change.settled, last)
    for rows, side in ((after, "after"), (before, "before")):
        days = record.days(rows)
        if days < LEAST_DAYS:
            reason = f"It needs {LEAST_DAYS} days of usable data {side} it, and has {np.floor(10 * days) / 10:g}."
            return _unchecked(change.actions, reason)
    earned = gain_between(record, before, after)
    if earned is None:
        return _unchecked(change.actions, "The data has too few samples, or a disturbance changed at the same time.")

    figure = Amount("earned", earned.per_hour, earned.bounds)
    judgement = judged(figure, list(_broken_limits(record, project, before, after)), measured=True)
    if judgement.verdict == "withheld":
        return _unchecked(change.actions, *judgement.reasons)
    return Check(
        actions=tuple(sorted(change.actions)),
        promised=_promised(change.actions),
        earned=earned,
        hours=record.hours(record.usable(change.settled, lapse)),
        verdict=judgement.verdict,
        reasons=tuple(judgement.doubts),
        lapsed=bool(np.isfinite(lapse)),
    )


def _broken_limits(record: ProfitRecord, project: Project, before: Mask, after: Mask) -> Iterator[Doubt]:
    """Money that was made by breaking a limit was not earned."""
    for name, beyond in record.beyond_limits.items():
        if project.off_spec_cost_of(name) and project.outputs[name].backoff is None:
            continue  # that time has been paid for in the profit
        accepted = NormalDist().cdf(-project.backoff_of(name))
        share_before = float(beyond[before].mean())
        share_after = float(beyond[after].mean())
        shares = f"{percent(share_after)} of the time, against {percent(share_before)} before."
        reason = say("Since then ", Mention(name), f" has been beyond its limit {shares}")
        yield Doubt("broken_limits", reason, size=share_after - max(share_before, accepted))
