"""A run and its settings in the measures that an engineer knows."""

import numpy as np

from core.arrays import Floats
from core.plant.run import Run
from core.studies.replay.computing.bench import Bench

# A numerical guard, in scales: a value this near to a limit is on it.
_ON_THE_LIMIT = 1e-9


def violation_rates(bench: Bench, run: Run) -> Floats:
    """For an output, the share of the time beyond a limit. For an input, the share of the time on a stop."""
    program = bench.program
    inward = _ON_THE_LIMIT * program.scales
    inward[: program.outputs] *= -1
    beyond = (run.counted < program.low + inward) | (run.counted > program.high - inward)
    return np.asarray(beyond.mean(axis=0))


def travel_per_hour(bench: Bench, run: Run) -> Floats:
    return np.abs(run.moves).mean(axis=0) * bench.samples_per_hour
