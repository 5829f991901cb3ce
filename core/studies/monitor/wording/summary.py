"""The monitor in a plant manager's words: what is lost, and why."""

from collections.abc import Iterator

import numpy as np

from core.economics.prices import has_lp_costs
from core.presentation.data_section import screening_findings
from core.results.draft import Claim
from core.results.formatting import number, percent
from core.results.ledger import ACTIONABLE, HEADLINE, Ledger
from core.results.records import Basis
from core.sentences import Amount, LumpSum, Mention, Prose, RangeOf, Sentence, mentions, passage, say, series
from core.studies.monitor.computing.assessment import Assessment
from core.studies.monitor.computing.causes import CAUSES, FIRST_ACTIONABLE
from core.studies.monitor.computing.history import HOURS_A_DAY
from core.studies.monitor.computing.maintenance import Payback
from core.studies.monitor.computing.months import MonthPair
from core.studies.monitor.computing.net_prices import Balance
from core.studies.monitor.computing.review import Review
from core.studies.monitor.computing.suspects import shifted_together
from core.studies.monitor.wording.amounts import EARNED, MONTHLY_CHANGE, UNPRICED_LOSS
from core.studies.monitor.wording.given_up import given_up_lines
from core.studies.monitor.wording.phrases import CAUSE_TITLES, cause_in_sentence, hours_text, target_limits, when

METHOD = (
    "The target is the corner of the steady-state limits that the controller should ride (Godoy, Ferramosca and "
    "González, Journal of Process Control 57, 2017). The loss is the cost of the measured inputs and outputs minus "
    "the cost at that target. For each window of data the steady-state linear program is solved again and again, "
    "bringing in one present condition at a time; the differences are the causes, and add up to the loss exactly. "
    "The bias is the gap between the outputs and the step-response model driven by the recorded inputs. What a "
    "single limit costs is found by restoring it alone and solving again. Where a limit, a switch or a target moved "
    "the plant, the gains are corrected by what it then did. What remains of their errors gives the range of what the "
    "site can act on."
)
# Chosen: maintenance that takes more than ten years to pay is said not to pay.
_LONGEST_PAYBACK_HOURS = 10 * 365 * HOURS_A_DAY
# Chosen: a service factor is given in whole percent, so a smaller change would not show.
_NOTABLE_SERVICE_CHANGE = 0.01
# Chosen, in equal concern errors: the size of a violation that matters.
_NOTABLE_DRIFT = 1.0


def money_label(ledger: Ledger) -> str:
    loss = ledger.get(HEADLINE)
    is_gain = loss is not None and loss.per_hour < 0
    return "Loss against the target (below zero: a gain)" if is_gain else "Loss against the target"


def headline(assessment: Assessment, ledger: Ledger, basis: Basis | None) -> Claim | Sentence:
    if not assessment.is_compared:
        # The figure is withheld, and the reason becomes the headline.
        return Claim(above="", below="", nothing="")
    if not assessment.economics.in_money:
        return _unpriced_headline(assessment, ledger[UNPRICED_LOSS])
    return _claim(assessment, ledger[HEADLINE], ledger[ACTIONABLE], basis)


def _claim(assessment: Assessment, loss: Amount, actionable: Amount, basis: Basis | None) -> Claim:
    history = assessment.history
    span = f"Over {hours_text(history.period_hours)}"
    if history.samples.data.clock == "timestamps":
        span += f" ({history.samples.span_text(history.rows)})"
    losses = assessment.mean_losses
    costliest = cause_in_sentence(CAUSES[losses.argmax()])
    most_helpful = cause_in_sentence(CAUSES[losses.argmin()])
    mendable = cause_in_sentence(CAUSES[FIRST_ACTIONABLE + losses[FIRST_ACTIONABLE:].argmax()])
    if actionable.per_hour:
        nothing = f"{span} the total loss is hidden by the plant's own drift."
    else:
        nothing = f"{span} there was no loss that can be told from chance."
    # A percentage 'of that' would read as a share of the figure itself.
    of_that = "" if basis else " of that"
    return Claim(
        above=say(span, " the unit lost against its target at a rate of ", loss, f". The largest cause: {costliest}."),
        below=say(
            span, " the unit did better than its target, at a rate of ", loss, f". The main reason: {most_helpful}."
        ),
        nothing=nothing,
        part=say("The site can act on ", actionable, of_that, "."),
        otherwise=say("The site can act on ", actionable, f" (mostly {mendable}), which other causes partly hide."),
        closing="This is a simulation, not plant data." if assessment.settings.simulating else "",
    )


def _unpriced_headline(assessment: Assessment, loss: Amount) -> Sentence:
    cause = cause_in_sentence(CAUSES[np.abs(assessment.mean_losses).argmax()])
    verb = "lost" if loss.per_hour >= 0 else "gained"
    return say(f"The unit {verb} ", loss.size.per("hour"), f" against its target. Most of it: {cause}.")


def highlights(review: Review, ledger: Ledger) -> Iterator[Prose]:
    """What a plant manager asks first."""
    assessment = review.assessment
    history = assessment.history
    if time_off := _time_off(assessment):
        yield f"Service factor {percent(assessment.service_factor)}. {time_off}"
    if earned := ledger.get(EARNED):
        yield _earnings(assessment, earned)
    yield from given_up_lines(review)
    for blemish in history.log.left_out:
        if blemish.stops_the_unit:
            stopped = hours_text(blemish.samples * history.sample_hours)
            yield f"The unit was shut down or starting for {stopped}, which is left out."
    if review.months:
        yield _change_by_month(assessment, review.months, ledger[MONTHLY_CHANGE])


def _time_off(assessment: Assessment) -> str:
    """Empty where nothing tells."""
    history = assessment.history
    hours_off = float(history.hours[~history.running].sum())
    if history.log.suspected_off:
        return f"The controller seems to have been off for {hours_text(hours_off)}: all its inputs stood still."
    if hours_off:
        return f"The controller was off for {hours_text(hours_off)}."
    return "The controller was never off." if history.log.knows_service else ""


def _earnings(assessment: Assessment, earned: Amount) -> Sentence:
    assert earned.range is not None
    low, high = earned.range
    if low > 0:
        outcome = say("earns about ", earned)
    elif high < 0:
        outcome = say("costs about ", earned.size)
    else:
        outcome = say("earns nothing that can be told from chance")
    against = "the period before it" if assessment.settings.before else "the time when it was off"
    disturbances = assessment.model.disturbances
    allowing = say(" and allowing for ", mentions(disturbances, most=4)) if disturbances else ""
    comparison = say(f"Compared with {against}, the controller ", outcome, " while it runs")
    return say(comparison, " (range ", RangeOf(earned), "), at fixed prices", allowing, ".")


def _change_by_month(assessment: Assessment, months: MonthPair, change: Amount) -> Prose:
    earlier = months.earlier
    later = months.later
    opening = f"{later.name} against {earlier.name[0].lower()}{earlier.name[1:]}: the loss"
    service = ""
    if abs(later.service_factor - earlier.service_factor) >= _NOTABLE_SERVICE_CHANGE:
        service = f"The service factor went from {percent(earlier.service_factor)} to {percent(later.service_factor)}."
    if abs(change.per_hour) <= max(assessment.noticeable, assessment.half_range):
        return passage(f"{opening} is about the same.", service)
    verb = "rose" if change.per_hour > 0 else "fell"
    cause = CAUSE_TITLES[CAUSES[months.main_cause]]
    return passage(say(f"{opening} {verb} by ", change.size.per("day"), "."), f"Most of that: {cause}.", service)


def findings(review: Review) -> Iterator[Prose]:
    assessment = review.assessment
    history = assessment.history
    settings = assessment.settings
    origin = "as chosen" if assessment.target.chosen else "from the prices"
    yield say(f"The target, {origin}, is the ", series(target_limits(assessment)), ".")
    yield from screening_findings(history.log.left_out, len(history.positions))
    if assessment.target.by_lp_costs.inside and has_lp_costs(assessment.project):
        yield "The controller's LP costs lead to that target."
    if history.log.balance:
        yield _margins(assessment, history.log.balance)
    if assessment.is_compared:
        if len(shifted := shifted_together(assessment)) > 1:
            likely_cause = "A disturbance that is not measured does that, so no one model is suspected."
            yield say("Lately ", mentions(shifted, most=4), " have all shifted from their models. ", likely_cause)
        if settings.maintenance_cost:
            yield _maintenance(assessment, review.payback, LumpSum(settings.maintenance_cost))
        drift = assessment.recent_mean(assessment.drift)
        if drift > _NOTABLE_DRIFT:
            yield f"Lately the plant is {number(drift, 2)} equal concern errors from its reference, by drift alone."
    yield _coverage(assessment)
    if settings.fixed_cost is not None and assessment.by_window.efficiency is None and assessment.economics.in_money:
        reason = "with this fixed cost the total cost is not well above zero, and the ratio would mislead."
        yield f"EP is not shown: {reason}"


def _margins(assessment: Assessment, balance: Balance) -> Sentence:
    names = [assessment.economics.names[index] for index in balance.streams]
    prices = assessment.history.log.typed_prices[balance.streams]
    margins = series(say(Mention(name), " ", number(price, 4)) for name, price in zip(names, prices, strict=True))
    return say("A level ties ", mentions(names), ", so their prices were turned into the margins ", margins, ".")


def _maintenance(assessment: Assessment, payback: Payback, cost: LumpSum) -> Sentence:
    if payback.paid_at is not None:
        date = when(assessment, payback.paid_at)
        return say("The loss that the site can act on had paid for maintenance of ", cost, f" by {date}.")
    subject = "At the recent rate, the loss that the site can act on"
    if payback.hours_to_go is not None and payback.hours_to_go < _LONGEST_PAYBACK_HOURS:
        days = number(payback.hours_to_go / HOURS_A_DAY, 2)
        return say(subject, " pays for maintenance of ", cost, f" in {days} more days.")
    return say(subject, " will not pay for maintenance of ", cost, ".")


def _coverage(assessment: Assessment) -> Prose:
    history = assessment.history
    coverage = f"Usable data covers {percent(history.valid.mean())} of the period."
    stuck = [say(Mention(name), f" ({percent(share)})") for name, share in history.stuck_shares.items()]
    if not stuck:
        return coverage
    return passage(coverage, say("The model's prediction stands in for the stuck reading of ", series(stuck), "."))
