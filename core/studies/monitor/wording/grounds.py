"""What the monitor's figures stand on, for the report's page of the basis."""

from core.presentation.grounds import gains_table, priced_terms
from core.results.blocks import Table
from core.results.formatting import number
from core.results.ledger import ACTIONABLE, HEADLINE, Ledger
from core.results.sums import Sum, Term
from core.sentences import Amount
from core.studies.monitor.computing.assessment import Assessment
from core.studies.monitor.computing.earnings import compared_means
from core.studies.monitor.computing.review import Review
from core.studies.monitor.wording.actions import fault_title
from core.studies.monitor.wording.amounts import EARNED


def sums(review: Review, ledger: Ledger) -> list[Sum]:
    if ledger.get(HEADLINE) is None:
        return []
    found = [_loss(review.assessment, ledger)]
    if ledger[ACTIONABLE].per_hour:
        found.append(_actionable(review, ledger))
    if earned := ledger.get(EARNED):
        found.append(_earnings(review.assessment, earned))
    return found


def _earnings(assessment: Assessment, earned: Amount) -> Sum:
    without_controller, with_controller = compared_means(assessment)
    prices = assessment.history.log.typed_prices
    terms = priced_terms(assessment.project, without_controller, with_controller, prices)
    title = "What the controller earns: from the time without it to the time with it"
    return Sum.of(title, earned, terms, rest="Allowing for the measured disturbances")


def _loss(assessment: Assessment, ledger: Ledger) -> Sum:
    """The period's means against the target, at the period's mean prices."""
    history = assessment.history
    means = assessment.mean(history.means)
    terms = priced_terms(assessment.project, means, assessment.target.values, assessment.mean(history.prices))
    title = "The loss: from the period's averages to the target"
    return Sum.of(title, ledger[HEADLINE], terms, rest="Prices that changed, and what levels stored")


def _actionable(review: Review, ledger: Ledger) -> Sum:
    assessment = review.assessment
    hours = float(assessment.hours.sum())
    terms = [
        Term(kind="total", label=str(fault_title(assessment, fault)), end=fault.loss * hours, price=1 / hours)
        for fault in review.faults.costly
    ]
    title = f"Of that, the site can act on what these cost in {number(hours)} hours"
    return Sum.of(title, ledger[ACTIONABLE], terms, rest="Money that two of these would both win")


def model(assessment: Assessment) -> list[Table]:
    return [gains_table(assessment.project, assessment.model, "It is the controller's model, as it was entered.")]
