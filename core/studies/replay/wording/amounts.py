"""The replay's ledger: the ideal, each controller, and what each choice earns and adds."""

from core.benefit.assessment import Assessment
from core.results.ledger import HEADLINE, Ledger
from core.results.records import ChoiceKey
from core.studies.replay.computing.choices import SiteChoice, recommended
from core.studies.replay.computing.replay import Replay

IDEAL = "ideal"


def of_controller(name: str) -> str:
    return f"controller {name}"


def earned_by(key: ChoiceKey) -> str:
    return f"{key} earns"


def added_by(key: ChoiceKey) -> str:
    return f"{key} adds"


def ledger_of(ideal: Assessment) -> Ledger:
    ledger = Ledger.of(ideal.project)
    if ideal.ladder:
        ledger.enter(IDEAL, ideal.ladder.top.gain)
    if shift := ideal.rung("shift"):
        ledger.enter("shift", shift.gain)
    return ledger


def enter_replay(ledger: Ledger, replay: Replay, choices: list[SiteChoice]) -> None:
    """A controller that cannot keep the limits has no entry."""
    for name, outcome in replay.outcomes.items():
        if outcome.point:
            ledger.enter(of_controller(name), outcome.money, replay.gains[name].bounds)
    for choice in choices:
        ledger.enter(earned_by(choice.key), choice.earns.estimate, choice.earns.bounds)
        ledger.enter(added_by(choice.key), choice.adds.estimate, choice.adds.bounds)
    if best := recommended(choices):
        ledger.enter(HEADLINE, best.earns.estimate, best.earns.bounds)
