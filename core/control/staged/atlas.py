"""Solved plans, each kept with its factorised matrix, from which nearby problems are solved without refactorising.

A controller that rides its limits meets the same few patterns of held bounds again and again. Finding the pattern is
the costly part, so it is looked up. A plan still only counts once it has been checked, as in `newton`.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from core.arrays import Floats, Indices, Mask
from core.control.staged.guesses import Guesser
from core.control.staged.newton import TOLERANCE, Anchor, keeps_hard_bounds, largest, sides_wanted
from core.control.staged.problem import Plans, Setting
from core.control.staged.solver import CLEARLY_INFEASIBLE, Solver, Status, beyond_hard_bounds

_CHORD_STEPS = 14
_MOST_REGIONS, _MOST_VALUES = 160, 5_000_000
_EDGES = 48
_FIRST_MISSES = 2


@dataclass(frozen=True)
class _Region:
    """Where an anchor's held bounds stay right: `offsets + (start - anchor.start) @ slopes` is the way to each edge."""

    anchor: Anchor
    offsets: Floats
    slopes: Floats


class Atlas:
    """`softened` is the first anchor's setting with its limits made soft."""

    def __init__(self, solver: Solver, first: Anchor, softened: Setting | None) -> None:
        self._solver, self._first, self._softened = solver, first, softened
        self._guesser, self._regions = Guesser(first), list[_Region]()
        self._spread: Floats = np.ones(len(first.start))
        stored = first.plan.values.size * (first.stages.layout.depth + len(first.start))
        self._room = min(_MOST_REGIONS, _MOST_VALUES // stored)

    def solve(self, starts: Floats) -> tuple[Plans, Indices]:
        plans, statuses = self._guesser.plans(starts), np.full(len(starts), Status.FAILED, dtype=int)
        runs, at_once = self._looked_up(starts, plans, statuses, np.arange(len(starts))), _FIRST_MISSES
        while len(runs):
            # A few at a time, since each may be the anchor for many others.
            missed, runs = np.split(runs, [at_once if len(self._regions) < self._room else len(runs)])
            guesses, known = plans[missed], len(self._regions)
            statuses[missed] = self._solver.solve(self._first.setting, self._softened, starts[missed], guesses)
            plans[missed], at_once = guesses, 2 * at_once
            self._learn(starts, plans, statuses, missed[:8])
            if len(runs) and len(self._regions) > known:
                runs = self._looked_up(starts, plans, statuses, runs, known)
        if self._guesser.learning:
            self._guesser.learn(starts[statuses == Status.FAST], plans[statuses == Status.FAST])
        return plans, statuses

    def _learn(self, starts: Floats, plans: Plans, statuses: Indices, runs: Indices) -> None:
        first = self._first
        if not self._regions and self._room:
            self._spread = np.sqrt(np.mean((starts - first.start) ** 2, axis=0)) + 1e-9
            self._regions.append(self._region(first))
        for run in runs[statuses[runs] != Status.FAILED][: max(self._room - len(self._regions), 0)]:
            setting = self._softened if self._softened and statuses[run] == Status.SOFTENED else first.setting
            if (anchor := Anchor.at(first.stages, setting, starts[run], plans[[run]])).kkt.regular[0]:
                self._regions.append(self._region(anchor))

    def _region(self, anchor: Anchor) -> _Region:
        stages, setting, sides = anchor.stages, anchor.setting, anchor.plan.sides[0]
        nudges = 1e-4 * np.vstack([np.zeros(len(anchor.start)), np.diag(self._spread)])
        values = anchor.predicted(anchor.start + nudges).values
        pulls = -sides * stages.residuals(stages.windows(anchor.start + nudges, values), setting)
        free, held = sides == 0, (sides != 0) & ~setting.fixed
        edges = [(values - setting.low)[:, free], (setting.high - values)[:, free], pulls[:, held]]
        if setting is self._softened:
            edges.append(beyond_hard_bounds(values, self._first.setting)[:, None])
        margins = np.hstack(edges)
        margins = margins[:, np.isfinite(margins).all(axis=0)]
        slopes = (margins[1:] - margins[0]) / 1e-4
        lengths = np.linalg.norm(slopes, axis=0) + 1e-9
        offsets, slopes = (margins[0] + TOLERANCE) / lengths, slopes / lengths / self._spread[:, None]
        nearest, missing = np.argsort(offsets)[:_EDGES], max(_EDGES - len(offsets), 0)
        return _Region(
            anchor, np.pad(offsets[nearest], (0, missing)), np.pad(slopes[:, nearest], ((0, 0), (0, missing)))
        )

    def _looked_up(self, starts: Floats, plans: Plans, statuses: Indices, runs: Indices, new: int = 0) -> Indices:
        """Solve these runs in place where a region from `new` on serves, and return the others."""
        if not self._regions:
            return runs[~self._chord([self._first], np.zeros(len(runs), dtype=int), starts, plans, statuses, runs)]
        anchors = [region.anchor for region in self._regions]
        away = starts[runs] - np.array([anchor.start for anchor in anchors])[:, None]
        offsets, slopes = (np.array([getattr(r, name) for r in self._regions]) for name in ("offsets", "slopes"))
        outside = -np.minimum((away @ slopes + offsets[:, None]).min(axis=2), 0.0)
        distances = np.linalg.norm(away / self._spread, axis=2)
        distances[0] = 0.0  # the first anchor's guesses are the best
        ranked, left = np.argsort(outside + 0.003 * distances, axis=0), np.arange(len(runs))
        kept = plans[runs]
        for rank, choice in enumerate(ranked[:3]):
            tried = left[(choice[left] >= new) & (outside[choice[left], left] < (0.3 if rank else np.inf))]
            for index in np.unique(choice[tried]):
                group = runs[tried[choice[tried] == index]]
                plans[group] = anchors[index].predicted(starts[group]) if index else self._guesser.plans(starts[group])
            left = np.setdiff1d(left, tried[self._chord(anchors, choice[tried], starts, plans, statuses, runs[tried])])
            if rank == 0:
                kept = plans[runs]
        plans[runs[left]] = kept[left]
        return runs[left]

    def _chord(
        self, anchors: list[Anchor], choice: Indices, starts: Floats, plans: Plans, statuses: Indices, runs: Indices
    ) -> Mask:
        """Newton's method with each run's anchor's matrix and bounds. A plan that converges slowly is given up."""
        stages, setting, work = self._first.stages, self._first.setting, plans[runs]
        soft = np.array([anchor.setting is self._softened for anchor in anchors])[choice]
        held = work.sides.any(axis=0)
        is_held, bounds = (
            work.sides[:, held] != 0,
            np.where(work.sides[:, held] < 0, setting.low[held], setting.high[held]),
        )
        give = np.where(soft[:, None], (self._softened or setting).give[held], setting.give[held])
        pulls, converged = np.zeros(bounds.shape), np.zeros(len(runs), dtype=bool)
        going = np.argsort(choice, kind="stable")
        values, last = work.values[going], np.full(len(going), np.inf)
        with np.errstate(all="ignore"):
            for step in range(_CHORD_STEPS if len(going) else 0):
                errors = stages.residuals(stages.windows(starts[runs[going]], values), setting)
                pull = errors[:, held]
                errors[:, held] = np.where(is_held[going], values[:, held] - bounds[going] + give[going] * pull, pull)
                size = largest(errors) / np.where(soft[going], 1 + 0.1 * np.abs(pull).max(axis=1, initial=0.0), 1.0)
                done = size <= TOLERANCE
                leaving = done | ~(size < (3.0 if step < 3 else 0.7) * last) | (step == _CHORD_STEPS - 1)
                if leaving.any():
                    improved = leaving & (size < last)
                    work.values[going[improved]] = values[improved]
                    converged[going[done]], pulls[going[done]] = True, pull[done]
                    going, values, errors, size = (part[~leaving] for part in (going, values, errors, size))
                    if not len(going):
                        break
                edges = [0, *(np.flatnonzero(np.diff(choice[going])) + 1).tolist(), len(going)]
                for first, end in pairwise(edges):
                    values[first:end] -= anchors[choice[going[first]]].kkt.solve(errors[first:end])
                last = size
            checked = np.zeros_like(work.values)
            checked[:, held] = pulls
            solved = converged & (sides_wanted(work, checked, setting) == work.sides).all(axis=(1, 2))
            solved[~soft] &= keeps_hard_bounds(work[~soft], setting)
            if self._softened and soft.any():
                infeasible = beyond_hard_bounds(work.values[soft], setting) > CLEARLY_INFEASIBLE
                solved[soft] &= infeasible & keeps_hard_bounds(work[soft], self._softened)
        plans[runs], statuses[runs[solved]] = work, np.where(soft[solved], Status.SOFTENED, Status.FAST)
        return solved
