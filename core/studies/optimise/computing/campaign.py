"""The campaign as it stands: what its rounds earned, what they taught, and the next one."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from core.arrays import Floats, Mask
from core.data.dataset import Dataset
from core.data.samples import Samples
from core.errors import InputError
from core.progress import Progress
from core.project.description import Project
from core.studies.optimise.computing.change import clear_shift
from core.studies.optimise.computing.earnings import Outcome, outcomes_of
from core.studies.optimise.computing.first_guess import is_tried
from core.studies.optimise.computing.history import require_enough, screened_history
from core.studies.optimise.computing.knowledge import Knowledge, learner_of
from core.studies.optimise.computing.leeway import is_flat, is_moved, with_leeway
from core.studies.optimise.computing.next_round import USUAL_TEST, NextRound, as_typed, sizes_of_tests
from core.studies.optimise.computing.prospects import Easing, Estimate, Summit, disagreement_about, estimate_of
from core.studies.optimise.computing.rounds import REMEMBERED_ROUNDS, rounds_in
from core.studies.optimise.computing.trust import (
    allowed_region,
    damped,
    setback_of,
    slopes_at,
    trusted_region,
    trusted_share,
    widened,
)
from core.studies.optimise.settings import Settings
from core.surface.next_step import NextStep, step_to
from core.surface.plan import Plan
from core.surface.safe_step import Caution, Limits, StepSearch

# Chosen: bolder about the gain than a single step, since the next round corrects this one. But there are many rounds,
# so each must keep a limit on 95 % of the plants. It restores one that is kept on under two thirds of them, and
# no further than that: each round measures the tails afresh, and a full retreat from every scare would cost too much.
_CAUTION = Caution(gain=0.8, limits=1.645, each_handle=0.0, broken=-0.43, restored=0.43, least_move=0.0)
# Chosen: money is not worth a test if it is under this share of what has been won, or of what one test move is worth.
_NEGLIGIBLE_OF_WON = 0.01
_NEGLIGIBLE_OF_A_MOVE = 0.05
# Chosen: a shift of profit may have moved the optimum if it is so many times that.
_LARGE_SHIFT = 15
# Chosen: tests may cost this share of what the aim is expected to miss. They then pay for themselves in a round or two.
_TESTS_MAY_COST = 0.4


class Campaign:
    """It is worked out in four steps: the history and its rounds, what they taught, where to go, and what to test.

    `aim` is where the next round ends, and `half_widths` are the sizes of its tests.
    """

    def __init__(self, project: Project, settings: Settings, data: Dataset, progress: Progress) -> None:
        assert settings.settling_time is not None
        self.project = project
        self.settings = settings
        self.samples = Samples(data, project)
        self.history, self.left_out = screened_history(project, self.samples, settings.settling_time)
        length = max(round(settings.length_in(project) / self.samples.sample_time), 1)
        self.rounds = rounds_in(self.history, length, self._typed_first_row())
        self.first_row = max(int(self.rounds.edges[0]) - length, 0)
        remembered = self.history.since(max(self.first_row, len(self.history) - REMEMBERED_ROUNDS * length))
        require_enough(project, remembered)

        self.knowledge = Knowledge(project, remembered, length, progress.part(0.0, 0.5))
        self.guess = self.knowledge.guess
        self.present = remembered.present
        self.outcomes = self._outcomes()
        self.setback = setback_of(project, self.outcomes)

        generator = np.random.default_rng([settings.seed, len(self.rounds)])
        self.surfaces = self.knowledge.drawn(generator)
        self.allowed = allowed_region(project, self.history, self.rounds)
        share = trusted_share(project, self.outcomes)
        self._trusted = trusted_region(self.allowed, self.knowledge.terms, share, self.guess.rests is not None)
        self._limits = self._workable_limits()
        self.aim = self._aim()

        searching = progress.part(0.5, 0.9)
        self.disagreement = disagreement_about(self.aim, self.surfaces, self.allowed, self._limits, searching)
        self.half_widths = self._test_sizes()
        self.plan, self._is_tested = self._planned(generator)

    @cached_property
    def _is_moved(self) -> Mask:
        """By watched output: whether the tests or the model show how to move it."""
        return is_moved(self.surfaces, self.knowledge.history) | (self.guess.rests is not None)

    @property
    def beyond_help(self) -> list[str]:
        """The outputs that broke a limit in the latest round, and that no input has been seen to move."""
        moves = dict(zip(self.knowledge.watched, self._is_moved, strict=True))
        return [name for name in self.setback.broken if not moves[name]]

    def _workable_limits(self) -> Limits:
        """A limit that the handles are known not to move can neither be restored, nor may it hold the others back."""
        knowledge = self.knowledge
        here = self.surfaces.at(self.present)
        may_give = ~self._is_moved & is_flat(self.surfaces, knowledge.history, knowledge.spreads)
        return with_leeway(knowledge.limits, here, _CAUTION.limits, knowledge.spreads, may_give)

    def _aim(self) -> Floats:
        trusted = self._trusted
        caution = replace(_CAUTION, restored=_CAUTION.limits) if self.setback.broken else _CAUTION
        limits = self.knowledge.short_of_knees(self._limits)
        search = StepSearch(damped(self.surfaces, trusted.start, trusted.unit), trusted, limits, caution)
        return as_typed(search.best(), self.present, self.allowed)

    def _planned(self, generator: np.random.Generator) -> tuple[Plan, Mask]:
        room_for_tests = widened(self._trusted, USUAL_TEST, self.allowed)
        search = StepSearch(self.surfaces, room_for_tests, self.knowledge.limits, _CAUTION)
        budget = np.inf if self.has_changed else _TESTS_MAY_COST * self.disagreement.regret
        return NextRound(self.aim, search, self.knowledge).planned(self.half_widths, budget, generator)

    @cached_property
    def step(self) -> NextStep:
        """From the present point to the aim."""
        knowledge = self.knowledge
        prices = np.array([self.project.outputs[name].price or 0.0 for name in knowledge.watched])
        from_here = replace(self._trusted, start=self.present)
        hold = self.plan.end / len(self.plan.times)
        return step_to(self.aim, self.surfaces, from_here, knowledge.limits, knowledge.names, prices, hold)

    def _typed_first_row(self) -> int | None:
        when = self.settings.first_round
        if when is None:
            return None
        row = int(np.searchsorted(self.samples.positions, self.samples.timeline.position(when)))
        if np.isnan(self.history.handles_before(row)).any():
            raise InputError(f"The first round starts at {when}, and the data must show the inputs before that.")
        return row

    def _outcomes(self) -> list[Outcome]:
        """Once the start has been forgotten, the whole campaign gets a fit of its own."""
        whole = self.history.since(self.first_row)
        learner = self.knowledge.learner
        profit = self.knowledge.profit
        if len(whole) > len(self.knowledge.history):
            learner = learner_of(self.project, whole)
            profit = self.guess.profit_fit(learner, whole)
        signal = self.guess.profit_signal(whole)
        return outcomes_of(self.project, self.history, self.rounds, learner, profit, signal, self.guess.handle_prices)

    @property
    def latest(self) -> Outcome | None:
        """None before the first round, and for one without usable data."""
        return self.outcomes[-1] if self.outcomes and self.outcomes[-1].usable_share else None

    @cached_property
    def negligible(self) -> float:
        """Money per hour that is not worth another test."""
        units = self.allowed.unit
        one_move = max(np.abs(self.surfaces.at(point).gains).mean() for point in self.present + np.diag(units))
        won = self.latest.earned if self.latest else 0.0
        return max(_NEGLIGIBLE_OF_WON * won, _NEGLIGIBLE_OF_A_MOVE * float(one_move))

    @cached_property
    def _sizes_for_doubts(self) -> Floats:
        return sizes_of_tests(self.disagreement, self.allowed.unit, self.negligible)

    @cached_property
    def has_changed(self) -> bool:
        """The tests would die away, but the profit has shifted by much, for no reason that is measured."""
        if not self.latest or (self._sizes_for_doubts >= USUAL_TEST * self.allowed.unit).any():
            return False
        knowledge = self.knowledge
        unexplained = knowledge.learner.unexplained(self.guess.profit_signal(knowledge.history), knowledge.profit)
        shift = clear_shift(unexplained, max(self.rounds.length // knowledge.learner.block, 1))
        return abs(shift) > _LARGE_SHIFT * self.negligible

    def _test_sizes(self) -> Floats:
        """An input of which nothing is known, or nothing that still holds, gets a usual test."""
        is_free = self.allowed.lowest < self.allowed.highest
        is_unknown = ~is_tried(self.knowledge.terms) | self.has_changed
        return np.where(is_free & is_unknown, USUAL_TEST * self.allowed.unit, self._sizes_for_doubts)

    @cached_property
    def summit(self) -> Summit:
        return Summit(self.surfaces, self.allowed, self._limits)

    @cached_property
    def easings(self) -> list[Easing]:
        """A fence is no limit of the project's."""
        limited = self.project.limited
        found = self.summit.easings(self.knowledge.names) if self.knows_slopes else []
        return [
            each for each in found if np.isclose(each.limit, [limited[each.name].low, limited[each.name].high]).any()
        ]

    @property
    def knows_slopes(self) -> bool:
        return bool(self.slopes)

    @cached_property
    def slopes(self) -> dict[str, Estimate]:
        """What one test move upwards earns, for each input that was tried or that the model knows."""
        is_known = is_tried(self.knowledge.terms) | (self.guess.rests is not None)
        slopes = zip(self.project.inputs, slopes_at(self.surfaces, self.present, self.allowed.unit), strict=True)
        return {name: estimate_of(draws) for (name, draws), known in zip(slopes, is_known, strict=True) if known}

    @property
    def tested(self) -> list[str]:
        return [name for name, tested in zip(self.project.inputs, self._is_tested, strict=True) if tested]

    @property
    def is_finished(self) -> bool:
        """Nothing is worth a test, and what is left of the way is less than a test move."""
        is_there = (np.abs(self.aim - self.present) < self.allowed.unit).all()
        return bool(self.latest and not self.half_widths.any() and is_there and not self.setback)

    def start_of(self, number: int) -> float:
        """Of a round, on the timeline."""
        return float(self.samples.positions[self.rounds.edges[number - 1]])

    def position_after(self, times: ArrayLike) -> Floats:
        """Times in the next round, on the timeline. It begins where the data ends."""
        elapsed = self.samples.sample_time + np.asarray(times)
        return np.asarray(self.samples.positions[-1] + elapsed * self.samples.timeline.per_time_unit)
