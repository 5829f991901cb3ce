"""What the unit earned at each sample, at the project's prices. Actions are checked against this."""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from core.arrays import Floats, Mask
from core.data.dataset import Dataset
from core.data.samples import Samples
from core.data.screening import Screening
from core.data.timeline import Timeline
from core.economics.marginal_prices import MarginalPrices
from core.economics.prices import concerns_of
from core.economics.todays_values import TodaysValues
from core.errors import InputError, listed
from core.loops.finding import loops_of
from core.project.description import Project

HOURS_A_DAY = 24.0
# Chosen: a shorter stretch shows too few days and nights, and the range of its mean would be too narrow.
LEAST_DAYS = 3
_KEYS_READ = {"time_unit", "sample_time", "outputs", "inputs", "disturbances", "loops", "data"}
_KEYS_READ |= {"economics", "parameters", "states"}


@dataclass(frozen=True)
class ProfitRecord:
    """`profit` is per hour, less any off-spec cost, and NaN where the unit was down or a reading unfit.

    `beyond_limits` says when each output that has a limit was beyond it.
    """

    timeline: Timeline
    positions: Floats
    positions_per_hour: float
    sample_hours: float
    profit: Floats
    disturbances: Floats
    beyond_limits: dict[str, Mask]

    def usable(self, start: float, end: float = np.inf) -> Mask:
        known = np.isfinite(self.profit) & np.isfinite(self.disturbances).all(axis=1)
        return known & (self.positions >= start) & (self.positions < end)

    def hours(self, rows: Mask) -> float:
        return float(rows.sum() * self.sample_hours)

    def days(self, rows: Mask) -> float:
        return self.hours(rows) / HOURS_A_DAY


# Screening takes seconds, and the list of actions is edited far more often than the data or the prices.
_latest: WeakKeyDictionary[Dataset, tuple[str, ProfitRecord]] = WeakKeyDictionary()


def profit_record(project: Project, data: Dataset) -> ProfitRecord:
    inputs = project.model_dump_json(include=_KEYS_READ)
    if data not in _latest or _latest[data][0] != inputs:
        _latest[data] = inputs, _screened_record(project, data)
    return _latest[data][1]


def _screened_record(project: Project, data: Dataset) -> ProfitRecord:
    project = MarginalPrices(TodaysValues(project, data)).priced_project()
    prices = {name: variable.price for name, variable in project.limited.items() if variable.price}
    if untyped := [name for name, variable in project.limited.items() if variable.price_tag and variable.price is None]:
        raise InputError(f"Type a usual price for {listed(untyped)}: both periods are compared at the same prices.")
    if not prices:
        raise InputError("No variable has a price.")
    samples = Samples(data, project)
    screening = Screening(project, samples, loops_of(project, samples.data))

    def signal(name: str) -> Floats:
        return screening.signal(project.tag_of(name))

    beyond_limits = {}
    for (name, output), leeway in zip(project.outputs.items(), _leeways(project), strict=True):
        if (output.min, output.max) != (None, None) and samples.data.find(project.tag_of(name)):
            values = signal(name)
            beyond_limits[name] = (values < output.low - leeway) | (values > output.high + leeway)
    disturbances = [signal(name) for name, source in project.disturbances.items() if source.measured]
    earnings = [price * signal(name) for name, price in prices.items()]
    off_spec = [project.off_spec_cost_of(name) * beyond for name, beyond in beyond_limits.items()]
    return ProfitRecord(
        timeline=samples.timeline,
        positions=samples.positions,
        positions_per_hour=samples.timeline.per_time_unit * project.units_per_hour,
        sample_hours=samples.sample_time / project.units_per_hour,
        profit=np.sum(earnings, axis=0) - np.sum(off_spec, axis=0),
        disturbances=np.reshape(disturbances, (len(disturbances), len(samples))).T,
        beyond_limits=beyond_limits,
    )


def _leeways(project: Project) -> Floats:
    """An LP controller is meant to ride its limits, so it only breaks one by more than an equal concern error."""
    is_under_lp_control = any(study.kind == "monitor" for study in project.studies.values())
    return concerns_of(project) if is_under_lp_control else np.zeros(len(project.outputs))
