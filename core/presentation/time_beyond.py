"""The first page's line on time beyond a limit, for every study that advises a move."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from core.arrays import Floats
from core.results.draft import Draft
from core.results.formatting import number, percent
from core.results.ledger import OFF_SPEC, Ledger
from core.sentences import Amount, Mention, Prose, passage, say, series
from core.surface.safe_step import Limits
from core.surface.surfaces import Outcomes

# Chosen: no record shows a smaller share of the time. At a dear limit a far smaller one still costs money.
_LEAST_SHARE = 1e-3
_LEAST_PRICED_SHARE = 1e-5
_MOST_NAMED = 3
# Chosen: few plants would accept more of the time beyond a limit, whatever it costs.
_MUCH_OF_THE_TIME = 0.1
# Chosen: a back-off this near to its floor is held there.
_AT_THE_FLOOR = 0.01


@dataclass(frozen=True)
class TimeBeyond:
    """The shares of the time for which an output is beyond a limit. Today's is NaN where it is not known."""

    name: str
    today: float
    after: float
    is_priced: bool = False

    @property
    def least(self) -> float:
        """The smallest share that is worth a figure."""
        return _LEAST_PRICED_SHARE if self.is_priced else _LEAST_SHARE

    def text(self, share: float) -> str:
        return percent(share) if share >= self.least else f"under {percent(self.least)}"


@dataclass(frozen=True)
class PricedLimit:
    """`cost` is per hour beyond it. The `backoff` and its typed `floor` are in standard deviations."""

    time: TimeBeyond
    cost: float
    backoff: float
    floor: float

    @property
    def gain(self) -> float:
        """What the change from today's time beyond it earns per hour."""
        return self.cost * (self.time.today - self.time.after)

    @property
    def choice(self) -> str:
        if self.floor and self.backoff < self.floor + _AT_THE_FLOOR:
            return f"Its back-off stays at the {self.floor:g} standard deviations that were typed."
        if not np.isfinite(self.backoff):
            return ""
        return f"The back-off that earns most is {number(self.backoff, 3)} standard deviations."


def with_time_beyond(
    draft: Draft, times: Sequence[TimeBeyond], priced: Sequence[PricedLimit], when: str, within: str = "the figure"
) -> Draft:
    """The change from today's time beyond the `priced` limits is counted `within` some amount of the study."""
    ledger = draft.ledger
    worth = counted(ledger.enter(OFF_SPEC, sum(limit.gain for limit in priced)), within) if priced else ""
    return replace(
        draft,
        highlights=[*filter(None, [beyond_highlight(times, when, worth)]), *draft.highlights],
        findings=[*(_working(limit, ledger) for limit in priced), *draft.findings],
        warnings=[*draft.warnings, *too_cheap(priced)],
        figures={**draft.figures, **beyond_figures(times)},
    )


def _working(limit: PricedLimit, ledger: Ledger) -> Prose:
    time = limit.time
    change = ledger.enter(f"{OFF_SPEC} of {time.name}", limit.gain)
    shares = f"from {time.text(time.today)} to {time.text(time.after)} of the time"
    return passage(hourly_cost(limit, ledger), say(f"Going {shares} ", _saves_or_costs(change), "."), limit.choice)


def hourly_cost(limit: PricedLimit, ledger: Ledger) -> Prose:
    cost = ledger.enter(f"an hour off-spec of {limit.time.name}", limit.cost)
    return say(Mention(limit.time.name), " costs ", cost.per("hour"), " while it is beyond a limit.")


def too_cheap(priced: Iterable[PricedLimit]) -> Iterator[Prose]:
    for limit in priced:
        if limit.time.after > _MUCH_OF_THE_TIME:
            yield say(
                "At its off-spec cost, it pays to run ",
                Mention(limit.time.name),
                f" beyond its limit {limit.time.text(limit.time.after)} of the time. If that cannot be accepted, check "
                "the cost, or type a back-off for it.",
            )


def _saves_or_costs(money: Amount) -> Prose:
    return say("saves " if money.per_hour > 0 else "costs ", money.size)


def counted(money: Amount, within: str) -> Prose:
    """The `worth` of a change in the time beyond a limit, for the highlight."""
    if not money.per_hour:
        return "leaves the off-spec cost as it is"
    return say(_saves_or_costs(money), f", which is counted in {within}")


def beyond_highlight(times: Sequence[TimeBeyond], when: str, worth: Prose = "") -> Prose:
    """The largest rises come first. `worth` ends the sentence on the priced limits, such as 'costs $900 a year'."""
    notable = [time for time in times if time.after >= time.least or time.today >= time.least]
    notable.sort(key=lambda time: np.nan_to_num(time.today) - time.after)
    if not notable:
        return ""
    shares = say(when, ", the time beyond a limit would be: ", series(map(_change, notable), _MOST_NAMED), ".")
    unpriced = [time for time in notable if not time.is_priced]
    if not worth or len(unpriced) == len(notable):
        return passage(shares, "No cost of that is counted.")
    subject = "At the limits that have a price, that change" if unpriced else "That change"
    return passage(shares, say(f"{subject} ", worth, "."))


def _change(time: TimeBeyond) -> Prose:
    today = "" if np.isnan(time.today) else f" (today {time.text(time.today)})"
    return say(Mention(time.name), f" {time.text(time.after)}{today}")


def times_between(before: Outcomes, after: Outcomes, limits: Limits, backoffs: dict[str, float]) -> list[TimeBeyond]:
    """On response surfaces, averaged over the drawn plants. Each tail lies a Gaussian's back-off from its mean."""
    from scipy.special import ndtr

    def shares(outcomes: Outcomes) -> Floats:
        means = outcomes.means
        with np.errstate(all="ignore"):
            low_rooms = (means - limits.low) / (means - outcomes.low_tails)
            high_rooms = (limits.high - means) / (outcomes.high_tails - means)
            beyond = ndtr(-low_rooms * list(backoffs.values())) + ndtr(-high_rooms * list(backoffs.values()))
        return np.asarray(beyond.mean(axis=0))

    rows = zip(backoffs, shares(before).tolist(), shares(after).tolist(), strict=True)
    return [TimeBeyond(*row) for row in rows]


def beyond_figures(times: Iterable[TimeBeyond]) -> dict[str, Any]:
    return {"time_beyond_limits": {time.name: {"today": time.today, "after": time.after} for time in times}}
