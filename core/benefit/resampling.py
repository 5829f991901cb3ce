"""Today's operation as another record of it might have shown it: the circular block bootstrap.

A record is rebuilt from random blocks of itself. Each block is longer than the signals' memory, so that it keeps
their autocorrelation (Künsch, 1989; Politis and Romano, 1992).
"""

import math
from dataclasses import replace

import numpy as np

from core.arrays import Floats, correlation_time
from core.benefit.baseline import Baseline
from core.benefit.ladder import Ladder
from core.ranges import half_range

# Chosen: a block has 200 samples, unless that leaves fewer than ten blocks. A long memory makes it longer, but there
# are always three.
_USUAL_BLOCK = 200
_USUAL_BLOCKS = 10
_FEWEST_BLOCKS = 3
# Chosen: stretches that are two correlation times long count as independent.
_CORRELATION_TIMES = 2
# Derived: `_range_factor` of ten blocks. The recipe for a range of draws already allows for that many.
_USUAL_RANGE_FACTOR = 1.93


def block_counts(rows: int, block: int, generator: np.random.Generator) -> Floats:
    """How often each row is drawn when a record is rebuilt from random blocks that wrap round its end."""
    starts = generator.integers(rows, size=math.ceil(rows / block))
    drawn = (starts[:, None] + np.arange(block)).ravel()[:rows] % rows
    return np.bincount(drawn, minlength=rows).astype(float)


def _range_factor(blocks: float) -> float:
    """A few blocks understate the scatter as a few samples do: Student's t, and Bessel's correction."""
    return half_range(math.sqrt(blocks / (blocks - 1)), degrees_of_freedom=blocks - 1)


class Resampler:
    """`stretches` is how many independent ones the routine data holds, for the variables whose back-off costs money."""

    def __init__(self, baseline: Baseline, ladder: Ladder) -> None:
        assert baseline.evidence is not None
        self._baseline = baseline
        self._evidence = baseline.evidence
        signals = [baseline.evidence.deviations(index) for index in range(len(baseline.means))]
        rows = min(map(len, signals))
        costly = np.flatnonzero(ladder.backoff_costs)
        memory = _CORRELATION_TIMES * max((correlation_time(signals[index]) for index in costly), default=1.0)
        usual_block = min(_USUAL_BLOCK, rows / _USUAL_BLOCKS)
        block = min(max(usual_block, memory), rows / _FEWEST_BLOCKS)
        self._block = max(int(block), 1)
        self._widening = max(_range_factor(rows / self._block) / _USUAL_RANGE_FACTOR, 1.0)
        self.stretches = rows / memory

    def _counts(self, generator: np.random.Generator) -> Floats:
        counts = np.ones(len(self._evidence.routine))
        normal = np.flatnonzero(self._evidence.normal)
        counts[normal] = block_counts(len(normal), self._block, generator)
        return counts

    def _with_counts(self, counts: Floats, generator: np.random.Generator) -> Baseline:
        baseline = self._baseline
        variability = self._evidence.variability
        means, stds = variability.resampled(counts)
        means = baseline.means + self._widening * (means - baseline.means)
        means += generator.standard_normal(len(variability.level_errors)) @ variability.level_errors
        factors = np.divide(stds, baseline.stds, out=np.ones(len(stds)), where=stds > 0)
        return replace(baseline, means=means, stds=baseline.stds * factors**self._widening, counts=counts)

    def operation(self, generator: np.random.Generator) -> Baseline:
        """With other means and spreads."""
        return self._with_counts(self._counts(generator), generator)

    def operation_and_noise(self, generator: np.random.Generator) -> Baseline:
        """With the model of the noise fitted again too."""
        counts = self._counts(generator)
        drawn = self._with_counts(counts, generator)
        if noise_fit := self._evidence.noise_fit:
            return replace(drawn, model=replace(drawn.model, noise=noise_fit.noise(counts)))
        return drawn
