"""Solved plans, each kept with its factorised matrix, from which nearby problems are solved without refactorising.

A controller that rides its limits meets the same few patterns of held bounds again and again. Finding the pattern is
the costly part, so it is looked up. A plan still only counts once it has been checked, as in `newton`.
"""

from dataclasses import dataclass

import numpy as np

from core.arrays import Floats, Indices, Mask
from core.control.staged.chord import chord
from core.control.staged.guesses import Guesser
from core.control.staged.newton import TOLERANCE, Anchor, keeps_hard_bounds
from core.control.staged.problem import Plans, Setting
from core.control.staged.solver import CLEARLY_INFEASIBLE, Solver, Status, beyond_hard_bounds
from core.control.staged.sqp import Sqp

# Chosen: these bound the memory, and the time that a look-up takes. A region keeps only its nearest edges.
_MOST_REGIONS = 160
_MOST_VALUES = 5_000_000
_EDGES = 48
# Chosen: the first batch of the runs that no region serves, and how many of a batch become anchors.
_FIRST_BATCH = 2
_NEW_REGIONS_PER_BATCH = 8
# Chosen: after so many searches, that only goes on while looking up has served this many runs for each of them.
_SEARCHES_ON_TRIAL = 12
_LEAST_HITS_PER_SEARCH = 4
# Chosen: a start tries so many regions. After the best, it only tries those that it is within this many spreads of.
_TRIES = 3
_NEAR_MISS = 0.3
# Chosen: small, so that the distance from the anchor only decides between regions that hold a start about equally.
_DISTANCE_WEIGHT = 0.003
# Chosen: the step of the finite differences that find the edges, in spreads of the starts.
_NUDGE = 1e-4
# A numerical guard against division by zero.
_TINY = 1e-9


@dataclass(frozen=True)
class _Region:
    """Where an anchor's held bounds stay right, to first order.

    `offsets + (start - anchor.start) @ slopes` is the distance to each edge, in spreads of the starts.
    """

    anchor: Anchor
    offsets: Floats
    slopes: Floats


@dataclass(frozen=True)
class _Problems:
    """The start of each run, with its plan and its `Status` so far."""

    starts: Floats
    plans: Plans
    statuses: Indices


class Atlas:
    """`softened` is the first anchor's setting with its limits made soft."""

    def __init__(self, solver: Solver, first: Anchor, softened: Setting | None) -> None:
        self._solver = solver
        self._first = first
        self._softened = softened
        self._guesser = Guesser(first)
        self._sqp = Sqp(solver, first, softened)
        self._regions: list[_Region] = []
        self._patterns: set[bytes] = set()
        self._runs = 0
        self._hits = 0
        self._searches = 0
        self._spread: Floats = np.ones(len(first.start))
        values_per_region = first.plan.values.size * (first.stages.layout.depth + len(first.start))
        self._capacity = min(_MOST_REGIONS, _MOST_VALUES // values_per_region)

    def solve(self, starts: Floats) -> tuple[Plans, Indices]:
        plans = self._guesser.plans(starts)
        statuses = np.full(len(starts), Status.FAILED, dtype=int)
        problems = _Problems(starts, plans, statuses)
        self._runs += len(starts)
        unsolved: Indices = np.arange(len(starts))
        if not self._swings:
            unsolved = self._look_up(problems, unsolved)
        if len(unsolved) and self._sqp.serves:
            self._solve_by_sqp(problems, unsolved)
        elif len(unsolved):
            self._solve_in_batches(problems, unsolved)
        if self._guesser.learning and not self._swings:
            self._guesser.learn(starts[statuses == Status.FAST], plans[statuses == Status.FAST])
        return plans, statuses

    @property
    def _swings(self) -> bool:
        """Whether the controller meets so many patterns of held bounds that `sqp` is quicker than looking them up."""
        recurring = min(self._runs / _LEAST_HITS_PER_SEARCH, self._capacity)
        return len(self._patterns) > max(recurring, _SEARCHES_ON_TRIAL) and self._sqp.serves

    def _solve_by_sqp(self, problems: _Problems, runs: Indices) -> None:
        plans, problems.statuses[runs] = self._sqp.solve(problems.starts[runs])
        problems.plans[runs] = plans
        self._search(problems, runs[problems.statuses[runs] == Status.FAILED])
        if len(self._patterns) <= _MOST_REGIONS:
            self._patterns.update(sides.tobytes() for sides in plans.sides)
        if not self._swings:
            self._add_regions(problems, runs[:_NEW_REGIONS_PER_BATCH])

    def _solve_in_batches(self, problems: _Problems, unsolved: Indices) -> None:
        """A few runs at a time while that pays, since each may become the anchor for many others."""
        setting = self._first.setting
        batch_size = _FIRST_BATCH
        while len(unsolved) and self._looking_up_pays:
            known = len(self._regions)
            batch, unsolved = np.split(unsolved, [batch_size if known < self._capacity else len(unsolved)])
            guesses = problems.plans[batch]
            problems.statuses[batch] = self._solver.refine(setting, self._softened, problems.starts[batch], guesses)
            problems.plans[batch] = guesses
            self._search(problems, batch[problems.statuses[batch] == Status.FAILED])
            self._add_regions(problems, batch[:_NEW_REGIONS_PER_BATCH])
            if len(unsolved) and len(self._regions) > known:
                unsolved = self._look_up(problems, unsolved, first_region=known)
            batch_size *= 2
        if len(unsolved):
            self._search(problems, unsolved)
            self._add_regions(problems, unsolved[:_NEW_REGIONS_PER_BATCH])

    @property
    def _looking_up_pays(self) -> bool:
        return self._searches < _SEARCHES_ON_TRIAL or self._hits >= _LEAST_HITS_PER_SEARCH * self._searches

    def _search(self, problems: _Problems, runs: Indices) -> None:
        """From the first anchor's plan, since a linear guess that ignores the bounds can be absurd."""
        if not len(runs):
            return
        self._searches += len(runs)
        plans = self._first.plan[np.zeros(len(runs), dtype=int)]
        problems.statuses[runs] = self._solver.search(self._first.setting, self._softened, problems.starts[runs], plans)
        problems.plans[runs] = plans

    def _add_regions(self, problems: _Problems, runs: Indices) -> None:
        first = self._first
        if not self._regions and self._capacity:
            self._spread = np.sqrt(np.mean((problems.starts - first.start) ** 2, axis=0)) + _TINY
            self._regions.append(self._region(first))
        solved = runs[problems.statuses[runs] != Status.FAILED]
        vacancies = max(self._capacity - len(self._regions), 0)
        for run in solved[:vacancies]:
            setting = self._softened if self._softened and problems.statuses[run] == Status.SOFTENED else first.setting
            anchor = Anchor.at(first.stages, setting, problems.starts[run], problems.plans[[run]])
            if anchor.kkt.regular[0]:
                self._regions.append(self._region(anchor))

    def _region(self, anchor: Anchor) -> _Region:
        """An edge is where a free value meets a bound, or where the multiplier of a held one falls to zero."""
        stages = anchor.stages
        setting = anchor.setting
        sides = anchor.plan.sides[0]
        starts = anchor.start + _NUDGE * np.vstack([np.zeros(len(anchor.start)), np.diag(self._spread)])
        values = anchor.predicted(starts).values
        multipliers = -sides * stages.residuals(stages.windows(starts, values), setting)
        free = sides == 0
        held = ~free & ~setting.fixed
        edges = [(values - setting.low)[:, free], (setting.high - values)[:, free], multipliers[:, held]]
        if setting is self._softened:
            edges.append(beyond_hard_bounds(values, self._first.setting)[:, None])
        margins = np.hstack(edges)
        margins = margins[:, np.isfinite(margins).all(axis=0)]
        gradients = (margins[1:] - margins[0]) / _NUDGE
        lengths = np.linalg.norm(gradients, axis=0) + _TINY
        offsets = (margins[0] + TOLERANCE) / lengths
        slopes = gradients / lengths / self._spread[:, None]
        nearest = np.argsort(offsets)[:_EDGES]
        padding = (0, _EDGES - len(nearest))
        return _Region(anchor, np.pad(offsets[nearest], padding), np.pad(slopes[:, nearest], ((0, 0), padding)))

    def _look_up(self, problems: _Problems, runs: Indices, first_region: int = 0) -> Indices:
        """Solve these runs in place where a region from `first_region` on serves, and return the others."""
        if not self._regions:
            return runs[~self._solve_from([self._first], np.zeros(len(runs), dtype=int), problems, runs)]
        plans = problems.plans
        anchors = [region.anchor for region in self._regions]
        offsets = np.array([region.offsets for region in self._regions])
        slopes = np.array([region.slopes for region in self._regions])
        # These are indexed [region, run].
        from_anchor = problems.starts[runs] - np.array([anchor.start for anchor in anchors])[:, None]
        outside_by = -np.minimum((from_anchor @ slopes + offsets[:, None]).min(axis=2), 0.0)
        distances = np.linalg.norm(from_anchor / self._spread, axis=2)
        distances[0] = 0.0  # the first anchor's guesses are the best
        ranked = np.argsort(outside_by + _DISTANCE_WEIGHT * distances, axis=0)
        unsolved = np.arange(len(runs))
        best_guesses = plans[runs]
        for rank, choice in enumerate(ranked[:_TRIES]):
            is_near = outside_by[choice[unsolved], unsolved] < (_NEAR_MISS if rank else np.inf)
            tried = unsolved[is_near & (choice[unsolved] >= first_region)]
            for index in np.unique(choice[tried]):
                group = runs[tried[choice[tried] == index]]
                guess = anchors[index].predicted if index else self._guesser.plans
                plans[group] = guess(problems.starts[group])
            solved = self._solve_from(anchors, choice[tried], problems, runs[tried])
            unsolved = np.setdiff1d(unsolved, tried[solved])
            if rank == 0:
                best_guesses = plans[runs]
        plans[runs[unsolved]] = best_guesses[unsolved]
        return runs[unsolved]

    def _solve_from(self, anchors: list[Anchor], choice: Indices, problems: _Problems, runs: Indices) -> Mask:
        """Solve each run from its chosen anchor, check the plan, and return which runs are solved."""
        setting = self._first.setting
        plans = problems.plans[runs]
        soft = np.array([anchor.setting is self._softened for anchor in anchors])[choice]
        with np.errstate(all="ignore"):
            solved = chord(anchors, choice, setting, self._softened or setting, soft, problems.starts[runs], plans)
            solved[~soft] &= keeps_hard_bounds(plans[~soft], setting)
            if self._softened and soft.any():
                infeasible = beyond_hard_bounds(plans.values[soft], setting) > CLEARLY_INFEASIBLE
                solved[soft] &= infeasible & keeps_hard_bounds(plans[soft], self._softened)
        self._hits += int(solved.sum())
        problems.plans[runs] = plans
        problems.statuses[runs[solved]] = np.where(soft[solved], Status.SOFTENED, Status.FAST)
        return solved
