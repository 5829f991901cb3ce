"""Which of a project's studies leads its report, and in which order their actions stand."""

from collections.abc import Mapping
from dataclasses import dataclass
from heapq import merge
from typing import NamedTuple

from core.project.description import ReportSettings
from core.ranges import Range
from core.results.appraisal import Appraisal, benefit_per_hour, benefit_range
from core.results.records import Action, Choice
from core.results.result import Result

# A study gives way to these, which answer the same question better.
_BETTER_KINDS = {"survey": ("benchmark", "replay"), "benchmark": ("replay",)}
_NOT_WORTH_IT = "Not worth its cost: "


class _Standing(NamedTuple):
    """What makes a study the lead, the weightiest first."""

    is_best_answer: bool
    has_figure: bool
    benefit_per_hour: float
    could_have_figure: bool


@dataclass(frozen=True)
class BusinessCase:
    """The studies of one project look at the same unit, so their gains overlap. Only the largest is counted."""

    results: Mapping[str, Result]
    settings: ReportSettings

    def gives_way(self, result: Result) -> bool:
        """Whether another study answers its question better.

        A benchmark's ideal always gives way to a replay. A survey's figure stands where the better studies have none.
        """
        better_kinds = _BETTER_KINDS.get(result.kind, ())
        better = [other for other in self.results.values() if other.kind in better_kinds]
        if result.kind == "survey":
            return any(other.money_per_hour is not None for other in better)
        return bool(better)

    def _standing(self, name: str) -> _Standing:
        result = self.results[name]
        benefit = benefit_per_hour(result)
        return _Standing(
            is_best_answer=not self.gives_way(result),
            has_figure=benefit is not None,
            benefit_per_hour=benefit or 0.0,
            could_have_figure=not result.is_a_model,
        )

    @property
    def by_size(self) -> list[tuple[str, Result]]:
        """Each study's name and result, the lead first."""
        return [(name, self.results[name]) for name in sorted(self.results, key=self._standing, reverse=True)]

    @property
    def lead_name(self) -> str:
        return max(self.results, key=self._standing)

    @property
    def lead(self) -> Result:
        return self.results[self.lead_name]

    @property
    def appraisal(self) -> Appraisal:
        return Appraisal(self.lead, self.settings)

    @property
    def yearly(self) -> float | None:
        """What acting on the lead study could win in a year."""
        hourly = benefit_per_hour(self.lead)
        return None if hourly is None else self.appraisal.a_year(hourly)

    @property
    def headline_yearly(self) -> float | None:
        """The figure on the first page, of which `yearly` is what acting could win."""
        hourly = self.lead.money_per_hour
        return None if hourly is None else self.appraisal.a_year(hourly)

    @property
    def headline_range(self) -> Range | None:
        return self.appraisal.range_a_year(self.lead.money_range)

    @property
    def yearly_range(self) -> Range | None:
        return self.appraisal.range_a_year(benefit_range(self.lead))

    def ranked_actions(self) -> list[tuple[str, Action]]:
        """Each action with its study, by money. A study's own order stays, as one action may build on another."""
        queues = []
        for name in self.advising_studies:
            priced_first = sorted(self.results[name].actions, key=lambda action: action.money_per_hour is None)
            queues.append([(name, self._judged(action)) for action in priced_first])
        return list(merge(*queues, key=_most_money_first))

    @property
    def advising_studies(self) -> list[str]:
        """The lead, and the largest study of each other kind: two of one kind would repeat or contradict each other.

        A model's own advice is for the engineer, so it counts only where it leads.
        """
        name_by_kind: dict[str, str] = {}
        for name, result in self.by_size:
            is_lead = not name_by_kind
            if is_lead or not (result.is_a_model or self.gives_way(result)):
                name_by_kind.setdefault(result.kind, name)
        return list(name_by_kind.values())

    def _judged(self, action: Action) -> Action:
        """An action belongs to the choice that adds the very same amount."""
        its_choices = [choice for choice in self.lead.choices if action.money_per_hour in self._amounts_of(choice)]
        if any(self.appraisal.pays(choice) is False for choice in its_choices):
            title = action.title and f"{_NOT_WORTH_IT}{action.title}"
            return action.model_copy(update={"text": f"{_NOT_WORTH_IT}{action.text}", "title": title})
        return action

    def _amounts_of(self, choice: Choice) -> list[float]:
        """New set points come as two actions: the next step, and the rest of the way."""
        step = self.lead.next_step
        if choice.key != "set_points" or step is None:
            return [choice.adds_per_hour]
        return [choice.adds_per_hour, step.money_per_hour, choice.adds_per_hour - step.money_per_hour]


def _most_money_first(entry: tuple[str, Action]) -> tuple[bool, float]:
    _study, action = entry
    return action.money_per_hour is None, -(action.money_per_hour or 0.0)
