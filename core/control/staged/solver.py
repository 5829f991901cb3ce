"""The order in which the methods are tried, and a count of which one served."""

from collections import Counter
from enum import IntEnum

import numpy as np

from core.arrays import Floats, Indices, Mask
from core.control.staged.interior import interior_point
from core.control.staged.ipopt import Answer, Ipopt, soft_bounds
from core.control.staged.newton import newton
from core.control.staged.problem import HARD, Plans, Setting, Stages
from core.progress import Progress

# A softened plan that crosses a hard bound by more than this shows that the bound cannot be kept.
_CLEARLY_INFEASIBLE = 1e-4


class Status(IntEnum):
    FAST = 0
    FULL = 1
    SOFTENED = 2
    FAILED = 3


STATUS_CODES = ", ".join(f"{status.value} {status.name.lower()}" for status in Status)


def tally(statuses: Indices) -> dict[str, int]:
    counts = Counter(statuses.ravel().tolist())
    return {status.name.lower(): counts[status] for status in Status}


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
        guesses = plans.copy()
        statuses = np.where(self._fast(setting, starts, plans), Status.FAST, Status.FAILED)
        runs = np.flatnonzero(statuses == Status.FAILED)
        if softened and len(runs):
            # IPOPT is slow to prove infeasibility, and the softened problem shows it at once.
            trials = guesses[runs]
            solved = self._fast(softened, starts[runs], trials)
            beyond = np.maximum(setting.low - trials.values, trials.values - setting.high)[:, setting.give <= HARD]
            infeasible = solved & (beyond > _CLEARLY_INFEASIBLE).any(axis=1)
            plans[runs[infeasible]], statuses[runs[infeasible]] = trials[infeasible], Status.SOFTENED
            runs = runs[~infeasible]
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
