"""Time beyond a priced limit: what the rounds saved or spent on it, and what the next round's aim must allow for.

The price may take the aim further from a limit than its back-off, but never nearer. The back-off also guards the tests,
whose effect is not known beforehand.
"""

import math
from collections.abc import Sequence

import numpy as np

from core.arrays import Floats, Mask, correlation_time
from core.economics.off_spec import OffSpec
from core.economics.shape import GAUSSIAN, Shape
from core.project.description import Project
from core.studies.optimise.computing.history import PlantHistory
from core.surface.safe_step import Limits
from core.surface.surfaces import FEWEST_IN_TAIL


def off_spec_of(
    project: Project, names: Sequence[str], limits: Limits, levels: Floats, stds: Floats, records: Sequence[Floats]
) -> OffSpec:
    """Over the named outputs, on their scales. The `records` show their shapes."""
    costs = np.array([project.off_spec_cost_of(name) for name in names])
    floors = np.array([project.backoff_of(name) for name in names])
    pairs = zip(costs, records, strict=True)
    shapes = [Shape.of(record) if cost and len(record) >= FEWEST_IN_TAIL else GAUSSIAN for cost, record in pairs]
    return OffSpec(limits.low, limits.high, costs, floors, shapes, levels, stds)


def off_spec_saved(project: Project, history: PlantHistory, earlier: slice, later: Mask) -> tuple[float, float]:
    """Per hour, as counted in the `later` rows against the `earlier` ones, and its standard error."""
    saved = 0.0
    variance = 0.0
    for (name, output), readings in zip(project.outputs.items(), history.outputs.T, strict=True):
        before, after = (values[~np.isnan(values)] for values in (readings[earlier], readings[later]))
        cost = project.off_spec_cost_of(name)
        if not (cost and len(before) and len(after)):
            continue
        for sign, values in ((1, before), (-1, after)):
            costs = cost * ((values < output.low) | (values > output.high))
            saved += sign * float(costs.mean())
            variance += float(costs.var()) * correlation_time(costs) / len(costs)
    return saved, math.sqrt(variance)
