"""The back-offs that earn most, where time beyond a limit has a price.

At the best z, one more standard deviation of room gives up as much as it saves:

    shadow price * sigma = off-spec cost * density(z)

But the shadow price and sigma both move with the point, and a limit that does not bind the optimum may still be worth
leaving. So z is found by a search on the average cost itself, for one variable at a time.
"""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from core.arrays import Floats
from core.errors import NoAnswer
from core.studies.noise.computing.design import Designer, Operation
from core.studies.noise.computing.process import NO_SPREAD

# Chosen, in standard deviations: the stride of the first, coarse search, and how finely the best z is then found.
_STRIDE = 1.0
_RESOLUTION = 0.01
# Chosen: a Gaussian is beyond this many standard deviations for 1e-12 of the time, which no price makes dear.
_FAR_ENOUGH = 7.0
# Chosen: the cost is flat at its least, so the margins of a trial need only settle to this share.
_TRIAL_TOLERANCE = 1e-3
# Chosen: limits may share an input, so with several each is searched so many times.
_SWEEPS = 2

AverageCost = Callable[[Designer, Operation], float]


def best_backoffs(designer: Designer, ideal: Operation, average_cost: AverageCost) -> Floats:
    """For each state, input and output. A variable without a price keeps the designer's."""
    backoffs = designer.state_backoffs
    priced = np.flatnonzero(designer.process.is_priced).tolist()
    for index in priced * min(len(priced), _SWEEPS):
        backoffs[index] = _best_of_one(designer, ideal, average_cost, backoffs, index)
    return backoffs


def kept_backoffs(designer: Designer, operation: Operation) -> Floats:
    """The standard deviations between each mean and its nearer limit. They are endless where nothing varies."""
    process = designer.process
    distances = process.distances_to_limits(operation.steady).min(axis=0)
    stds = operation.spread.stds
    return np.divide(distances, stds, out=np.full(len(stds), np.inf), where=stds > NO_SPREAD * process.sizes)


def _best_of_one(
    designer: Designer, ideal: Operation, average_cost: AverageCost, backoffs: Floats, index: int
) -> float:
    """Outwards from its floor until the cost rises, and then by Brent's method about the best stride."""
    from scipy.optimize import minimize_scalar

    is_this = np.arange(len(backoffs)) == index
    floor = float(designer.backoffs[index])
    at_the_floor = designer.backed_off(ideal, np.where(is_this, floor, backoffs), tolerance=_TRIAL_TOLERANCE).operation
    costs = {floor: average_cost(designer, at_the_floor)}

    def cost(backoff: float) -> float:
        """A back-off that cannot be kept counts as dearer than the floor, by more the larger it is."""
        costs[backoff] = costs[floor] + backoff * designer.process.off_spec_costs[index]
        with suppress(NoAnswer):
            trial = designer.backed_off(ideal, np.where(is_this, backoff, backoffs), tolerance=_TRIAL_TOLERANCE)
            if trial.settled:
                costs[backoff] = average_cost(designer, trial.operation)
        return costs[backoff]

    # Asking for less than is kept already changes nothing.
    least = max(floor, float(kept_backoffs(designer, at_the_floor)[index]))
    if least >= _FAR_ENOUGH:
        return floor
    best = least
    while best < _FAR_ENOUGH and cost(best + _STRIDE) <= min(costs.values()):
        best += _STRIDE
    bounds = (max(best - _STRIDE, least), best + _STRIDE)
    # The least of all that were tried is taken, so it does not matter how the search ends.
    minimize_scalar(cost, bounds=bounds, method="bounded", options={"xatol": _RESOLUTION})
    return float(min(costs, key=costs.__getitem__))
