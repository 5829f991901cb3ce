"""The first page's line on time beyond a limit, for every study that advises a move."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from core.arrays import Floats
from core.results.formatting import percent
from core.sentences import Amount, Mention, Prose, passage, say, series
from core.surface.safe_step import Limits
from core.surface.surfaces import Outcomes

# Chosen: no record shows a smaller share of the time. At a dear limit a far smaller one still costs money.
_LEAST_SHARE = 1e-3
_LEAST_PRICED_SHARE = 1e-5
_MOST_NAMED = 3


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


def beyond_highlight(times: Sequence[TimeBeyond], when: str, money: Amount | None = None) -> Prose:
    """The largest rises come first. `money` is what the change earns at the priced limits, as part of the figure."""
    notable = [time for time in times if time.after >= time.least or time.today >= time.least]
    notable.sort(key=lambda time: np.nan_to_num(time.today) - time.after)
    if not notable:
        return ""
    shares = say(when, ", the time beyond a limit would be: ", series(map(_change, notable), _MOST_NAMED), ".")
    unpriced = [time for time in notable if not time.is_priced]
    if money is None or len(unpriced) == len(notable):
        return passage(shares, "No cost of that is counted.")
    subject = "At the limits that have a price, that" if unpriced else "That"
    verb = "saves" if money.per_hour > 0 else "costs"
    return passage(shares, say(f"{subject} {verb} ", money.size, ", which is counted in the figure."))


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
