"""The shapes of which a steady response is built: a second-order response surface (Box and Wilson, 1951), eased.

    f(t) = sum of a_j t_j + sum of b_j bend(t_j) + sum of c_jk bend'(t_j) bend'(t_k) + sum of d_jm bump_m(t_j)

t_j is a handle's distance from the `centre`, in its `unit`, which is about one test move. Near the centre bend(t) is
t²/2, so b_j is the change of the slope per unit. Far away it goes on straight, as a parabola would promise too much.
The bumps let a long path bend differently at its two ends, so that what was seen far away says little about here.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from core.arrays import Floats, Indices

SLOPE, BEND, TWIST, BUMP = range(4)
# Chosen, in units: a bend is a parabola up to about this distance.
_BEND_REACH = 3.0
# Chosen, in units: the spacing and the width of the bumps. A path that is no longer than that has none.
_BUMP_WIDTH = 2.5
# Chosen: with more handles than this, the products of pairs would far outnumber the moves of any test.
_MOST_TWISTED = 10


@dataclass(frozen=True)
class Terms:
    """`lowest` and `highest` are the ends of the path that each handle has taken.

    Its `curviness` says how many times more than usual a response is expected to bend along it.
    """

    centre: Floats
    unit: Floats
    lowest: Floats
    highest: Floats
    curviness: Floats | float = 1.0

    @cached_property
    def _pairs(self) -> Indices:
        handles = len(self.centre)
        pairs = list(combinations(range(handles), 2)) if handles <= _MOST_TWISTED else []
        return np.array(pairs, dtype=int).reshape(-1, 2)

    @cached_property
    def _bumps(self) -> tuple[Indices, Floats]:
        """Each bump's handle and place. They reach a little beyond the path."""
        handles: list[int] = []
        places: list[float] = []
        for handle, (first, last) in enumerate(zip(self.scaled(self.lowest), self.scaled(self.highest), strict=True)):
            if last - first > _BUMP_WIDTH:
                multiples = np.arange(np.floor(first / _BUMP_WIDTH) - 1, np.ceil(last / _BUMP_WIDTH) + 2)
                handles += [handle] * len(multiples)
                places += list(_BUMP_WIDTH * multiples)
        return np.array(handles, dtype=int), np.array(places)

    @cached_property
    def shapes(self) -> Indices:
        """Of each term: `SLOPE`, `BEND`, `TWIST` or `BUMP`."""
        handles = len(self.centre)
        return np.repeat([SLOPE, BEND, TWIST, BUMP], [handles, handles, len(self._pairs), len(self._bumps[0])])

    @cached_property
    def owners(self) -> Indices:
        """The two handles of each term. They are the same, except in a twist."""
        alone = np.repeat(np.arange(len(self.centre))[:, None], 2, axis=1)
        return np.vstack([alone, alone, self._pairs, alone[self._bumps[0]]])

    @property
    def path_lengths(self) -> Floats:
        """In units."""
        return (self.highest - self.lowest) / self.unit

    @cached_property
    def path_slopes(self) -> Floats:
        """[handle, term]: the change per unit from one end of the handle's path to the other. Zero if it has none."""
        ends = np.column_stack([self.lowest, self.highest])
        changes = np.vstack([np.diff(self.along(handle, levels), axis=0) for handle, levels in enumerate(ends)])
        return np.asarray(changes / np.where(self.path_lengths > 0, self.path_lengths, np.inf)[:, None])

    def scaled(self, handles: Floats) -> Floats:
        return (handles - self.centre) / self.unit

    def bends(self, handles: Floats) -> Floats:
        """bend(t) = R² (√(1 + t²/R²) - 1), for the reach R."""
        return _BEND_REACH**2 * (np.hypot(1, self.scaled(handles) / _BEND_REACH) - 1)

    def along(self, handle: int, levels: Floats) -> Floats:
        """[level, term], with the other handles at the centre."""
        handles = np.tile(self.centre, (len(levels), 1))
        handles[:, handle] = levels
        return self.at(handles)

    def at(self, handles: Floats) -> Floats:
        """The terms' values. The last axis runs over the handles going in, and over the terms coming out."""
        t = self.scaled(handles)
        bend_slopes = t / np.hypot(1, t / _BEND_REACH)
        twists = bend_slopes[..., self._pairs[:, 0]] * bend_slopes[..., self._pairs[:, 1]]
        bumped_handles, places = self._bumps
        bumps = np.exp(-(((t[..., bumped_handles] - places) / _BUMP_WIDTH) ** 2))
        return np.concatenate([t, self.bends(handles), twists, bumps], axis=-1)
