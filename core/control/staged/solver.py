"""The order in which the methods are tried, and a count of which one served."""

from collections import Counter
from enum import IntEnum

import numpy as np

from core.arrays import Floats, Indices, Mask
from core.control.staged.interior import interior_point
from core.control.staged.ipopt import Answer, Ipopt, soft_bounds
from core.control.staged.newton import BOUND_TOLERANCE, newton
from core.control.staged.problem import HARD, Plans, Setting, Stages
from core.progress import Progress

# Chosen: a softened plan that crosses a hard bound by more than this shows that the bound cannot be kept.
CLEARLY_INFEASIBLE = 1e-4
# Chosen: polishing that moves a scaled value further than this has found another solution, and is not used.
_LARGEST_POLISH = 1e-2


class Status(IntEnum):
    FAST = 0
    FULL = 1
    SOFTENED = 2
    FAILED = 3


STATUS_CODES = ", ".join(f"{status.value} {status.name.lower()}" for status in Status)


def tally(statuses: Indices) -> dict[str, int]:
    counts = Counter(statuses.ravel().tolist())
    return {status.name.lower(): counts[status] for status in Status}


def beyond_hard_bounds(values: Floats, setting: Setting) -> Floats:
    """For each plan, the farthest that it crosses one."""
    beyond = np.maximum(setting.low - values, values - setting.high)[:, setting.compliance <= HARD]
    return np.asarray(np.fmax.reduce(beyond, axis=1, initial=-np.inf))


def softens_only_limits(setting: Setting, softened: Setting) -> bool:
    """Then the softened problem answers for both: a plan that keeps all limits is the hard one's too."""
    return bool((softened.compliance == setting.compliance)[setting.fixed].all())


class _Work:
    """Runs that are being solved. Trials go to Newton's method, and those that it proves replace the `plans`."""

    def __init__(self, stages: Stages, setting: Setting, starts: Floats, plans: Plans) -> None:
        self._stages = stages
        self._setting = setting
        self._starts = starts
        self._plans = plans
        self.statuses = np.full(len(starts), Status.FAILED, dtype=int)

    @property
    def unsolved(self) -> Indices:
        return np.flatnonzero(self.statuses == Status.FAILED)

    def prove(self, runs: Indices, trials: Plans) -> None:
        if len(runs):
            solved = newton(self._stages, self._setting, self._starts[runs], trials)
            self._plans[runs[solved]] = trials[solved]
            self.statuses[runs[solved]] = Status.FAST

    def prove_softened(self, softened: Setting, runs: Indices, trials: Plans, infeasible: Mask | bool = False) -> None:
        """A softened plan only counts where the hard problem is known to be `infeasible`, or the plan shows that."""
        if len(runs):
            solved = newton(self._stages, softened, self._starts[runs], trials)
            solved &= infeasible | (beyond_hard_bounds(trials.values, self._setting) > CLEARLY_INFEASIBLE)
            self._plans[runs[solved]] = trials[solved]
            self.statuses[runs[solved]] = Status.SOFTENED


class Solver:
    def __init__(self, stages: Stages, progress: Progress) -> None:
        self.stages = stages
        self.progress = progress
        self._built: dict[tuple[int, bytes], Ipopt] = {}

    def full(self, setting: Setting, start: Floats, guess: Floats) -> Answer:
        """IPOPT, polished by Newton's method where that succeeds, so that held bounds hold exactly."""
        self.progress.check()
        soft = soft_bounds(setting)
        pattern = (len(soft), soft.tobytes())
        if pattern not in self._built:
            self._built[pattern] = Ipopt(self.stages, soft)
        answer = self._built[pattern].solve(setting, start, guess)
        if answer.solved:
            polished = answer.plan.copy()
            if newton(self.stages, setting, start[None], polished)[0]:
                moved = np.abs(polished.values - answer.plan.values)[..., self.stages.primal].max()
                if moved < _LARGEST_POLISH:
                    answer.plan[:] = polished
        return answer

    def solve(self, setting: Setting, softened: Setting | None, starts: Floats, plans: Plans) -> Indices:
        """Solve in place from the given guesses, and return each run's `Status`. A failed run keeps its guess.

        `softened` is the same problem with its limits made soft, for runs in which they cannot be kept.
        """
        statuses = self.refine(setting, softened, starts, plans)
        runs = np.flatnonzero(statuses == Status.FAILED)
        if len(runs):
            remaining = plans[runs]
            statuses[runs] = self.search(setting, softened, starts[runs], remaining)
            plans[runs] = remaining
        return statuses

    def refine(self, setting: Setting, softened: Setting | None, starts: Floats, plans: Plans) -> Indices:
        """The same by Newton's method alone, for guesses that hold about the right bounds."""
        work = _Work(self.stages, setting, starts, plans)
        # A guess that holds a bound and yet is beyond it comes from a softened plan, and the next may well be one too.
        held = np.where(plans.sides != 0, plans.values, np.nan)
        was_softened = np.flatnonzero(beyond_hard_bounds(held, setting) > CLEARLY_INFEASIBLE)
        if softened:
            work.prove_softened(softened, was_softened, plans[was_softened])
        work.prove(work.unsolved, plans[work.unsolved])
        return work.statuses

    def search(self, setting: Setting, softened: Setting | None, starts: Floats, plans: Plans) -> Indices:
        """The same where it is not known which bounds hold. An interior point proposes them, with IPOPT behind it."""
        work = _Work(self.stages, setting, starts, plans)

        def proposed(problem: Setting, runs: Indices) -> Plans:
            self.progress.check()
            return interior_point(self.stages, problem, starts[runs], plans[runs])

        if softened and softens_only_limits(setting, softened):
            runs = work.unsolved
            proposals = proposed(softened, runs)
            crosses = beyond_hard_bounds(proposals.values, setting) > CLEARLY_INFEASIBLE
            work.prove_softened(softened, runs[crosses], proposals[crosses])
            work.prove(runs[~crosses], proposals[~crosses])
        if len(runs := work.unsolved):
            proposals = proposed(setting, runs)
            work.prove(runs, proposals)
            # IPOPT is slow to prove infeasibility. The softened problem shows it at once, and so does a plan that
            # only converged by stretching a hard bound.
            stretched = beyond_hard_bounds(proposals.values, setting) > BOUND_TOLERANCE
            is_left = work.statuses[runs] == Status.FAILED
            if softened and is_left.any():
                work.prove_softened(softened, runs[is_left], proposed(softened, runs[is_left]), stretched[is_left])
        if len(runs := work.unsolved):
            remaining = plans[runs]
            work.statuses[runs] = self.solve_fully(setting, softened, starts[runs], remaining)
            plans[runs] = remaining
        return work.statuses

    def solve_fully(self, setting: Setting, softened: Setting | None, starts: Floats, plans: Plans) -> Indices:
        """The same by IPOPT alone."""
        statuses = np.full(len(starts), Status.FAILED, dtype=int)
        for run, start in enumerate(starts):
            for problem, status in ((setting, Status.FULL), (softened, Status.SOFTENED)):
                answer = problem and self.full(problem, start, plans.values[run])
                if answer and answer.solved:
                    plans[[run]] = answer.plan
                    statuses[run] = status
                    break
        return statuses
