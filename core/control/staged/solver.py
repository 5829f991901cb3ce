"""The order in which the methods are tried, and a count of which one served."""

from collections import Counter
from collections.abc import Callable
from enum import IntEnum
from functools import partial

import numpy as np

from core.arrays import Floats, Indices, Mask
from core.control.staged.interior import interior_point
from core.control.staged.ipopt import Answer, Ipopt, soft_bounds
from core.control.staged.newton import TOLERANCE, newton
from core.control.staged.problem import HARD, Plans, Setting, Stages
from core.progress import Progress

# A softened plan that crosses a hard bound by more than this shows that the bound cannot be kept.
CLEARLY_INFEASIBLE = 1e-4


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
    beyond = np.maximum(setting.low - values, values - setting.high)[:, setting.give <= HARD]
    return np.asarray(np.fmax.reduce(beyond, axis=1, initial=-np.inf))


class Solver:
    def __init__(self, stages: Stages, progress: Progress) -> None:
        self.stages, self.progress = stages, progress
        self._built: dict[tuple[int, bytes], Ipopt] = {}

    def full(self, setting: Setting, start: Floats, guess: Floats) -> Answer:
        """IPOPT, polished by Newton's method where that succeeds, so that held bounds hold exactly."""
        self.progress.check()
        soft = soft_bounds(setting)
        if (pattern := (len(soft), soft.tobytes())) not in self._built:
            self._built[pattern] = Ipopt(self.stages, soft)
        answer = self._built[pattern].solve(setting, start, guess)
        if answer.solved:
            polished = answer.plan.copy()
            if newton(self.stages, setting, start[None], polished)[0]:
                moved = np.abs(polished.values - answer.plan.values)[..., self.stages.primal].max()
                answer.plan[:] = polished if moved < 1e-2 else answer.plan
        return answer

    def _fast(self, setting: Setting, starts: Floats, plans: Plans) -> Mask:
        guesses = plans.copy()
        solved = newton(self.stages, setting, starts, plans)
        if len(runs := np.flatnonzero(~solved)):
            self.progress.check()
            proposals = interior_point(self.stages, setting, starts[runs], guesses[runs])
            solved[runs] = newton(self.stages, setting, starts[runs], proposals)
            plans[runs] = proposals
        return solved

    def solve(self, setting: Setting, softened: Setting | None, starts: Floats, plans: Plans) -> Indices:
        """Solve in place from the given guesses, and return each run's `Status`. A failed run keeps its guess.

        `softened` is the same problem with its limits made soft, for runs in which they cannot be kept.
        """
        guesses, statuses = plans.copy(), np.full(len(starts), Status.FAILED, dtype=int)
        runs = np.arange(len(starts))

        def soften(tried: Indices, method: Callable[[Setting, Floats, Plans], Mask], stretched: Mask | bool) -> None:
            if softened and len(tried):
                trials = guesses[tried]
                solved = method(softened, starts[tried], trials)
                found = solved & (stretched | (beyond_hard_bounds(trials.values, setting) > CLEARLY_INFEASIBLE))
                plans[tried[found]], statuses[tried[found]] = trials[found], Status.SOFTENED

        # A guess that holds a bound and yet is beyond it comes from a softened plan, and the next may well be one too.
        held = np.where(guesses.sides != 0, guesses.values, np.nan)
        soften(runs[beyond_hard_bounds(held, setting) > CLEARLY_INFEASIBLE], partial(newton, self.stages), False)
        if len(runs := runs[statuses == Status.FAILED]):
            trials = guesses[runs]
            solved = self._fast(setting, starts[runs], trials)
            plans[runs], statuses[runs[solved]], runs = trials, Status.FAST, runs[~solved]
        # IPOPT is slow to prove infeasibility. The softened problem shows it at once, and so does a plan that only
        # converged by stretching a hard bound.
        soften(runs, self._fast, beyond_hard_bounds(plans.values[runs], setting) > 10 * TOLERANCE)
        runs = runs[statuses[runs] == Status.FAILED]
        if len(runs):
            remaining = guesses[runs]
            statuses[runs] = self.solve_fully(setting, softened, starts[runs], remaining)
            plans[runs] = remaining
        return statuses

    def solve_fully(self, setting: Setting, softened: Setting | None, starts: Floats, plans: Plans) -> Indices:
        """The same by IPOPT alone."""
        statuses = np.full(len(starts), Status.FAILED, dtype=int)
        for run, start in enumerate(starts):
            for problem, status in ((setting, Status.FULL), (softened, Status.SOFTENED)):
                if problem and (answer := self.full(problem, start, plans.values[run])).solved:
                    plans[[run]], statuses[run] = answer.plan, status
                    break
        return statuses
