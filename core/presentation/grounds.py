"""What a figure on a linear model stands on, for the report's page of the basis: its sum, its limit and its gains."""

import numpy as np

from core.arrays import Floats
from core.benefit.assessment import Assessment
from core.economics.operating_point import OperatingPoint
from core.model.linear import LinearModel
from core.project.description import Project
from core.project.responses import Response
from core.results.blocks import Table, numbers, texts, with_unit
from core.results.draft import Option
from core.results.sums import DearestLimit, Sum, Term

# Chosen: a gain this far below its row's largest is the rounding of a response that comes back to where it began.
_NO_GAIN = 1e-9


def priced_terms(project: Project, starts: Floats, ends: Floats, prices: Floats) -> list[Term]:
    """Vectors are over the outputs and then the inputs, in their own units."""
    rows = zip(project.limited.items(), starts, ends, prices, strict=True)
    return [
        Term.of_variable(name, variable.unit, start, end, price)
        for (name, variable), start, end, price in rows
        if price
    ]


def sum_of_choice(assessment: Assessment, option: Option, point: OperatingPoint) -> Sum:
    """From today's means to those at which the choice would run."""
    assert assessment.ladder is not None
    today = assessment.readings(assessment.baseline.means)
    terms = priced_terms(assessment.project, today, assessment.readings(point.means), assessment.ladder.program.prices)
    terms += Term.of_off_spec(point.off_spec)
    rest = "What else the test shows of the profit" if point.curves else "The swings of a variable on a curved scale"
    return Sum.of(option.title, option.earns, terms, rest=rest)


def dearest_limit(assessment: Assessment, point: OperatingPoint) -> DearestLimit | None:
    """The one whose shadow price is highest for each standard deviation of its variable."""
    assert assessment.ladder is not None
    if not point.shadow_prices.any():
        return None
    index = int(np.argmax(point.shadow_prices * assessment.ladder.program.scales))
    name, variable = list(assessment.project.limited.items())[index]
    is_low = point.low_prices[index] > point.high_prices[index]
    value = variable.low if is_low else variable.high
    if not np.isfinite(value):
        return None
    return DearestLimit(
        name=name,
        unit=variable.unit,
        side="low" if is_low else "high",
        value=value,
        per_hour=assessment.as_read(point).shadow_prices[index],
        opposite=variable.max if is_low else variable.min,
        is_priced=bool(assessment.project.off_spec_cost_of(name)),
    )


def gains_table(project: Project, model: LinearModel, source: str) -> Table:
    """`source` is a sentence that says where the gains come from."""
    gains = model.gains()
    gains = np.where(np.abs(gains) > _NO_GAIN * np.abs(gains).max(axis=1, keepdims=True), gains, 0.0)
    outputs = [with_unit(name, project.outputs[name].unit) for name in model.outputs]
    columns = [
        numbers(name, column, project.inputs[name].unit, digits=3)
        for name, column in zip(model.inputs, gains.T, strict=True)
    ]
    ramps = f" For a level it is the change in each {project.time_unit}." if model.integrating.any() else ""
    note = f"The lasting change of each row's variable for one more unit of each column's.{ramps} {source}"
    return Table(title="The model", columns=[texts("Effect on", outputs), *columns], note=note)


def model_of(assessment: Assessment) -> list[Table]:
    if assessment.ladder is None:
        return []
    if not assessment.identification and not any(map(_is_accepted, assessment.project.responses.values())):
        source = "It was typed."
    elif assessment.baseline.guesses.responses:
        source = "It was partly typed, and partly fitted to plant data."
    else:
        source = "It was fitted to plant data."
    return [gains_table(assessment.project, assessment.baseline.model, source)]


def _is_accepted(row: dict[str, Response]) -> bool:
    return any(response.error_pattern for response in row.values())
