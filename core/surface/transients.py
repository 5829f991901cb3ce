"""How a signal gets to where it will settle.

The handles enter the steady surface through one usual lag. A transient is the gap between another lag of a handle and
that one, so it is zero at rest. Sums of a few can follow a dead time, an overshoot or a slow tail. The squares of the
handles have transients too, so that a plant that rises faster than it falls is not taken for one that is curved at
rest. A free transient is a weight for each block after a move, for a plant that swings as it settles.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from core.arrays import Floats, Indices
from core.surface.blocks import block_means, delayed, lagged
from core.surface.regression import FIXED
from core.surface.terms import Terms

# A lag in settling times, and the share of the response that its transient is expected to have.
Lag = tuple[float, float]

# Derived: a free transient begins as large as the response, and with this it dies away to 5 % in a settling time.
_FREE_DECAY = 3.0
# Chosen, in units: the edges of the classes of what is left of the moves, a factor of two apart.
_AGITATIONS = (0.05, 0.1, 0.2, 0.4, 0.8)
# Chosen: the fit can afford this many blocks.
_MOST_BLOCKS = 1500


@dataclass(frozen=True)
class Pace:
    """What is expected of the transients. The `tails` go on beyond the settling time."""

    blocks_per_settling: int
    usual_lag: float
    lags: tuple[Lag, ...]
    tails: tuple[Lag, ...]
    squares_lags: tuple[Lag, ...]
    has_free_transients: bool


# Chosen for a step test, whose settling time is reckoned generously, and whose holds are longer still.
LONG_HOLDS = Pace(
    blocks_per_settling=6,
    usual_lag=1 / 5,
    lags=((0.0, 1.0), (1 / 15, 1.0), (1 / 2.5, 0.5)),
    tails=((1.0, 0.15), (2.5, 0.1)),
    squares_lags=((0.0, 0.2), (1 / 15, 0.2), (1 / 5, 0.2), (1 / 2, 0.2), (1.2, 0.3)),
    has_free_transients=False,
)
# Chosen for holds of one typed settling time, which is three lags and may well be too short. Under slow upsets the
# start of a response is seen best. A fit that expects a quick plant takes that start for the whole, and is sure of it.
SHORT_HOLDS = Pace(
    blocks_per_settling=14,
    usual_lag=1 / 3,
    lags=((0.0, 1.0), (1 / 15, 1.0), (1 / 6, 1.0)),
    tails=((0.7, 0.4), (2.5, 0.1)),
    squares_lags=((0.0, 0.2), (1 / 15, 0.2), (1 / 5, 0.2), (1 / 2, 0.2)),
    has_free_transients=True,
)


class Dynamics:
    """For a history of so many `rows`, which is fitted in blocks. `settling` is in samples.

    The transients come in this order: the lags, the tails, those of the squares, and the free ones. Each has a column
    for every handle.
    """

    def __init__(self, terms: Terms, pace: Pace, settling: float, rows: int) -> None:
        self._terms = terms
        self._pace = pace
        self._handles = len(terms.unit)
        self.usual_lag = pace.usual_lag * settling
        self.block = max(round(settling / pace.blocks_per_settling), math.ceil(rows / _MOST_BLOCKS), 1)
        free_blocks = math.ceil(settling / self.block) if pace.has_free_transients else 0
        self._free_edges = self.block / settling * np.arange(free_blocks + 1)
        self._free_shares = np.exp(-_FREE_DECAY * self._free_edges[:-1])

    def regressors(self, handles: Floats, block: int, settling: float) -> Floats:
        """The steady terms and then the transients, block by block along a path of the handles that starts at rest."""
        terms = self._terms
        pace = self._pace

        def after(lag: float, signals: Floats) -> Floats:
            return block_means(lagged(signals, lag * settling), block)

        usual = after(pace.usual_lag, handles)
        gaps = [(after(lag, handles) - usual) / terms.unit for lag, _ in (*pace.lags, *pace.tails)]
        squares = terms.bends(handles)
        square_gaps = [after(lag, squares) - terms.bends(usual) for lag, _ in pace.squares_lags]
        earlier = [block_means(delayed(handles, round(age * settling)), block) for age in self._free_edges]
        free_gaps = [(newer - older) / terms.unit for newer, older in pairwise(earlier)]
        return np.hstack([terms.at(usual), *gaps, *square_gaps, *free_gaps])

    def groups(self) -> Indices:
        """Each handle's lags are a group, and its free transients another. All the tails are one."""
        by_handle = np.arange(self._handles)
        lags = np.tile(by_handle, len(self._pace.lags))
        tails = np.full(self._handles * len(self._pace.tails), self._handles)
        # Were these to shrink, a quick response that is straight would pass for a steady one that is.
        of_squares = np.full(self._handles * len(self._pace.squares_lags), FIXED)
        free = self._handles + 1 + np.tile(by_handle, len(self._free_shares))
        return np.concatenate([lags, tails, of_squares, free])

    def expected_sizes(self, responses: Floats, weights: Floats) -> Floats:
        """`responses` are the sizes of the steady slopes, and the latest `weights` begin with the transients'."""
        lags = self._pace.lags
        passing = weights[: len(lags) * self._handles].reshape(len(lags), -1)
        # What upsets a signal for a time, though it settles where it was, may well have a tail too.
        upsets = np.hypot(responses, np.abs(passing).max(axis=0))
        quick = [share * responses for _, share in lags]
        slow = [share * upsets for _, share in (*self._pace.tails, *self._pace.squares_lags)]
        free = [share * responses for share in self._free_shares]
        return np.concatenate([*quick, *slow, *free])

    def of_slow_bends(self, bends: Floats) -> Floats:
        """The transients' weights with which these bends, one for each handle, arrive through the slowest lag."""
        pace = self._pace
        weights = np.zeros((len(self.groups()) // self._handles, self._handles))
        weights[len(pace.lags) + len(pace.tails) + len(pace.squares_lags) - 1] = bends
        return weights.ravel()

    def agitations(self, regressors: Floats) -> Indices | None:
        """Each block's class, by how much is left of the moves before it. The fit misses most after a large one."""
        shares = np.repeat(self._free_shares, self._handles)
        if not len(shares):
            return None
        left_of_moves = regressors[:, -len(shares) :] * shares
        return np.digitize(np.linalg.norm(left_of_moves, axis=1), _AGITATIONS)
