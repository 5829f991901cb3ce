"""The move to make now, as the control room needs it: from, to, in how many stages, and what to watch meanwhile."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from core.arrays import Floats
from core.model.transform import Transform
from core.ranges import Range, range_of_draws
from core.surface.safe_step import Limits, Region
from core.surface.surfaces import Outcomes, Surfaces

# Chosen: no stage is larger than this share of an ordinary move, so that a surprise shows while it is still small.
_LARGEST_STAGE = 0.6
_MOST_STAGES = 6
# Chosen: a limit is watched if the step ends within this many of the variable's margins of it, and a priced variable if
# it carries this share of the largest change of money.
_NEAR_A_LIMIT = 4.0
_LEAST_MONEY_SHARE = 0.2
_MOST_WATCHED = 8


@dataclass(frozen=True)
class Move:
    """`scale` is the size of change that matters, by which the levels are rounded."""

    name: str
    start: float
    end: float
    scale: float


@dataclass(frozen=True)
class Watch:
    """A variable that shows whether the step works: its mean today, and after it. `limit` is the one it comes near.

    Its change `is_a_cost` if it takes away from what the step earns.
    """

    name: str
    today: float
    expected: float
    expected_range: Range | None
    scale: float
    limit: float | None = None
    is_high_limit: bool = True
    is_a_cost: bool = False


@dataclass(frozen=True)
class PricedMean:
    """What the step does to the mean of a variable that has a price."""

    name: str
    start: float
    end: float
    price: float


@dataclass(frozen=True)
class NextStep:
    """The `moves` are made together, in equal `stages`, with a time to `wait` after each. `gain` is per hour.

    `restores` names the variables whose back-off is broken today, and for whose sake the step is made. `off_spec` is
    the part of the gain that comes from more or less time beyond priced limits.
    """

    moves: Sequence[Move]
    stages: int
    wait: float
    watches: Sequence[Watch]
    gain: float
    gain_range: Range | None
    restores: Sequence[str] = ()
    priced_means: Sequence[PricedMean] = ()
    off_spec: float = 0.0


@dataclass(frozen=True)
class Names:
    """The handles and the variables of a surface, each with the scale on which the surface counts it."""

    handles: dict[str, Transform]
    variables: dict[str, Transform]


def stages_for(sizes_in_units: Floats) -> int:
    return int(np.clip(math.ceil(np.abs(sizes_in_units).max() / _LARGEST_STAGE), 1, _MOST_STAGES))


def moves_between(names: Names, region: Region, end: Floats) -> list[Move]:
    """Of every handle, in its own unit."""
    return [
        Move(name, float(scale.back(start)), float(scale.back(stop)), float(unit / scale.slope(scale.back(start))))
        for (name, scale), start, stop, unit in zip(names.handles.items(), region.start, end, region.unit, strict=True)
    ]


def step_to(
    end: Floats,
    surfaces: Surfaces,
    region: Region,
    limits: Limits,
    names: Names,
    prices: Floats,
    wait: float,
    curved: Sequence[int] = (),
) -> NextStep:
    """`prices` are those of the variables. Only the handles that move are among the moves.

    A limited variable that is known to be `curved` is watched however far away its limit is.
    """
    before = surfaces.at(region.start)
    after = surfaces.at(end)
    gains = after.gains - before.gains
    gain = float(gains.mean())
    moves = [move for move in moves_between(names, region, end) if move.start != move.end]
    stages = stages_for((end - region.start) / region.unit)
    watches = _watches(before, after, limits, names, prices, curved)
    priced_means = _priced_means(before, after, names, prices)
    off_spec = float(np.mean(after.off_spec - before.off_spec))
    gain_range = range_of_draws(gain, gains)
    return NextStep(moves, stages, wait, watches, gain, gain_range, priced_means=priced_means, off_spec=off_spec)


def _priced_means(before: Outcomes, after: Outcomes, names: Names, prices: Floats) -> list[PricedMean]:
    starts = before.means.mean(axis=0)
    ends = after.means.mean(axis=0)
    return [
        PricedMean(name, float(scale.back(start)), float(scale.back(end)), float(price))
        for (name, scale), start, end, price in zip(names.variables.items(), starts, ends, prices, strict=True)
        if price
    ]


def _watches(
    before: Outcomes, after: Outcomes, limits: Limits, names: Names, prices: Floats, curved: Sequence[int]
) -> list[Watch]:
    """The variables that come nearest to a limit, and then those that carry the money."""
    today = before.means.mean(axis=0)
    changes = after.means - before.means
    expected = today + changes.mean(axis=0)
    margins = np.maximum((after.high_tails - after.low_tails).mean(axis=0) / 2, limits.scales)
    low_rooms = (expected - limits.low) / margins
    high_rooms = (limits.high - expected) / margins
    rooms = np.minimum(low_rooms, high_rooms)
    money = np.abs(prices * (expected - today))
    is_set_by_hand = ~changes.std(axis=0).astype(bool) & (after.high_tails == after.low_tails).all(axis=0)
    near = [index for index in np.argsort(rooms).tolist() if rooms[index] < _NEAR_A_LIMIT]
    near += [index for index in curved if np.isfinite(rooms[index]) and index not in near]
    earning = [index for index in np.argsort(-money).tolist() if money[index] > _LEAST_MONEY_SHARE * money.max()]
    watched = [index for index in dict.fromkeys([*near, *earning]) if not is_set_by_hand[index]]

    watches = []
    for index in watched[:_MOST_WATCHED]:
        name, scale = list(names.variables.items())[index]
        is_high = bool(high_rooms[index] < low_rooms[index])
        limit = limits.high[index] if is_high else limits.low[index]
        readings = scale.back(today[index] + changes[:, index])
        reading = float(scale.back(expected[index]))
        watch = Watch(
            name,
            today=float(scale.back(today[index])),
            expected=reading,
            expected_range=range_of_draws(reading, readings),
            scale=float(limits.scales[index]),
            limit=float(scale.back(limit)) if index in near else None,
            is_high_limit=is_high,
            is_a_cost=bool(prices[index] * (expected[index] - today[index]) < 0),
        )
        watches.append(watch)
    return watches
