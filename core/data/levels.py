"""Changes of grade or operating level: abrupt, lasting shifts that are large beside the variation on either side."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from core.arrays import Floats, Indices, correlation_time

_BLOCKS, _LEAST_SAMPLES = 300, 200


@dataclass(frozen=True)
class _Rule:
    """The least shift in standard deviations, the share of it that must come at once, and the shortest stretch.

    A stretch must also outlast `least_swings` of the signal's own slow swings, or it may be just one of them.
    """

    least_shift: float
    at_once: float
    shortest_share: float
    least_swings: float
    most_stretches: int


# The set-point moves of a test must not pass for grades, and may hide part of a shift.
_ROUTINE = _Rule(1.7, 0.55, 0.08, 10, 7), _Rule(4.0, 0.4, 0.012, 0, 25)
_UNDER_TEST = (_Rule(2.3, 0.2, 0.18, 0, 3),)
# They hide nothing of a disturbance, whose wandering must not pass for a shift either.
_DISTURBANCE_UNDER_TEST = (_Rule(2.3, 0.55, 0.18, 10, 3),)


@dataclass(frozen=True)
class Levels:
    """`of_row` numbers the levels from 0 as they first appear. `means` are those of `tag`, which shows them best."""

    tag: str
    means: list[float]
    of_row: Indices


def levels_in(signals: Mapping[str, Floats], under_test: bool, disturbances: Collection[str] = ()) -> Levels | None:
    """None where there is one level. Gaps are NaN."""
    found = []
    for tag, values in signals.items():
        tested = _DISTURBANCE_UNDER_TEST if tag in disturbances else _UNDER_TEST
        found += [(*split, tag) for rule in (tested if under_test else _ROUTINE) if (split := _split(values, rule))]
    if not found:
        return None
    _, spread, edges, tag = max(found, key=lambda entry: entry[0])
    values, means = signals[tag], list[float]()
    of_row = np.zeros(len(values), dtype=int)
    for start, stop in pairwise(edges):
        mean = float(np.nanmean(values[start:stop]))
        same = [index for index, known in enumerate(means) if abs(known - mean) < 1.5 * spread]
        of_row[start:stop] = same[0] if same else len(means)
        means += [] if same else [mean]
    return Levels(tag, means, of_row)


def _split(values: Floats, rule: _Rule) -> tuple[float, float, list[int]] | None:
    """The clearest division into stretches: its smallest shift in standard deviations, that deviation, its edges."""
    rows = np.flatnonzero(~np.isnan(values))
    if len(rows) < _LEAST_SAMPLES or not np.ptp(values[rows]):
        return None
    good = values[rows] - values[rows].mean()
    marks = np.linspace(0, len(good), min(_BLOCKS, len(good) // 2) + 1).astype(int)
    sums, lengths = np.append(0.0, np.cumsum(good))[marks], marks - marks[:, None]
    # What a stretch from one mark to another explains by its own mean; the best division is found by recursion.
    explained = np.where(
        lengths >= rule.shortest_share * len(good), (sums - sums[:, None]) ** 2 / lengths.clip(1), -np.inf
    )
    total = float(good @ good)
    best, came_from, found = explained[0], [], None
    for _ in range(rule.most_stretches - 1):
        totals = best[:, None] + explained
        best = totals.max(axis=0)
        came_from.append(totals.argmax(axis=0))
        cuts = [len(marks) - 1]
        for origins in reversed(came_from):
            cuts.insert(0, int(origins[cuts[0]]))
        edges = marks[[0, *cuts]]
        if not np.isfinite(best[-1]):
            break
        spread = float(np.sqrt(max(total - best[-1], 1e-12 * total) / len(good)))
        shifts = np.diff(np.diff(sums[[0, *cuts]]) / np.diff(edges))
        smallest = float(np.abs(shifts).min() / spread)
        if (
            smallest > rule.least_shift
            and min(map(_abruptness, [good] * len(shifts), edges[1:-1], shifts)) > rule.at_once
        ):
            within = good - np.repeat(np.cumsum(np.append(good[: edges[1]].mean(), shifts)), np.diff(edges))
            if np.diff(edges).min() < rule.least_swings * correlation_time(within) and smallest < 3 * rule.least_shift:
                continue
            found = smallest, spread, [0, *rows[edges[1:-1]].tolist(), len(values)]
    return found


def _abruptness(values: Floats, at: int, shift: float) -> float:
    """A drift gets there too, but not in a short time."""
    reach = max(min(len(values) // 40, at), 2)
    return float((values[at : at + reach].mean() - values[at - reach : at].mean()) / shift)
