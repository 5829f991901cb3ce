"""Contour lines of a surface, as series."""

import numpy as np

from core.arrays import Floats
from core.results.blocks import Series
from core.results.formatting import number

_SHARES = (0.04, 0.15, 0.35, 0.6, 0.85)


def contour_series(x: Floats, y: Floats, values: Floats, shares: tuple[float, ...] = _SHARES) -> list[Series]:
    """`values[row, column]` is at (x[column], y[row]). Levels are quantiles, so a steep corner cannot take them all."""
    from contourpy import contour_generator

    defined = values[np.isfinite(values)]
    if len(defined) < 4:
        return []
    levels = np.quantile(defined, shares)
    if not (gap := np.abs(np.diff(levels)).min()) > 1e-12 * np.abs(levels).max():
        return []
    generator, decimals = contour_generator(x, y, values, line_type="Separate"), -int(np.floor(np.log10(gap / 2)))
    found = []
    for level in np.round(levels, decimals).tolist():
        pieces = [part for line in generator.lines(level) for part in (np.asarray(line), np.full((1, 2), np.nan))]
        if pieces:
            points = np.vstack(pieces)
            found.append(Series(name=number(level, 12), x=points[:, 0], y=points[:, 1], style="contour"))
    return found
