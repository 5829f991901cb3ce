"""Whether the plant has changed under set points that stood still. Its old slopes may then be wrong."""

import numpy as np

from core.arrays import Floats, correlation_time

# Chosen: the latest round is compared with so many before it, so a change gets as many rounds of tests.
_ROUNDS_COMPARED = 2
# Chosen: it is looked for after every round, so a change must be this many standard errors from none.
_CLEAR = 4.0
# Chosen: fewer values show no scatter.
_FEWEST_VALUES = 10


def clear_shift(unexplained: Floats, per_round: int) -> float:
    """The latest round's mean over that of the rounds before it. Zero if chance could explain it."""
    latest = unexplained[-per_round:]
    before = unexplained[-(1 + _ROUNDS_COMPARED) * per_round : -per_round]
    parts = [values[~np.isnan(values)] for values in (latest, before)]
    if min(map(len, parts)) < _FEWEST_VALUES:
        return 0.0
    shift = float(parts[0].mean() - parts[1].mean())
    # A change within one part widens its scatter, so the quieter part stands for both.
    long_run_variance = min(values.var() * correlation_time(values) for values in parts)
    error = np.sqrt(sum(long_run_variance / len(values) for values in parts))
    return shift if abs(shift) > _CLEAR * error else 0.0
