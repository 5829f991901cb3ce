"""The best output's time beyond its limits, today and once the survey's advice has been followed."""

from core.presentation.time_beyond import PricedLimit, TimeBeyond, with_time_beyond
from core.results.draft import Draft
from core.studies.survey.computing.survey import Survey

# Chosen: the picture keeps today's shape. Where that gives under this share of the stated time, the text says why.
_CLEARLY_LESS = 0.5


def with_off_spec(draft: Draft, survey: Survey) -> Draft:
    output = survey.best
    if output is None or draft.is_withheld:
        return draft
    spread_left = output.spread_left.assumed
    cost = output.off_spec.cost
    time = TimeBeyond(output.name, output.share_today, output.share_after(spread_left), is_priced=bool(cost))
    limit = PricedLimit(time, cost, output.backoff(spread_left), output.off_spec.floor)
    within = "what the advice would earn" if survey.settings.before else "the figure"
    when = "At the final set point"
    in_the_picture = output.off_spec.share(output.set_point(spread_left), spread_left * output.spread)
    if in_the_picture < _CLEARLY_LESS * time.after:
        when += ", if the swings lose today's short tails"
    return with_time_beyond(draft, [time], [limit] if cost else [], when, within)
