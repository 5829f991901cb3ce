"""Marginal prices are slopes at today's operation. Where the profit is no straight line, this says what that hides."""

import math
from dataclasses import replace

from core.economics.marginal_prices import MarginalPrices
from core.results.draft import Draft
from core.results.formatting import percent
from core.results.ledger import HEADLINE
from core.results.verdict import Doubt

# Chosen: a smaller share of the figure is lost in its rounding.
_WORTH_SAYING = 0.02
_SLOPES = "Prices that depend on a flow or on a formula were taken at today's operation, and held there."
_REMEDY = "Take the next step, and run the study again: the prices are then worked out at the new operation."


def with_price_doubts(draft: Draft, prices: MarginalPrices) -> Draft:
    """The figure stays that of the marginal prices, so that a reader can redo it. A large bend makes it rough."""
    if not prices.depend_on_today:
        return draft
    draft = replace(draft, assumptions=[*draft.assumptions, _SLOPES])
    figure = draft.ledger.get(HEADLINE)
    if figure is None or not figure.per_hour or not draft.moves:
        return draft
    change = prices.bend(draft.moves) / abs(figure.per_hour)
    if math.isnan(change):
        doubt = Doubt("curved", "The profit's formula has no value where the set points would end.", [_REMEDY])
    elif abs(change) > _WORTH_SAYING:
        reason = (
            "The profit is not a straight line in the variables. Where the set points would end, it gives "
            f"{percent(abs(change))} {'more' if change > 0 else 'less'} than today's prices do."
        )
        doubt = Doubt("curved", reason, [_REMEDY], abs(change))
    else:
        return draft
    if doubt.verdict == "firm":
        return replace(draft, warnings=[*draft.warnings, doubt.reason])
    return replace(draft, doubts=[*draft.doubts, doubt])
