"""Calculated tags and exclusion rules: formulas over the stored tags. The stored data is never altered."""

import operator
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from core.arrays import Floats
from core.data import gridding
from core.data.dataset import Dataset, Tag
from core.errors import InputError, suggestion
from core.project.base import KeyPath
from core.project.description import Project
from core.project.expressions import CONSTANTS, ExpressionError, Node, parse
from core.project.written import Fault, Written

# Chosen: no plant's value is this large, so it comes from dividing by nearly zero, and is a gap.
_LARGEST_VALUE = 1e20


def _condition(test: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Floats]:
    """1 or 0, and a gap where either side is one."""
    return lambda a, b: np.where(np.isnan(a + b), np.nan, test(a, b))


def _both(a: Any, b: Any) -> Floats:
    """0 if either is false, even if the other is a gap."""
    unless_false = np.where(np.isfinite(a + b), 1.0, np.nan)
    return np.where((a == 0) | (b == 0), 0.0, unless_false)


def _either(a: Any, b: Any) -> Floats:
    """1 if either is true, even if the other is a gap."""
    unless_true = np.where(np.isfinite(a + b), 0.0, np.nan)
    return np.where((np.abs(a) > 0) | (np.abs(b) > 0), 1.0, unless_true)


def _negated(a: Any) -> Floats:
    return np.where(np.isfinite(a), a == 0, np.nan)


_TESTS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_TESTS |= dict.fromkeys(("=", "=="), operator.eq) | dict.fromkeys(("<>", "!="), operator.ne)
OPERATIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in ("exp", "log", "log10", "sqrt", "abs", "sin", "cos", "tan", "tanh")},
    **{"ln": np.log, "atan": np.arctan, "min": np.minimum, "max": np.maximum, "^": np.power, "number": np.float64},
    **{sign: _condition(test) for sign, test in _TESTS.items()},
    "and": _both,
    "or": _either,
    "not": _negated,
}


def _resolved(formula: Node, data: Dataset, aliases: dict[str, str]) -> dict[str, Tag | float]:
    """What each name means: a tag, a variable's tag, a constant, or one of a named tag's states, such as Manual."""
    tags = {node.text: data.find(node.text) or data.find(aliases.get(node.text, "")) for node in formula.names()}
    states: dict[str, float] = {}
    for tag in filter(None, tags.values()):
        states |= {state.casefold(): float(code) for code, state in enumerate(tag.states)}
    meanings: dict[str, Tag | float] = {}
    for node in formula.names():
        meaning = tags[node.text] or (states | CONSTANTS).get(node.text.casefold())
        if meaning is None:
            hint = suggestion(node.text, [tag.short_name for tag in data.tags])
            hint = hint or " Put a name with blanks or signs in square brackets."
            raise ExpressionError(f"there is no tag '{node.text}'.{hint}".rstrip("."), node.start, node.end)
        meanings[node.text] = meaning
    if not any(isinstance(meaning, Tag) for meaning in meanings.values()):
        raise ExpressionError("it names no tag", formula.start, formula.end)
    return meanings


def _aliases(project: Project) -> dict[str, str]:
    return {name: project.tag_of(name) for name in project.variables}


def _evaluated(name: str, text: str, data: Dataset, aliases: dict[str, str]) -> Tag:
    """A formula's values, at its tags' times if they share them, and otherwise on a regular grid."""
    formula = parse(text, conditions=True)
    meanings = _resolved(formula, data, aliases)
    tags = {key: tag for key, tag in meanings.items() if isinstance(tag, Tag)}
    values: dict[str, Any] = {**meanings, **{key: tag.values for key, tag in tags.items()}}
    times = next(iter(tags.values())).times
    if not all(tag.times is times or np.array_equal(tag.times, times) for tag in tags.values()):
        step = max(data.step or 1.0, np.ptp(data.span) / gridding.MAX_SAMPLES)
        times = np.arange(data.span[0], data.span[1] + step / 2, step)
        edges = np.append(times, times[-1] + step) - step / 2
        values |= {
            key: gridding.on_grid(tag.times, tag.values, edges, bool(tag.states), data.clock == "timestamps")
            for key, tag in tags.items()
        }
    with np.errstate(all="ignore"):
        result = formula.value(values.__getitem__, OPERATIONS)
    return Tag(name, times, np.where(np.abs(result) < _LARGEST_VALUE, result, np.nan), description=f"= {text}")


def with_calculated(data: Dataset, project: Project) -> Dataset:
    """The data with the project's calculated tags, each of which may use those before it. Faulty ones are left out."""
    if not project.data.calculated:
        return data
    return _with_calculated(data, tuple(project.data.calculated.items()), tuple(_aliases(project).items()))


@lru_cache(maxsize=2)
def _with_calculated(
    data: Dataset, formulas: tuple[tuple[str, str], ...], aliases: tuple[tuple[str, str], ...]
) -> Dataset:
    for name, text in formulas:
        with suppress(ExpressionError):
            data = replace(data, tags=(*data.tags, _evaluated(name, text, data, dict(aliases))))
    return data


def rule_tag(rule: str, data: Dataset, project: Project) -> Tag:
    """1 where an exclusion rule holds. `data` has the calculated tags already."""
    try:
        tag = _evaluated(rule, rule, data, _aliases(project))
    except ExpressionError as error:
        raise InputError(f"The rule '{rule}': {error}.") from None
    return replace(tag, values=np.abs(np.sign(tag.values)))


def formula_faults(project: Project, data: Dataset) -> dict[KeyPath, Fault]:
    """Of calculated tags and rules, found without computing them."""
    source = project.data
    faults = {}
    blank = np.empty(0)
    written = [Written(("data", "calculated", name), text) for name, text in source.calculated.items()]
    written += [Written(("data", "exclude_when", index), text) for index, text in enumerate(source.exclude_when)]
    for formula in written:
        name = str(formula.path[-1])
        is_rule = formula.path[1] == "exclude_when"
        try:
            node = parse(formula.text, conditions=True)
            _resolved(node, data, _aliases(project))
            if is_rule and node.kind == "chain" and node.signs[0] in "+-*/^":
                raise ExpressionError("a rule must compare, as in [firing rate] < 5", node.start, node.end)
            if not is_rule and data.find(name):
                raise ExpressionError(f"the data already has a tag '{name}'", 0, 0)
        except ExpressionError as error:
            faults[formula.path] = Fault(formula, str(error), error.start, error.end)
        if not is_rule:
            data = replace(data, tags=(*data.tags, Tag(name, blank, blank)))
    return faults
