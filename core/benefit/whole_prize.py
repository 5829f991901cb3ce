"""What curves do to the whole prize. Those that were found move its figure, and those that may exist widen its range.

Each function takes a point from the linear program. Without an outlook, or without data, that point stands.
"""

from dataclasses import replace

import numpy as np

from core.arrays import Floats
from core.benefit.assessment import Assessment
from core.benefit.curved_optimum import CurvedOptimum
from core.benefit.outlook import Outlook
from core.economics.operating_point import OperatingPoint

# Chosen: on a drawn plant, the way to the straight line's optimum is searched in this many parts for a better point.
_PARTS_OF_THE_WAY = 10
# Chosen, in half-widths of the data: beyond the first, a slope's doubt grows by the second times the root of the way.
_NEAR_THE_DATA = 3.0
_FAR_WANDER = 0.13
# Chosen: however little of the straight line's money a curve leaves, this share of its error remains.
_LEAST_SHARE_OF_ERROR = 0.3


def on_the_curves(outlook: Outlook | None, straight: OperatingPoint) -> OperatingPoint:
    if outlook is None or not outlook.curves:
        return straight
    plant = outlook.draws.curved_along([curve.handle for curve in outlook.curves])
    optimum = CurvedOptimum(outlook.program, plant, outlook.handles.indices, outlook.search.region.unit)
    return optimum.instead_of(straight)


def with_curved_rungs(outlook: Outlook | None, assessment: Assessment) -> Assessment:
    """As it is shown. The search for the weights stays that of the straight line."""
    ladder = assessment.ladder
    if ladder is None:
        return assessment
    rungs = {name: point and on_the_curves(outlook, point) for name, point in ladder.rungs.items()}
    return replace(assessment, ladder=replace(ladder, rungs=rungs))


def drawn_on_curves(outlook: Outlook | None, straight: OperatingPoint | None, drawn: Floats) -> Floats:
    """`drawn` is the point's money on straight plants. Curves are cheaper to draw, so each plant meets several.

    A curve that leaves only a share of the money leaves the same share of its error.
    """
    if outlook is None or not outlook.is_from_data or not len(drawn):
        return drawn
    count = max(len(drawn), len(outlook.draws.far_shocks))
    if straight is None:
        return np.resize(drawn, count)
    bent = np.resize(_bent_gains(outlook, straight), count)
    errors = np.resize(drawn, count) - straight.gain
    shares = np.clip(bent / straight.gain, _LEAST_SHARE_OF_ERROR, 1.0) if straight.gain > 0 else 1.0
    return np.asarray(bent + shares * errors)


def least_prize(outlook: Outlook | None) -> float:
    """The next step is a part of the way, so the low end of its range is a floor for that of the whole prize."""
    step = outlook.step if outlook else None
    if step is None or step.restores or step.gain_range is None:
        return -np.inf
    return step.gain_range[0]


def _bent_gains(outlook: Outlook, point: OperatingPoint) -> Floats:
    """By draw: what is to be won in the direction of the point.

    A bend earns or costs by itself. It also uses up room at a limit, and so does a spread that grows; by the
    envelope theorem that costs the limit's shadow price. A peak on the way is the end of the way.
    """
    program = outlook.program
    surfaces = outlook.draws.curves_only
    shares = np.linspace(0, 1, _PARTS_OF_THE_WAY + 1)
    way = (program.means + np.outer(shares, point.means - program.means))[:, outlook.handles.indices]
    stops = zip(shares, way, strict=True)
    gains = [surfaces.at(handles).gains + share * point.off_spec for share, handles in stops]
    bends = surfaces.at(way[-1]).means - point.means
    growth = program.backoffs * point.stds * (surfaces.spread_factors(surfaces.changes(way[-1])) - 1)
    lost_room = (growth + bends) @ point.high_prices + (growth - bends) @ point.low_prices
    at_the_end = gains[-1] - lost_room + _far_doubt(outlook, point) * outlook.draws.far_shocks
    if point.gain <= 0:
        return np.asarray(at_the_end)
    has_peak = np.max(gains[:-1], axis=0) > gains[-1]
    return np.asarray(np.where(has_peak, np.max(gains, axis=0), np.maximum(at_the_end, 0.0)))


def _far_doubt(outlook: Outlook, point: OperatingPoint) -> float:
    """Beyond the reach of any bend that the test could show, each handle's slope wanders as a random walk does."""
    region = outlook.search.region
    moves = point.means[outlook.handles.indices] - region.start
    earnings = outlook.draws.curves_only.gain_weights[0, : len(moves)] * moves
    distances = np.maximum(np.abs(moves) / region.unit - _NEAR_THE_DATA, 0.0)
    return float(_FAR_WANDER * np.abs(earnings) @ np.sqrt(distances))
