"""The time beyond a limit under the best controller, and what it costs where that has a price."""

from dataclasses import replace

import numpy as np

from core.presentation.time_beyond import (
    PricedLimit,
    TimeBeyond,
    beyond_figures,
    beyond_highlight,
    hourly_cost,
    too_cheap,
)
from core.results.draft import Draft
from core.results.ledger import OFF_SPEC, Ledger
from core.sentences import Prose, passage, say
from core.studies.noise.computing.best_backoff import kept_backoffs
from core.studies.noise.computing.candidate import Candidate
from core.studies.noise.computing.comparison import Comparison


def with_off_spec(draft: Draft, comparison: Comparison) -> Draft:
    best = comparison.lead.best if comparison.lead else comparison.candidates[0]
    times = _times_beyond(comparison, best)
    priced = [_priced_limit(comparison, best, index, time) for index, time in times.items() if time.is_priced]
    worth: Prose = ""
    if priced and not draft.is_withheld:
        cost = draft.ledger.enter(f"{OFF_SPEC}: {best.name}", sum(limit.cost * limit.time.after for limit in priced))
        worth = say("time costs ", cost, f" in all, which is counted against {best.name}")
    highlight = beyond_highlight(list(times.values()), f"Under {best.name}", worth)
    return replace(
        draft,
        highlights=[*filter(None, [highlight]), *draft.highlights],
        findings=[*draft.findings, *(_working(limit, best, draft.ledger) for limit in priced)],
        warnings=[*draft.warnings, *too_cheap(priced)],
        figures={**draft.figures, **beyond_figures(times.values())},
    )


def _times_beyond(comparison: Comparison, best: Candidate) -> dict[int, TimeBeyond]:
    """Of the states and outputs that have a limit: as simulated, or else as predicted.

    A priced limit has the predicted share if the loss is the predicted one, so that the two agree.
    """
    process = comparison.process
    today = comparison.shares_beyond_today
    of_the_loss = comparison.shares_beyond(best, as_simulated=not comparison.stands(best))
    after = np.where(process.is_priced, of_the_loss, comparison.shares_beyond(best, as_simulated=True))
    has_limit = np.isfinite(process.limits).any(axis=0)
    times = {}
    for index in np.flatnonzero(has_limit & ~process.is_input).tolist():
        share_today = np.nan if today is None else float(today[index])
        is_priced = bool(process.is_priced[index])
        times[index] = TimeBeyond(process.model.limited[index], share_today, float(after[index]), is_priced)
    return times


def _priced_limit(comparison: Comparison, best: Candidate, index: int, time: TimeBeyond) -> PricedLimit:
    """Under a schedule there is no single back-off."""
    backoff = np.inf
    if best.operation and not comparison.settings.scenario:
        backoff = kept_backoffs(best.designer, best.operation)[index]
    cost = comparison.process.off_spec_costs[index] * comparison.project.cost_to_hourly
    return PricedLimit(time, float(cost), float(backoff), float(best.designer.backoffs[index]))


def _working(limit: PricedLimit, best: Candidate, ledger: Ledger) -> Prose:
    time = limit.time
    cost = ledger.enter(f"{OFF_SPEC} of {time.name}: {best.name}", limit.cost * time.after)
    share = say(f"Under {best.name} that is {time.text(time.after)} of the time, and costs ", cost, ".")
    return passage(hourly_cost(limit, ledger), share, limit.choice)
