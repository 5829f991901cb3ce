"""A wide, rough search for starting values: many small fits from scattered values, all simulated at once.

Each scout lowers the error of a free simulation by the Levenberg-Marquardt method, with slopes from finite differences.
Its states start at their first guess, so it cannot explain the readings by a wild value of an unmeasured state.
A hundred scouts cost about as much as a few real fits, since numpy's time goes to its calls and not to their length.
"""

from dataclasses import dataclass

import numpy as np

from core.arrays import Floats
from core.progress import Progress
from core.studies.calibrate.computing.shooting import Shooting

# Chosen: these bound the time. So many rows are simulated, for so many sets of values, or fewer for a large model.
_MOST_ROWS = 600
_MOST_SETS = 480
_MOST_MATRIX_ENTRIES = 20_000
# Chosen: a scout starts with each parameter's effect changed by a factor of about e to this power.
_SCATTER = 2.5
# Chosen: the steps of a scout, and the most that one changes the logarithm of a parameter's effect.
_STEPS = 14
_LONGEST_STEP = 2.0
# Chosen: the first damping as a share of the largest curvature, and its factors after a good step and a bad one.
_FIRST_DAMPING = 1e-3
_EASING = 0.1
_STIFFENING = 30.0
# Chosen: an error counts as at most so many standard deviations of its readings, and so does a simulation that fails.
_WORST_ERROR = 30.0
# Chosen: the step of the finite differences.
_NUDGE = 1e-5
# Chosen: two scouts whose sums of squares differ by less than this share have found the same minimum.
_SAME_MINIMUM = 0.1
# Guards against a parameter that has no effect.
_LEAST_CURVATURE = 1e-12


@dataclass
class _Scouts:
    """A row for each. `places` are coordinates times their steepness, and the quadratic is that of Gauss and Newton."""

    places: Floats
    costs: Floats
    gradients: Floats
    curvatures: Floats

    def moves(self, dampings: Floats) -> Floats:
        ridges = dampings * self.curvatures.max(axis=(1, 2)) + _LEAST_CURVATURE
        damped = self.curvatures + ridges[:, None, None] * np.eye(self.places.shape[1])
        moves = -np.linalg.solve(damped, self.gradients[..., None])[..., 0]
        return moves / np.maximum(np.abs(moves).max(axis=1, keepdims=True) / _LONGEST_STEP, 1.0)

    def take_over(self, trials: "_Scouts") -> None:
        """Where the trial is better."""
        is_better = trials.costs < self.costs
        for name in ("places", "costs", "gradients", "curvatures"):
            getattr(self, name)[is_better] = getattr(trials, name)[is_better]


def scouted(shooting: Shooting, steepness: Floats, progress: Progress) -> Floats:
    """The coordinates of different minima, the lowest first. `steepness` is the power by which each parameter acts."""
    shooting = shooting.part(_liveliest_rows(shooting))
    size = len(steepness)
    sets = min(_MOST_SETS, _MOST_MATRIX_ENTRIES // shooting.sampled.state_count**2)
    count = sets // (size + 1)
    if not count:
        return np.empty((0, size))
    scouts = _at(np.random.default_rng(0).normal(0.0, _SCATTER, (count, size)), shooting, steepness, progress)
    dampings = np.full(count, _FIRST_DAMPING)
    for _ in range(_STEPS):
        trials = _at(scouts.places + scouts.moves(dampings), shooting, steepness, progress)
        dampings *= np.where(trials.costs < scouts.costs, _EASING, _STIFFENING)
        scouts.take_over(trials)
    order = np.argsort(scouts.costs)
    costs = scouts.costs[order]
    is_new = np.append(True, costs[1:] > (1 + _SAME_MINIMUM) * costs[:-1])
    return scouts.places[order[is_new]] / steepness


def _liveliest_rows(shooting: Shooting) -> slice:
    """The stretch in which the readings vary most."""
    readings = shooting.record.readings
    stretches = [slice(first, first + _MOST_ROWS) for first in range(0, len(readings), _MOST_ROWS)]
    scaled = np.ma.masked_invalid(readings / np.nanstd(readings, axis=0))
    return max(stretches, key=lambda rows: ((scaled[rows] - scaled[rows].mean(axis=0)) ** 2).filled(0.0).sum())


def _at(places: Floats, shooting: Shooting, steepness: Floats, progress: Progress) -> _Scouts:
    record = shooting.record
    count, size = places.shape
    nudged = places[:, None] + _NUDGE * np.vstack([np.zeros(size), np.eye(size)])
    parameters = shooting.coordinates.values(nudged.reshape(-1, size) / steepness)
    outputs = shooting.sampled.roughly_simulated(record, shooting.guess, parameters, progress)
    spreads = np.ma.masked_invalid(record.readings).std(axis=0).filled(0.0)
    errors = ((outputs - record.readings) / np.where(spreads > 0, spreads, np.inf))[:, record.is_read]
    errors = np.nan_to_num(errors, nan=_WORST_ERROR).clip(-_WORST_ERROR, _WORST_ERROR).reshape(count, size + 1, -1)
    residuals = errors[:, 0]
    slopes = (errors[:, 1:] - residuals[:, None]) / _NUDGE
    gradients = (slopes @ residuals[..., None])[..., 0]
    return _Scouts(places, (residuals**2).sum(axis=1), gradients, slopes @ slopes.mT)
