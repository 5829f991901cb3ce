"""What the survey's figure stands on, for the report's page of the basis."""

import numpy as np

from core.results.blocks import Text
from core.results.draft import Option
from core.results.ledger import HEADLINE, Ledger
from core.results.sums import DearestLimit, Sum, Term
from core.studies.survey.computing.survey import Survey

NO_MODEL = Text(title="The model", text="There is none. The figure comes from the record and the prices alone.")


def sums(survey: Survey, options: list[Option], ledger: Ledger) -> list[Sum]:
    if survey.earned_by_change:
        rest = "Allowing for the measured disturbances"
        return [Sum.of("Since the change", ledger[HEADLINE], _between_periods(survey), rest)]
    output = survey.best
    if output is None:
        return []
    unit = survey.project.outputs[output.name].unit
    price = output.towards * output.price
    found = []
    for option in options:
        spread_left = 1.0 if option.key == "set_points" else output.spread_left.assumed
        end = output.set_point(spread_left)
        moved = Term.of_variable(output.name, unit, output.mean, end, price)
        off_spec = Term.of_off_spec(output.off_spec_gain(end, spread_left))
        found.append(Sum(title=option.title, per_hour=option.earns.per_hour, terms=[moved, *off_spec]))
    return found


def _between_periods(survey: Survey) -> list[Term]:
    is_known = np.isfinite(survey.profit)
    terms = []
    for name, price in survey.prices.items():
        before, after = (survey.signal_of(name)[rows & is_known].mean() for rows in survey.compared_periods)
        terms.append(Term.of_variable(name, survey.project.variables[name].unit, before, after, price))
    cost_before, cost_after = (survey.off_spec_cost[rows & is_known].mean() for rows in survey.compared_periods)
    return terms + Term.of_off_spec(cost_before - cost_after)


def dearest_limit(survey: Survey) -> DearestLimit | None:
    """None where off-spec has a price: another limit would then change what the plant earns today as well."""
    output = survey.best
    if output is None or survey.settings.before or output.off_spec.cost:
        return None
    return DearestLimit(
        name=output.name,
        unit=survey.project.outputs[output.name].unit,
        side="high" if output.towards > 0 else "low",
        value=output.limit,
        per_hour=output.price,
    )
