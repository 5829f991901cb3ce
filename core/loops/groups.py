"""Loops that cycle together, their likeliest source, and cascades."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from core.arrays import Floats
from core.loops.figures import LoopFigures
from core.results.formatting import percent

_SAME_PERIOD, _TOGETHER = 0.12, 0.5
_CYCLES_PER_PIECE, _POINTS_PER_CYCLE, _LAGS, _MOST_COMPARED = 4, 12, 6, 12


@dataclass(frozen=True)
class Group:
    """`period` is in samples. The `source` is one of the `members`."""

    members: list[str]
    period: float
    source: str
    evidence: str


def _phasors(error: Floats, period: float) -> Floats:
    """The cycle's size and phase in each piece of the record."""
    width = min(round(_CYCLES_PER_PIECE * period), len(error))
    pieces = np.nan_to_num(error - np.nanmean(error))[: len(error) // width * width].reshape(-1, width)
    return np.asarray(pieces @ np.exp(-2j * np.pi * np.arange(width) / period))


def _in_step(first: Floats, second: Floats, period: float) -> bool:
    a, b = _phasors(first, period), _phasors(second, period)
    both = (a != 0) & (b != 0)
    needed = max(_TOGETHER, min(2.5 / np.sqrt(max(both.sum(), 1)), 0.9))
    return bool(both.any() and abs(np.vdot(a, b)) > needed * np.linalg.norm(a[both]) * np.linalg.norm(b[both]))


def cycling_groups(loops: list[LoopFigures], error_of: Callable[[str], Floats], masters: dict[str, str]) -> list[Group]:
    """Each is gathered round its strongest cycle."""
    cycles = {loop.name: loop.cycle for loop in loops if loop.cycle}
    left, by_name, groups = sorted(cycles, key=lambda name: -cycles[name].share), {f.name: f for f in loops}, []
    while left:
        first, period = left[0], cycles[left[0]].period
        alike = [name for name in left[1:] if abs(np.log(cycles[name].period / period)) < _SAME_PERIOD]
        members = [first, *(name for name in alike if _in_step(error_of(first), error_of(name), period))]
        left = [name for name in left if name not in members]
        if len(members) > 1:
            found = _source([by_name[name] for name in members], error_of, period, masters)
            groups.append(Group(members, period, *found))
    return groups


def _source(
    members: list[LoopFigures], error_of: Callable[[str], Floats], period: float, masters: dict[str, str]
) -> tuple[str, str]:
    sticking = {m.name: m.stiction for m in members if m.stiction and m.stiction.clear and m.name not in masters}
    if sticking:
        name = max(sticking, key=lambda name: sticking[name].model_gain + sticking[name].flat_share)
        others = "the clearest signs of a sticking valve" if len(sticking) > 1 else "the only valve that sticks"
        return name, f"It has {others}, and the others' cycles keep step with it."
    names = [member.name for member in members[:_MOST_COMPARED]]
    block = max(round(period / _POINTS_PER_CYCLE), 1)
    errors = {name: _coarse(error_of(name), block) for name in names}
    leads = dict.fromkeys(names, 0.0)
    for a, b in combinations(names, 2):
        lead = _foretells(errors[a], errors[b]) - _foretells(errors[b], errors[a])
        leads[a], leads[b] = leads[a] + lead, leads[b] - lead
    name = max(leads, key=lambda name: leads[name])
    lead = leads[name] / (len(names) - 1)
    if lead < 0.03:
        return name, "No valve sticks and no loop clearly leads, so this is a guess. The cause may be outside them all."
    return name, f"No valve sticks. Its swings come first: they foretell {percent(lead)} more of the others' than back."


def _coarse(error: Floats, block: int) -> Floats:
    values = np.nan_to_num(error - np.nanmean(error))[: 4000 * block]
    return values[: len(values) // block * block].reshape(-1, block).mean(axis=1) / (values.std() or 1.0)


def _foretells(cause: Floats, effect: Floats) -> float:
    """The share of the effect's own prediction error that the cause's past removes (Granger)."""
    own, other = (np.lib.stride_tricks.sliding_window_view(values[:-1], _LAGS) for values in (effect, cause))
    target = effect[_LAGS:]
    alone, helped = (
        np.var(target - past @ np.linalg.lstsq(past, target)[0]) for past in (own, np.hstack([own, other]))
    )
    return float(1 - helped / alone) if alone > 0 else 0.0


def cascades(outputs: dict[str, Floats], setpoints: dict[str, Floats]) -> dict[str, str]:
    """For each master, the loop whose set point is its output, up to a scale."""

    def shapes(signals: dict[str, Floats]) -> dict[str, Floats]:
        moving = {name: values for name, values in signals.items() if len(np.unique(values[np.isfinite(values)])) > 20}
        centred = {name: np.nan_to_num(values - np.nanmean(values)) for name, values in moving.items()}
        return {name: values / np.linalg.norm(values) for name, values in centred.items()}

    masters, slaves = shapes(outputs), shapes(setpoints)
    if not masters or not slaves:
        return {}
    alike = np.abs(np.array(list(masters.values())) @ np.array(list(slaves.values())).T)
    alike[np.equal.outer(list(masters), list(slaves))] = 0.0
    return {name: list(slaves)[row.argmax()] for name, row in zip(masters, alike, strict=True) if row.max() > 0.995}
