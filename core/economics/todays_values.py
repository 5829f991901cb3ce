"""The operating point at which prices are worked out: today's average of each variable or tag that they name."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from core.arrays import Mask
from core.data.calculated import with_calculated
from core.data.dataset import Dataset, Tag
from core.data.samples import Samples
from core.data.screening import Screening
from core.errors import InputError, suggestion
from core.project.base import Part, Period
from core.project.description import Project
from core.project.variables import Averaged, Pricing

_KEYS_SCREENED = {"time_unit", "sample_time", "outputs", "inputs", "disturbances", "responses", "data"}
_PRICE_KEYS = {"price", "pricing", "price_source", "off_spec_cost"}
# The first of these that a study has set is the period that counts as today.
_PERIOD_KEYS = ("routine_period", "test_period", "period")


@dataclass(frozen=True)
class TodaysValues:
    """With data, the averages over normal operation in a study's period and at its level. Without, the typed means.

    A `rough` value is the average of all that is stored. It needs no screening, and is good enough for a quick check.
    """

    project: Project
    data: Dataset | None
    settings: Part | None = None
    rough: bool = False

    def value(self, name: str) -> float:
        tag = self._tag(name)
        if tag is None:
            return self._typed_mean(name)
        mean = tag.statistics["mean"] if self.rough else self._normal_mean(tag)
        if mean is None:
            raise InputError(f"'{name}' has no usable value in today's operation")
        return float(mean)

    def unit(self, name: str) -> str:
        variable = self.project.variables.get(name)
        tag = self._tag(name)
        return (variable.unit if variable else "") or (tag.unit if tag else "")

    def flow_unit(self, name: str, pricing: Pricing) -> str:
        """Of the flow by which a variable is priced, which may be the variable itself."""
        flowing = name if pricing.flow is None else pricing.flow
        return pricing.flow_unit or (self.unit(flowing) if isinstance(flowing, str) else "")

    def variable_for(self, name: str) -> str:
        """A variable may be named by its tag. Any other name stands for itself."""
        tag = self._tag(name)
        if tag is None or name in self.project.variables:
            return name
        return next((variable for variable in self.project.variables if self._tag(variable) is tag), name)

    def knows(self, name: str) -> bool:
        return name in self.project.variables or self._tag(name) is not None

    def _tag(self, name: str) -> Tag | None:
        if self.data is None:
            return None
        tag_name = self.project.tag_of(name) if name in self.project.variables else name
        return with_calculated(self.data, self.project).find(tag_name)

    def _typed_mean(self, name: str) -> float:
        variable = self.project.variables.get(name)
        if not isinstance(variable, Averaged):
            known = [*self.project.variables, *(tag.name for tag in (self.data.tags if self.data else ()))]
            raise InputError(f"there is no variable or tag '{name}'.{suggestion(name, known)}".rstrip("."))
        if variable.mean is None:
            raise InputError(f"today's value of {name} is not known. Give it a tag, or type its present mean")
        return variable.mean

    def _normal_mean(self, tag: Tag) -> float | None:
        assert self.data is not None
        without_prices = {role: {"__all__": _PRICE_KEYS} for role in ("outputs", "inputs")}
        description = self.project.model_dump_json(
            include=_KEYS_SCREENED, exclude=without_prices, exclude_defaults=True
        )
        periods = (getattr(self.settings, key, None) for key in _PERIOD_KEYS)
        period = next(filter(None, periods), None)
        level = getattr(self.settings, "level", None)
        screening, rows = _normal_operation(self.data, description, period, level)
        values = screening.signal(tag.name)[rows]
        return None if np.isnan(values).all() else float(np.nanmean(values))


@lru_cache(maxsize=2)
def _normal_operation(
    data: Dataset, description: str, period: Period | None, level: int | None
) -> tuple[Screening, Mask]:
    """Screening takes a while, and the window asks again after each edit of a price."""
    project = Project.model_validate_json(description)
    samples = Samples(data, project)
    screening = Screening(project, samples)
    return screening, screening.today(samples.mask_of(period, "period"), level).rows
