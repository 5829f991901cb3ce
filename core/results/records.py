"""The small records that a result is made of."""

from collections.abc import Sequence
from typing import Any, Literal

from core.project.description import Project
from core.results.blocks import Record
from core.results.change import Change
from core.results.formatting import days_between, number, percent

Verdict = Literal["firm", "rough", "withheld"]
ChoiceKey = Literal["set_points", "retune", "feedforward", "project"]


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
