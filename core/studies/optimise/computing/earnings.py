"""What each round earned over leaving the plant where it was before the first, and how well it kept the limits.

The earning is the part of the profit that the fit puts down to the handles, transients included. So what measured
disturbances, the time of day and a slow drift did is neither claimed nor blamed. Time beyond a priced limit is
counted as it happened.
"""

import math
from dataclasses import dataclass

import numpy as np

from core.arrays import Floats, Mask
from core.project.description import Project
from core.ranges import Range, range_around
from core.studies.optimise.computing.history import PlantHistory
from core.studies.optimise.computing.off_spec import off_spec_saved
from core.studies.optimise.computing.rounds import Rounds
from core.surface.learning import Fit, Learner

# Chosen on simulated plants: the surface's shapes are not the plant's, and a disturbance changes what a move earns.
# That makes an earning wrong by about this share, beyond its standard error.
_SHAPE_ERROR = 0.02


@dataclass(frozen=True)
class Outcome:
    """Of one round. Money is per hour, and `times_beyond` are shares of the round, by output.

    `off_spec` is the part of what it `earned` that comes from more or less time beyond priced limits.
    """

    number: int
    earned: float
    error: float
    times_beyond: dict[str, float]
    usable_share: float
    was_stopped: bool
    off_spec: float = 0.0

    @property
    def range(self) -> Range:
        return range_around(self.earned, self.error)


def outcomes_of(
    project: Project,
    history: PlantHistory,
    rounds: Rounds,
    learner: Learner,
    profit: Fit,
    signal: Floats,
    prices: Floats,
) -> list[Outcome]:
    """The `profit` was fitted to the `signal`, which covers the last rows. `prices` are the handles' own."""
    start = history.handles_before(int(rounds.edges[0]))
    is_usable: Mask = np.asarray(~np.isnan(history.handles).any(axis=1))
    learnt = slice(len(history) - len(signal), None)
    is_usable[learnt] &= ~np.isnan(signal)
    before_the_rounds = slice(learnt.start, int(rounds.edges[0]))
    outcomes = []
    for number in range(1, len(rounds) + 1):
        rows = rounds.rows(number)
        usable = rows & is_usable
        earned = error = math.nan
        if usable.any():
            effect = learner.mean_effect(profit, usable[learnt], start)
            earned = float(effect.mean[0] + prices @ (history.handles[usable].mean(axis=0) - start))
            error = math.hypot(effect.stds[0], _SHAPE_ERROR * effect.mean[0])
        off_spec, off_spec_error = off_spec_saved(project, history, before_the_rounds, rows)
        earned += off_spec
        error = math.hypot(error, off_spec_error)
        beyond = times_beyond(project, history, rows)
        was_stopped = bool(history.stopped[rows].any())
        outcomes.append(Outcome(number, earned, error, beyond, usable.sum() / rows.sum(), was_stopped, off_spec))
    return outcomes


def times_beyond(project: Project, history: PlantHistory, rows: Mask) -> dict[str, float]:
    shares = {}
    for (name, output), readings in zip(project.outputs.items(), history.outputs[rows].T, strict=True):
        readings = readings[~np.isnan(readings)]
        if len(readings) and (output.min, output.max) != (None, None):
            shares[name] = float(np.mean((readings < output.low) | (readings > output.high)))
    return shares
