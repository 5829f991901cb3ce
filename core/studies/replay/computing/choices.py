"""The things that a site can do, each counted on what it adds to those before it."""

from dataclasses import dataclass

from core.economics.operating_point import OperatingPoint
from core.results.records import ChoiceKey
from core.results.verdict import THRESHOLDS
from core.studies.replay.computing.candidates import FEEDFORWARD, MPC, RETUNED
from core.studies.replay.computing.gain import Gain
from core.studies.replay.computing.replay import Replay
from core.studies.replay.computing.scoring import Outcome

# Chosen: a choice that adds less than this share of the ideal is about as good as going without it.
_WORTH_DOING = 0.03
# A controller that would have its figure withheld gives way to the cheaper choices.
_, _MOST_UNSTABLE = THRESHOLDS["unstable_draws"]
CONTROLLERS: dict[ChoiceKey, str] = {"retune": RETUNED, "feedforward": FEEDFORWARD, "project": MPC}


@dataclass(frozen=True)
class SiteChoice:
    """It `earns` so much over today, and `adds` to the last cheaper choice that is `worth_it`.

    It `is_sound` if it is stable on enough of the drawn plants. New set points alone have no `outcome`, since they
    need no other controller.
    """

    key: ChoiceKey
    point: OperatingPoint
    outcome: Outcome | None
    earns: Gain
    adds: Gain
    worth_it: bool
    is_sound: bool = True


def choices_of(replay: Replay) -> list[SiteChoice]:
    """From the cheapest to the dearest, without those that cannot keep the limits."""
    ladder = replay.ideal.ladder
    assert ladder is not None
    choices: list[SiteChoice] = []
    so_far = replay.shift
    if ladder.shift and so_far:
        choices.append(SiteChoice("set_points", ladder.shift, None, so_far, so_far, worth_it=True))
    for key, name in CONTROLLERS.items():
        outcome = replay.outcomes.get(name)
        if outcome is None or outcome.point is None:
            continue
        if name == MPC and replay.today.found.unrecognised:
            continue  # its rivals would lack a loop that the plant has
        earns = replay.gains[name]
        adds = earns - so_far if so_far else earns
        is_sound = outcome.unstable <= _MOST_UNSTABLE * len(outcome.drawn)
        worth_it = not choices or (is_sound and adds.estimate > _WORTH_DOING * ladder.stake)
        choices.append(SiteChoice(key, outcome.point, outcome, earns, adds, worth_it, is_sound))
        if worth_it:
            so_far = earns
    return choices


def recommended(choices: list[SiteChoice]) -> SiteChoice | None:
    return next((choice for choice in reversed(choices) if choice.worth_it), None)
