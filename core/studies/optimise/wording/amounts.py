"""The campaign's amounts of money."""

from core.results.ledger import HEADLINE, NEXT_STEP, Ledger
from core.studies.optimise.computing.campaign import Campaign
from core.studies.optimise.computing.prospects import Easing

NEXT_ROUND = "next round"
LEFT_TO_WIN = "left to win"


def of_round(number: int) -> str:
    return f"round {number}"


def of_slope(name: str) -> str:
    return f"{name}: one test move up"


def of_easing(easing: Easing) -> str:
    return f"{easing.name}: {'high' if easing.is_high else 'low'} limit eased"


def ledger_of(campaign: Campaign) -> Ledger:
    """Before any test the slopes are only feared sizes, so nothing is entered that stands on them."""
    ledger = Ledger.of(campaign.project)
    if campaign.latest:
        ledger.enter(HEADLINE, campaign.latest.earned, campaign.latest.range)
    for outcome in campaign.outcomes:
        if outcome.usable_share:
            ledger.enter(of_round(outcome.number), outcome.earned, outcome.range)
    if not campaign.knows_slopes:
        return ledger
    ledger.enter(NEXT_STEP, campaign.step.gain, campaign.step.gain_range)
    ledger.enter(NEXT_ROUND, campaign.plan.gain, campaign.plan.gain_range)
    ledger.enter(LEFT_TO_WIN, *campaign.summit.left_to_win)
    for name, (slope, bounds) in campaign.slopes.items():
        ledger.enter(of_slope(name), slope, bounds)
    for easing in campaign.easings:
        ledger.enter(of_easing(easing), easing.gain, easing.gain_range)
    return ledger
