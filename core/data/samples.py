"""A project's view of its data: every tag on one regular grid, with exclusions applied."""

import re
from collections.abc import Iterable, Iterator

import numpy as np

from core.arrays import Floats, Mask, held
from core.data import gridding
from core.data.calculated import formula_faults, rule_tag, with_calculated
from core.data.dataset import Dataset, Tag
from core.data.gridding import MAX_SAMPLES
from core.data.timeline import Timeline
from core.errors import InputError
from core.project.base import Period
from core.project.description import Project
from core.project.problems import Problem
from core.results.blocks import Column
from core.results.formatting import count

_OFF_WORDS = (
    *("off", "false", "no", "inactive", "bad", "out", "stop", "stopped", "disabled", "o/s", "oos"),
    *("man", "manual", "iman", "hand", "lo", "track", "init"),
)
# Chosen: a numeric switch is on above halfway between 0 and 1.
_ON_ABOVE = 0.5
# Chosen: times within this share of a step of the grid are on it.
_ON_GRID_SHARE = 0.01
# Chosen: a typed sample time within this share of a stored step of a multiple of that step is a rounded figure for it.
_ROUNDING_SHARE = 0.02
_PERIODS_LISTED = 20


class Samples:
    """`positions` is the grid on the `timeline`; `kept` is False where the user excluded data."""

    def __init__(self, data: Dataset, project: Project) -> None:
        self.data = with_calculated(data, project)
        self._source = project.data
        self._axes: dict[int, tuple[Floats, bool]] = {}
        self.timeline = Timeline.of(data, project)
        self.sample_time = _sample_time(data, project, self.timeline)
        self._step = self.sample_time * self.timeline.per_time_unit
        self._longest_gap = project.data.longest_gap and project.data.longest_gap * self.timeline.per_time_unit
        stored_step = data.step * self.timeline.per_stored if data.step and data.regular else self._step
        # Half a stored step of room lets jittered times fall into their own slot.
        self._first_edge = self.timeline.start - min(stored_step, self._step) / 2
        length = int((self.timeline.end - self._first_edge) // self._step) + 1
        if length > MAX_SAMPLES:
            raise InputError(
                f"From {self.timeline.text(self.timeline.start)} to {self.timeline.text(self.timeline.end)} "
                f"the data makes {length:,} samples; the limit is {MAX_SAMPLES:,}. Set a longer sample time."
            )
        self.positions: Floats = self.timeline.start + self._step * np.arange(length, dtype=float)
        self.kept: Mask = np.ones(length, dtype=bool)
        for period in project.data.exclude:
            self.kept &= ~self.timeline.within(self.positions, period)
        self.ruled_out = {
            rule: self._gridded(rule_tag(rule, self.data, project), False) > 0 for rule in project.data.exclude_when
        }
        for samples in self.ruled_out.values():
            self.kept &= ~samples

    def __len__(self) -> int:
        return len(self.positions)

    def signal(self, tag_name: str, hold: bool = False) -> Floats:
        """A tag on the grid, NaN where it is missing, bad or excluded.

        With `hold`, as limits, flags and set points need, the last stored value stands until the next.
        """
        return np.where(self.kept, self._gridded(self.data.tag(tag_name), hold), np.nan)

    def switch(self, tag_name: str) -> Floats:
        """A mode or an on/off tag as 1, and as 0 where it says off or manual. NaN where it is unknown."""
        values, states = self.signal(tag_name, hold=True), self.data.tag(tag_name).states
        if not states:
            return np.where(np.isnan(values), np.nan, values > _ON_ABOVE)
        is_on = [state.casefold() not in _OFF_WORDS for state in states]
        meanings = np.append(is_on, np.nan)  # a gap picks the last
        return meanings[np.nan_to_num(values, nan=-1).astype(int)]

    def _gridded(self, tag: Tag, hold: bool) -> Floats:
        hold = hold or bool(tag.states)
        if self._is_the_grid(tag.times):
            return held(tag.values) if hold else tag.values
        edges = self._first_edge + self._step * np.arange(len(self) + 1, dtype=float)
        times = tag.times * self.timeline.per_stored
        return gridding.on_grid(times, tag.values, edges, hold, self.timeline.dated, self._longest_gap)

    def _is_the_grid(self, times: Floats) -> bool:
        """Most exports are already even, and their tags share one time axis, so it is only examined once."""
        if id(times) not in self._axes:
            positions = times * self.timeline.per_stored
            same = len(times) == len(self) and np.abs(positions - self.positions).max() < _ON_GRID_SHARE * self._step
            self._axes[id(times)] = times, bool(same)  # holding the array keeps its id from being used again
        _, is_the_grid = self._axes[id(times)]
        return is_the_grid

    def signals(self, tag_names: Iterable[str], hold: bool = False) -> Floats:
        """Several tags as the columns of one array."""
        columns = [self.signal(name, hold) for name in tag_names]
        return np.column_stack(columns) if columns else np.empty((len(self), 0))

    def rows_of(self, period: Period | None, purpose: str) -> slice:
        """The rows of a period, or all rows for None. `purpose` names the period in an error."""
        if period is None:
            return slice(0, len(self))
        rows = np.flatnonzero(self.timeline.within(self.positions, period))
        if not len(rows):
            raise InputError(
                f"The {purpose} ({period[0]} to {period[1]}) lies outside the data, which runs from "
                f"{self.span_text(slice(0, len(self)))}."
            )
        return slice(int(rows[0]), int(rows[-1]) + 1)

    def mask_of(self, period: Period | None, purpose: str) -> Mask:
        """The same as True and False."""
        mask = np.zeros(len(self), dtype=bool)
        mask[self.rows_of(period, purpose)] = True
        return mask

    def span_text(self, rows: slice) -> str:
        positions = self.positions[rows]
        return f"{self.timeline.text(positions[0])} to {self.timeline.text(positions[-1])}"

    def time_column(self, rows: slice = slice(None)) -> Column:
        dated = self.timeline.dated
        unit = "" if dated else self.timeline.unit
        return Column(name="Time", unit=unit, numbers=self.positions[rows], clock=dated, digits=7)

    def exclusion_notes(self) -> list[str]:
        """Each exclusion in words."""
        bounds = (self.timeline.bounds(period) for period in self._source.exclude)
        periods = [f"From {self.timeline.text(first)} to {self.timeline.text(last)}." for first, last in bounds]
        rules = [f"Where {rule}: {count(int(samples.sum()), 'sample')}." for rule, samples in self.ruled_out.items()]
        notes = [*rules, *periods[:_PERIODS_LISTED]]
        if len(periods) > _PERIODS_LISTED:
            notes.append(f"And {len(periods) - _PERIODS_LISTED} more periods.")
        return notes


def _sample_time(data: Dataset, project: Project, timeline: Timeline) -> float:
    """In the project's time unit: the typed one, or else the data's own."""
    stored = None if data.step is None else data.step * timeline.per_stored / timeline.per_time_unit
    if project.sample_time is None:
        if stored is None or data.clock == "rows":
            raise InputError(f"{data.source} does not show how often it was sampled: give the sample time.")
        return stored
    if not data.regular or not stored:
        return project.sample_time
    if project.sample_time < (1 - _ROUNDING_SHARE) * stored:
        raise InputError(
            f"The sample time is {project.sample_time:g} {project.time_unit}, but {data.source} has a row "
            f"only every {stored:g} {project.time_unit}. Raise the sample time, or leave it out."
        )
    # 0.1667 min means 10 s: a rounded figure must not let the grid slide off the rows.
    multiple = round(project.sample_time / stored) * stored
    return multiple if abs(multiple - project.sample_time) <= _ROUNDING_SHARE * stored else project.sample_time


def data_problems(project: Project, data: Dataset, tag_keys: Iterable[tuple[str, str]]) -> Iterator[Problem]:
    """Faults of the sample time, and of the tags that the (variable, key) pairs name."""
    try:
        _sample_time(data, project, Timeline.of(data, project))
    except InputError as error:
        yield Problem(("sample_time",), str(error))
    if faults := formula_faults(project, data):
        yield from (fault.problem() for fault in faults.values())
        return
    data = with_calculated(data, project)
    if data.doubtful_dates == "spacing" or (data.doubtful_dates and _names_dates(project)):
        yield Problem(
            ("data", "date_order"),
            f"Day and month cannot be told apart in {data.source}, and the answer depends on which is which. "
            'Choose the date order: date_order = "day-first" or "month-first" under [data].',
        )
    for name, key in tag_keys:
        path = (project.role_of(name), name, key)
        tag_name = project.tag_of(name) if key == "tag" else project.value_at(path)
        try:
            if tag_name and not data.tag(tag_name).statistics["good"]:
                yield Problem(path, f"{name}: the tag '{tag_name}' holds no usable value.")
        except InputError as error:
            yield Problem(path, f"{name}: {error}")


def measured_variables(project: Project) -> list[str]:
    """All but the disturbances that are said to be unmeasured."""
    return [name for name, variable in project.variables.items() if getattr(variable, "measured", True)]


def record_tags(project: Project) -> list[tuple[str, str]]:
    """The (variable, key) pairs whose tags a fit and its screening read."""
    pairs = [(name, "tag") for name in measured_variables(project)]
    pairs += [(name, "setpoint_tag") for name in project.outputs] + [(name, "test_tag") for name in project.inputs]
    return pairs + [(name, "mode_tag") for name in project.limited]


def _names_dates(project: Project) -> bool:
    """Whether any period, of the data or of a study, is stated by its dates."""
    stated = str([project.data.exclude, project.data.put_back, [study.plain() for study in project.studies.values()]])
    return bool(re.search(r"\d{4}-\d\d-\d\d", stated))
