"""What-if: run a study again with one figure changed. A sweep follows one figure; a tornado tries them all."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from core.data.dataset import Dataset
from core.errors import InputError, NoAnswer
from core.parallel import in_processes
from core.progress import Progress
from core.project.base import KeyPath, Part
from core.project.description import Project
from core.results.blocks import Bar, BarChart, Block, Chart, Rule, Series, Table, numbers, texts, with_unit
from core.results.formatting import number
from core.results.result import Result
from core.studies.registry import kind_of, run_study, settings_of

_SHARE = 0.1
_MOST_TORNADO_LEVERS, _BARS_SHOWN = 40, 12
_RUNS_WORTH_PROCESSES, _VALUES_WORTH_SENDING = 12, 3_000_000
_NOT_LEVERS = (
    "seed",
    "seeds",
    "draws",
    "simulate",
    "nominal",
    "rank",
    "span",
    "hours_per_year",
    "step_interval",
    "maintenance_cost",
    "level",
    "gain_error",
    "delay_error",
    "immediate",
)
_TUNING = ("controllers", "studies")


@dataclass(frozen=True)
class Lever:
    """A figure of the project that can be varied. `step` is a modest change of it."""

    path: KeyPath
    label: str
    value: float
    step: float
    unit: str


def levers_of(project: Project, study: str, data: Dataset | None) -> list[Lever]:
    """The figures in the tables that this kind of study reads."""
    roots: dict[KeyPath, Any] = {(table,): getattr(project, table) for table in kind_of(project, study).reads}
    roots["studies", study] = settings_of(project, study)
    controllers = {name: c for name, c in project.controllers.items() if c.kind in kind_of(project, study).controllers}
    roots["controllers",] = controllers
    found = [entry for path, root in roots.items() for entry in _figures_in(root, path, "")]
    return [
        Lever(path, label, value, _step(project, data, path, value), _unit(project, path))
        for path, label, value in found
    ]


def _figures_in(node: Any, path: KeyPath, title: str) -> Iterator[tuple[KeyPath, str, float]]:
    if isinstance(node, Part):
        for key, info in type(node).model_fields.items():
            # Settings that only have a default are offered where they tune something, not on every variable.
            if key not in _NOT_LEVERS and (key in node.model_fields_set or path[0] in (*_TUNING, "economics")):
                yield from _figures_in(getattr(node, key), (*path, key), info.title or "")
    elif isinstance(node, dict):
        for name, item in node.items():
            yield from _figures_in(item, (*path, name), title)
    elif isinstance(node, int | float) and not isinstance(node, bool):
        yield path, _label(path, title), node


def _label(path: KeyPath, title: str) -> str:
    if path[0] == "responses":
        return f"{title} of {path[2]} on {path[1]}"
    if path[0] in ("parameters", "plant"):
        return f"{'Plant parameter' if path[0] == 'plant' else 'Parameter'} {path[-1]}"
    if path[0] in ("economics", "studies"):
        return title
    return f"{title} of {path[3]} in {path[1]}" if len(path) > 3 else f"{title} of {path[1]}"


def _unit(project: Project, path: KeyPath) -> str:
    key = str(path[-1])
    if path[0] in ("parameters", "plant"):
        return project.units.get(key, "")
    if key in ("lag", "lag2", "lead", "delay", "integral_time", "window"):
        return project.time_unit
    unit = str(project.value_at((*path[:2], "unit")) or "") if len(path) == 3 and path[0] not in _TUNING else ""
    if key == "price":
        return f"{project.economics.currency}/h per {unit or 'unit'}"
    return unit * (key.endswith("noise") or key in ("min", "max", "mean", "setpoint", "equal_concern_error"))


def _step(project: Project, data: Dataset | None, path: KeyPath, value: float) -> float:
    """A tenth of the value. For a limit or a mean, whose zero is arbitrary, a tenth of the room that there is."""
    if path[-1] == "noise_correlation":
        return _SHARE * (1 - abs(value))
    if path[-1] not in ("min", "max", "mean", "setpoint") or path[0] in _TUNING:
        return max(round(_SHARE * value), 1) if isinstance(value, int) else _SHARE * abs(value)
    variable = project.value_at(path[:2])
    tag = data.find(variable.tag or str(path[1])) if data else None
    marks = [getattr(variable, key, None) for key in ("min", "max", "mean", "nominal")] + [
        tag and tag.statistics["mean"]
    ]
    return _SHARE * float(np.ptp([mark for mark in marks if mark is not None])) or 0.01 * abs(value)


@dataclass(frozen=True)
class _Trial:
    project: Project
    study: str
    data: Dataset | None
    changes: dict[KeyPath, Any]
    winner: str | None


def _tried(trial: _Trial, progress: Progress) -> tuple[float, str]:
    """The money per hour and the headline. A lead counts as negative once another controller wins."""
    try:
        result = run_study(trial.project.edited(trial.changes), trial.study, trial.data, progress)
    except (InputError, NoAnswer) as error:
        return np.nan, str(error)
    sign = 1 if result.figures.get("winner") == trial.winner else -1
    if result.money_per_hour is None:
        return np.nan, result.headline
    doubts = [reason for reason in result.verdict_reasons if reason in result.warnings]
    return sign * result.money_per_hour, " ".join([result.headline.replace("very roughly", "about"), *doubts[:1]])


class WhatIf:
    """`result` is the study's up-to-date result for this project."""

    def __init__(self, project: Project, study: str, data: Dataset | None, result: Result) -> None:
        if result.money_per_hour is None:
            raise InputError(" ".join(["This result has no money figure to vary.", *result.verdict_reasons[:1]]))
        self._study, self._data, self._result, self._base = study, data, result, result.money_per_hour
        shortcuts = kind_of(project, study).shortcuts if result.figures.get("money_from") != "simulation" else {}
        self._project = project.edited({("studies", study, key): value for key, value in shortcuts.items()})
        self._hourly = f"{result.origin.currency}/h"
        self._caution = f" These figures are rough. {result.verdict_reasons[0]}" if result.verdict == "rough" else ""

    def _run(self, changes: Sequence[dict[KeyPath, Any]], progress: Progress) -> list[tuple[float, str]]:
        winner = self._result.figures.get("winner")
        trials = [_Trial(self._project, self._study, self._data, change, winner) for change in changes]
        light = self._data is None or self._data.rows * len(self._data.tags) < _VALUES_WORTH_SENDING
        return in_processes(
            _tried, trials, progress, "Trying other values", spread=light and len(trials) >= _RUNS_WORTH_PROCESSES
        )

    def sweep(self, lever: Lever, first: float, last: float, points: int, progress: Progress) -> list[Block]:
        if first == last:
            raise InputError("A sweep needs two different values.")
        values = np.linspace(first, last, points).tolist()
        values = list(dict.fromkeys(map(round, values))) if isinstance(lever.value, int) else values
        money, verdicts = zip(*self._run([{lever.path: value} for value in values], progress), strict=True)
        known = np.array(money)[np.isfinite(money)]
        flat = len(known) > 1 and np.ptp(known) <= 1e-4 * np.abs(known).max()
        if flat:  # or the axis would magnify rounding into a trend
            money = tuple(np.where(np.isfinite(money), known[0], np.nan))
        series = [
            Series(name="", x=values, y=money, shade=0),
            Series(name="", x=values, y=money, style="points", shade=0),
        ]
        chart = Chart(
            title=f"{self._result.money_label}, by {lever.label[:1].lower()}{lever.label[1:]}",
            x_label=with_unit(lever.label, lever.unit),
            y_label=self._hourly,
            series=series,
            rules=[Rule(axis="x", at=lever.value, label="Now"), *([Rule(axis="y", at=0.0)] if flat else [])],
            note=(
                "Below zero, another controller wins."
                if self._result.figures.get("winner") and np.less(money, 0).any()
                else ""
            )
            + (" This figure has no effect on the money." if flat else "")
            + self._caution,
        )
        columns = [
            numbers(lever.label, values, lever.unit, 6),
            numbers("Money", money, self._hourly, 3),
            texts("Outcome", verdicts),
        ]
        return [chart, Table(title=f"Sweep of: {lever.label}", columns=columns)]

    def tornado(self, levers: Sequence[Lever], progress: Progress) -> list[Block]:
        """Tuning is left out: it is a choice, not an uncertainty."""
        uncertain = [
            lever
            for lever in levers
            if lever.step and lever.path[0] not in _TUNING and lever.path[-1] not in ("lag", "lag2", "lead", "delay")
        ]
        tried = sorted(uncertain, key=lambda lever: lever.path[0] == "responses")[:_MOST_TORNADO_LEVERS]
        changes = [{lever.path: lever.value + side * lever.step} for lever in tried for side in (-1, 1)]
        money = np.array([found for found, _ in self._run(changes, progress)]).reshape(-1, 2)
        reach = np.column_stack([money, np.full(len(money), self._base)])
        lows, highs = np.nanmin(reach, axis=1), np.nanmax(reach, axis=1)
        order = np.argsort(lows - highs, kind="stable").tolist()
        bars = [
            Bar(
                label=f"{tried[i].label} ± {number(tried[i].step, 2)}",
                start=lows[i],
                value=highs[i] - lows[i],
                caption=" to ".join("no answer" if np.isnan(end) else number(end, 3) for end in money[i]),
            )
            for i in order[:_BARS_SHOWN]
        ]
        note = "One figure at a time is lowered and then raised by a tenth; a limit, by a tenth of its room."
        note += (
            f" Only the first {len(tried)} of {len(uncertain)} figures were tried."
            if len(uncertain) > len(tried)
            else ""
        )
        note += self._caution
        axis = f"{self._result.money_label} ({self._hourly})"
        return [
            BarChart(
                title="What the answer depends on most", axis_label=axis, bars=bars, baseline=self._base, note=note
            )
        ]
