"""The replay in a manager's words."""

import numpy as np

from core.control.pi_control import PiControl
from core.presentation.grounds import sum_of_choice
from core.presentation.set_points import BREAKS_BACKOFF, set_point_moves
from core.presentation.two_answers import NEXT_STEP_METHOD
from core.project.controllers import PiLoop
from core.results.draft import Advice, Claim, Option
from core.results.formatting import number, percent
from core.results.ledger import HEADLINE, Ledger
from core.results.sums import Sum
from core.sentences import Mention, Prose, Sentence, passage, say, series
from core.studies.replay.computing.candidates import MPC, RETUNED, TODAY
from core.studies.replay.computing.choices import SiteChoice, recommended
from core.studies.replay.computing.replay import Replay
from core.studies.replay.computing.scoring import Control
from core.studies.replay.wording.amounts import IDEAL, added_by, earned_by
from core.studies.replay.wording.loop_notes import unrecognised_sentence
from core.studies.replay.wording.recovery import decider_findings
from core.studies.replay.wording.settings_to_type import new_settings

METHOD = (
    "The upsets are what is left of each output once the model has taken away the inputs' effect. Controllers are "
    "tuned on the first half of them and scored on the second, in closed loop with the inputs' limits. PID settings "
    "come from a search on the upsets' spectrum. The MPC is dynamic matrix control under a linear program. Each "
    "controller's money is that of the best set points for the spreads that it achieved, at the accepted rate of "
    "violations. The range comes from running it on plants drawn from the model's errors, each with the upsets that "
    "it would imply, from a block bootstrap of the record, and from the curves that the record cannot rule out. "
    f"{NEXT_STEP_METHOD}"
)
_TITLES = {
    "set_points": "Move the set points",
    "retune": "Retune the loops",
    "feedforward": "Add feedforward",
    "project": "Install MPC",
}
_WAYS = {
    "set_points": "New set points",
    "retune": "Retuning the loops, with new set points,",
    "feedforward": "Feedforward, with retuned loops and new set points,",
    "project": "An MPC",
}
# Chosen: today's peak sensitivity is only remarked on where it is a tenth above the wanted one.
_CLEARLY_ABOVE = 1.1
# Chosen: no record shows a spread more exactly.
_LEAST_MISMATCH = 0.01
# Chosen: two controllers that differ by less than this share of the ideal earn the same.
_TIE = 0.01
_MOST_LOOPS_NAMED = 3
_MPC_ADDS_LITTLE = "An MPC would add little or nothing to that."


def claim(choices: list[SiteChoice], ledger: Ledger) -> Claim:
    best = recommended(choices)
    if best is None:
        return Claim()
    figure = ledger[HEADLINE]
    cheaper = [choice.key for choice in choices if choice.worth_it and choice is not best]
    part: Prose = ""
    if "feedforward" in cheaper:
        part = say("Of that, ", ledger[earned_by("feedforward")], " needs no MPC, only feedforward and retuning.")
    elif "retune" in cheaper:
        dearer = "MPC" if best.key == "project" else "feedforward"
        part = say("Of that, ", ledger[earned_by("retune")], f" needs no {dearer}, only retuning and new set points.")
    elif "set_points" in cheaper:
        part = say("Of that, ", ledger[earned_by("set_points")], " needs only new set points.")
    remark = ""
    dearest = choices[-1]
    if dearest.key == "project" and dearest is not best and dearest.is_sound:
        has_retuning = best.key == "set_points" and len(choices) > 2
        remark = "Neither retuning nor an MPC would add much to that." if has_retuning else _MPC_ADDS_LITTLE
    return Claim(
        above=say(f"{_WAYS[best.key]} would earn ", figure, "."),
        below=say(BREAKS_BACKOFF, figure, "."),
        nothing="The replay shows no gain that can be told from chance.",
        part=part,
        remark=remark,
    )


def options(choices: list[SiteChoice], ledger: Ledger) -> list[Option]:
    return [Option(each.key, _title(each), ledger[earned_by(each.key)], ledger[added_by(each.key)]) for each in choices]


def _title(choice: SiteChoice) -> str:
    """One that is not advised may still seem to pay, so its title says why it is not."""
    return _TITLES[choice.key] if choice.is_sound else f"{_TITLES[choice.key]} (not advised: it may be unstable)"


def sums(replay: Replay, choices: list[SiteChoice], ledger: Ledger) -> list[Sum]:
    pairs = zip(options(choices, ledger), choices, strict=True)
    return [sum_of_choice(replay.bench.ideal, option, choice.point) for option, choice in pairs]


def actions(replay: Replay, choices: list[SiteChoice], ledger: Ledger) -> list[Advice]:
    """Those that need more than new set points. Each starts from the set points of the choice before it."""
    advice = []
    start = replay.bench.baseline.means
    is_retuned = False
    for choice in choices:
        if not choice.worth_it:
            continue
        if choice.outcome:
            moves = set_point_moves(replay.bench.ideal, start, choice.point.means)
            text = _what_to_do(replay, choice.outcome.control, moves.words, is_retuned)
            title = f"{_TITLES[choice.key]}, then move on" if moves else _TITLES[choice.key]
            advice.append(
                Advice(text, ledger[added_by(choice.key)], title=title, changes=moves.named, choice=choice.key)
            )
        start = choice.point.means
        is_retuned |= choice.key == "retune"
    return advice


def _what_to_do(replay: Replay, control: Control, moves: Sentence, is_retuned: bool) -> Prose:
    if not isinstance(control, PiControl):
        return passage("Install an MPC.", moves and say("In the end it would move ", moves, "."))
    pairs = list(zip(control.loops, replay.loops, strict=True))
    settings = series((new_settings(replay, new, old) for new, old in pairs), _MOST_LOOPS_NAMED)
    links = series((link for new, old in pairs for link in _new_links(new, old)), _MOST_LOOPS_NAMED)
    return passage(
        "" if is_retuned else say("Retune ", settings, "."),
        links and say("Set up feedforward ", links, ", as under Settings to type."),
        moves and say("That makes room to take the set points further, step by step: ", moves, "."),
    )


def _new_links(new: PiLoop, old: PiLoop) -> list[Sentence]:
    signals = [name for name, link in new.feedforward.items() if link != old.feedforward.get(name)]
    return [say("from ", Mention(name), " to ", Mention(new.input)) for name in signals]


def highlights(replay: Replay, ledger: Ledger) -> list[Sentence]:
    found = replay.today.found
    unrecognised = [unrecognised_sentence(found)] if found.unrecognised else []
    return [*unrecognised, *_share_of_the_ideal(ledger)]


def _share_of_the_ideal(ledger: Ledger) -> list[Sentence]:
    """The ideal is as uncertain as the figure, and has no range here. So its amount is only given above them all."""
    figure = ledger.get(HEADLINE)
    ideal = ledger[IDEAL]
    if figure is None or not 0 < figure.per_hour < ideal.per_hour:
        return []
    share = percent(figure.per_hour / ideal.per_hour)
    if any(entry.range and entry.range[1] > ideal.per_hour for entry in ledger.entries):
        return [say(f"The figure is {share} of what an ideal controller, which cannot be bought, would earn.")]
    return [say("An ideal controller, which cannot be bought, would earn ", ideal, f". The figure is {share} of that.")]


def findings(replay: Replay, choices: list[SiteChoice]) -> list[Prose]:
    if not replay.loops:
        return ["There are no PID loops to retune. If there are some, add them on the Controllers page."]
    lines: list[Prose] = list(decider_findings(replay))
    if replay.today.run:
        worst = max(float(replay.today.mismatch.max()), _LEAST_MISMATCH)
        lines.append(f"Replayed, today's loops give every spread to within {percent(worst)}.")
    if any(choice.key == "retune" and not choice.worth_it for choice in choices):
        lines.append("Today's tuning is about as good as any: retuning would earn next to nothing more.")
    peak = replay.bench.response.peak_sensitivity(replay.loops)
    wanted = replay.bench.settings.peak_sensitivity
    if _CLEARLY_ABOVE * wanted < peak < np.inf:
        lines.append(
            f"Today's loops have a peak sensitivity of {number(peak, 2)}, which is less robust than {wanted:g}."
        )
    if RETUNED not in replay.outcomes:
        lines.append("No PID settings were found that are robust enough and keep the cap on valve travel.")
    return [*lines, *_why_the_mpc_trails(replay)]


def _why_the_mpc_trails(replay: Replay) -> list[Prose]:
    """The variable to blame is the one whose larger spread costs most."""
    loops = replay.outcomes.get(TODAY)
    mpc = replay.outcomes[MPC]
    if loops is None or loops.point is None or mpc.money >= loops.money - _TIE * replay.bench.ladder.stake:
        return []
    trails = f"The best of {replay.mpc.trials} MPC tunings earns less than today's loops with new set points."
    if replay.mpc.held_back:
        reason = "Those that would earn more move the valves too much as soon as the model is a little wrong."
        return [passage(trails, reason)]
    point = mpc.point or loops.point
    program = replay.bench.program
    costs = point.shadow_prices * (point.stds - loops.point.stds)
    if costs.max() <= 0:
        return [passage(trails, "Its spreads leave too little room within the limits.")]
    name = Mention(program.names[int(costs.argmax())])
    reason = "An LP-DMC takes every upset to last, so it can overreact to those that fade by themselves."
    return [passage(trails, say("It needs more room between ", name, " and its limit."), reason)]
