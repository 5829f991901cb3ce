"""How far the next round may go: a trust region, which shrinks after a round that went wrong."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from core.arrays import Floats
from core.economics.operating_point import accepted_rate
from core.project.description import Project
from core.ranges import half_range
from core.studies.optimise.computing.earnings import Outcome
from core.studies.optimise.computing.history import PlantHistory
from core.studies.optimise.computing.rounds import REMEMBERED_ROUNDS, Rounds
from core.surface.safe_step import Region
from core.surface.surfaces import Surfaces
from core.surface.terms import Terms
from core.surface.trust_radius import SHRINKAGE, TrustRadius

# Chosen, in test moves: the most that one round moves a handle, and how far it goes beyond where that has ever been.
# A handle that has hardly moved goes at most so many times as far as it has.
_REACH = 3.0
_REACH_BEYOND_PATH = 2.5
_REACH_PER_PATH = 3.0
# Chosen, in test moves: how far an equation model is trusted before any test.
_REACH_ON_A_MODEL = 1.0
# Chosen: with this, a slope of about two standard deviations carries a handle to the edge of the region.
_DAMPING = 0.4
# Chosen, in test moves: a handle that had moved this far in the round may have caused a stop.
_SUSPECT_MOVE = 0.25
# Chosen: a round broke a limit if it was beyond it for this share of the time more than the back-off accepts.
_TOO_LONG_BEYOND = 0.05
# Chosen: tests and small retreats give back up to this share of what has been won, with nothing amiss.
_LEAST_FALL = 0.1


@dataclass(frozen=True)
class Setback:
    """What went wrong in the latest round. `broken` names outputs."""

    broken: Sequence[str] = ()
    was_worse: bool = False
    was_stopped: bool = False

    def __bool__(self) -> bool:
        return bool(self.broken) or self.was_worse or self.was_stopped


def setback_of(project: Project, outcomes: Sequence[Outcome]) -> Setback:
    """The first round only tests, so it cannot be worse. Nor can one that gave up profit to restore a limit."""
    if not outcomes:
        return Setback()
    latest = outcomes[-1]
    was_worse = False
    if len(outcomes) > 1 and not _broken_in(outcomes[-2], project):
        before = outcomes[-2]
        chance = half_range(math.hypot(before.error, latest.error))
        was_worse = before.earned - latest.earned > max(chance, _LEAST_FALL * before.earned)
    return Setback(_broken_in(latest, project), was_worse, latest.was_stopped)


def _broken_in(outcome: Outcome, project: Project) -> list[str]:
    beyond = outcome.times_beyond.items()
    return [name for name, share in beyond if share > accepted_rate(project.backoff_of(name)) + _TOO_LONG_BEYOND]


def allowed_region(project: Project, history: PlantHistory, rounds: Rounds) -> Region:
    """The inputs' own limits, and a fence short of each point at which the unit stopped.

    It starts at its nearest point to the present one, or as near to that as one round can go.
    """
    present = history.present
    units = history.units
    low = np.array([source.low for source in project.inputs.values()])
    high = np.array([source.high for source in project.inputs.values()])
    for before, at_stop in _ways_to_a_stop(history, rounds):
        fence = np.clip(before + SHRINKAGE * (at_stop - before), low, high)
        low = np.where(at_stop < before - _SUSPECT_MOVE * units, fence, low)
        high = np.where(at_stop > before + _SUSPECT_MOVE * units, fence, high)
    is_fixed = np.array([source.fixed_mean for source in project.inputs.values()])
    lowest = np.where(is_fixed, present, np.minimum(low, present + _REACH * units))
    highest = np.where(is_fixed, present, np.maximum(high, present - _REACH * units))
    return Region(np.clip(present, lowest, highest), lowest, highest, units)


def _ways_to_a_stop(history: PlantHistory, rounds: Rounds) -> Iterator[tuple[Floats, Floats]]:
    """The handles at the start of a round, and when the unit stopped in it. The fits never see a stop."""
    for start, end in rounds.spans[-REMEMBERED_ROUNDS:]:
        if history.stopped[start:end].any():
            stop = start + int(np.argmax(history.stopped[start:end]))
            yield history.handles_before(start), history.handles_before(stop)


def near(region: Region, point: Floats, reach: float) -> Region:
    """The part of a region within so many test moves of a point, which becomes its start."""
    lowest = np.maximum(region.lowest, point - reach * region.unit)
    highest = np.minimum(region.highest, point + reach * region.unit)
    return Region(point, lowest, highest, region.unit)


def widened(region: Region, by: float, within: Region) -> Region:
    """By so many test moves on every side."""
    lowest = np.maximum(region.lowest - by * region.unit, within.lowest)
    highest = np.minimum(region.highest + by * region.unit, within.highest)
    return Region(region.start, lowest, highest, region.unit)


def trusted_share(project: Project, outcomes: Sequence[Outcome]) -> float:
    """Of the usual reach into new ground. Each setback halves it, and each round without one doubles it again."""
    radius = TrustRadius(widest=1.0)
    for count in range(1, len(outcomes) + 1):
        if setback_of(project, outcomes[:count]):
            radius.shrink(radius.length)
        else:
            radius.grow()
    return radius.length


def trusted_region(allowed: Region, terms: Terms, share: float, has_model: bool) -> Region:
    """The `share` shortens the reach into new ground, but not the way back."""
    beyond_path = np.minimum(_REACH_BEYOND_PATH * terms.unit, _REACH_PER_PATH * (terms.highest - terms.lowest))
    if has_model:
        beyond_path = np.maximum(beyond_path, _REACH_ON_A_MODEL * terms.unit)
    within_reach = near(allowed, allowed.start, _REACH)
    lowest = np.maximum(within_reach.lowest, terms.lowest - share * beyond_path)
    highest = np.minimum(within_reach.highest, terms.highest + share * beyond_path)
    return Region(allowed.start, np.minimum(lowest, allowed.start), np.maximum(highest, allowed.start), allowed.unit)


def damped(surfaces: Surfaces, start: Floats, units: Floats) -> Surfaces:
    """With a feared curvature k: the gain less the sum of k_j t_j² / 2, for moves t in test moves.

    k is in proportion to the doubt of each slope. A handle then goes the further, the more clearly it pays.
    """
    doubts = np.array([slopes.std() for slopes in slopes_at(surfaces, start, units)])
    no_effect = ((0, 0), (0, 0), (0, len(units)))
    return replace(
        surfaces,
        changes=lambda handles: np.append(surfaces.changes(handles), ((handles - start) / units) ** 2 / 2),
        gain_weights=np.hstack([surfaces.gain_weights, np.tile(-_DAMPING * doubts, (len(surfaces.today), 1))]),
        mean_weights=np.pad(surfaces.mean_weights, no_effect),
        log_spread_weights=np.pad(surfaces.log_spread_weights, no_effect),
    )


def slopes_at(surfaces: Surfaces, point: Floats, units: Floats) -> Floats:
    """[handle, draw]: what one test move earns, from half of it below the point to half of it above."""
    return np.array([surfaces.at(point + half).gains - surfaces.at(point - half).gains for half in np.diag(units / 2)])
