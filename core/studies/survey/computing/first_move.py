"""The move of a set point that routine data alone can vouch for.

Without a model, nothing is known of the plant away from where it ran. So the move ends within or just beyond the values
that the output has had. It also keeps the back-off if the record was a lucky one, and if the spread grows with the
mean, as an impurity's does.
"""

from collections.abc import Mapping

import numpy as np

from core.arrays import Floats
from core.project.description import Project
from core.ranges import half_range
from core.studies.survey.computing.money import Opportunity
from core.surface.next_step import Move, NextStep, PricedMean, Watch, stages_for

# Chosen: the plant has been seen between these quantiles of the output, and a step may go this share of that width on.
_SEEN_QUANTILES = (0.05, 0.95)
_REACH = 0.15
# Chosen: a move of under this many standard deviations is lost in the noise, and an ordinary one has this many.
_SMALLEST_MOVE = 0.1
_ORDINARY_MOVE = 1.5
# Chosen: a wait lasts this many correlation times, so that its average tells something, but an hour to a day.
_WAIT_CORRELATION_TIMES = 10
_WAIT_HOURS = (1.0, 24.0)
_MOST_WATCHED = 8


def first_move(
    project: Project, output: Opportunity, others: Mapping[str, Floats], sample_time: float
) -> NextStep | None:
    """None where no move is both safe and worth making. `others` has today's values of the other limited variables."""
    restores = output.room < 0
    room = _safe_room(output)
    if restores and -output.room < half_range(output.room_error):
        return None  # the record cannot tell whether the back-off is broken
    low, high = np.quantile(output.values, _SEEN_QUANTILES)
    reach = _REACH * (high - low)
    end = float(np.clip(output.mean + output.towards * room, low - reach, high + reach))
    gained = output.towards * (end - output.mean)
    if abs(gained) < _SMALLEST_MOVE * output.spread or (gained < 0) != restores:
        return None

    chance = half_range(output.spread / np.sqrt(output.independent_samples))
    off_spec = output.off_spec_gain(end, 1.0)
    gain = output.price * gained + off_spec
    less, more = output.priced_chance(end, 1.0) if output.off_spec.cost else (output.price * chance,) * 2
    own = Watch(
        output.name, output.mean, end, (end - chance, end + chance), output.spread, output.limit, output.towards > 0
    )
    wait_hours = _WAIT_CORRELATION_TIMES * output.correlation_time * sample_time / project.units_per_hour
    return NextStep(
        moves=[Move(output.name, output.mean, end, output.spread)],
        priced_means=[PricedMean(output.name, output.mean, end, output.towards * output.price)],
        stages=stages_for(np.array([gained / (_ORDINARY_MOVE * output.spread)])),
        wait=float(np.clip(np.ceil(wait_hours), *_WAIT_HOURS)) * project.units_per_hour,
        watches=[own, *_watches(project, others)],
        gain=gain,
        gain_range=(gain - less, gain + more),
        restores=[output.name] if restores else [],
        off_spec=off_spec,
    )


def _safe_room(output: Opportunity) -> float:
    """How far the mean m may go towards the limit.

    If the spread s grows in proportion to the mean, a move d away from zero uses up d (1 + z s / |m|) of the room.
    A retreat that is only made for money goes no further than earns most.
    """
    backoff = output.backoff(1.0)
    if output.room < 0 and output.off_spec.cost and backoff > output.off_spec.floor:
        return output.room
    room = output.room - half_range(output.room_error)
    moves_from_zero = room > 0 and (output.towards * output.values > 0).all()
    return room / (1 + backoff * output.spread / abs(output.mean)) if moves_from_zero else room


def _watches(project: Project, others: Mapping[str, Floats]) -> list[Watch]:
    """Each at its nearer limit, the nearest first. What the move does to them is not known."""
    rooms_and_watches = []
    for name, values in others.items():
        variable = project.limited[name]
        known = values[~np.isnan(values)]
        limits = [
            (limit, is_high) for limit, is_high in ((variable.min, False), (variable.max, True)) if limit is not None
        ]
        if not limits or len(known) < 2 or not np.ptp(known):
            continue
        mean = float(known.mean())
        spread = float(known.std())
        room, limit, is_high = min(
            ((limit - mean) * (1 if is_high else -1), limit, is_high) for limit, is_high in limits
        )
        rooms_and_watches.append((room / spread, Watch(name, mean, np.nan, None, spread, limit, is_high)))
    rooms_and_watches.sort(key=lambda pair: pair[0])
    return [watch for _, watch in rooms_and_watches[: _MOST_WATCHED - 1]]
