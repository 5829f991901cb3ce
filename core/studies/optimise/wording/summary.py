"""The first page: what the latest round earned, and what to do next."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from core.arrays import Floats
from core.presentation.data_section import screening_findings
from core.presentation.next_step import change_of, unit_of
from core.presentation.time_beyond import TimeBeyond, beyond_highlight, counted, times_between
from core.results.draft import Advice, Claim
from core.results.formatting import number, percent
from core.results.ledger import HEADLINE, NEXT_STEP, OFF_SPEC, Ledger
from core.sentences import Amount, Mention, Prose, RangeOf, Sentence, mentions, passage, say, series
from core.studies.optimise.computing.campaign import Campaign
from core.studies.optimise.computing.prospects import HORIZON, Easing
from core.studies.optimise.settings import SHEET_TITLE
from core.studies.optimise.wording.amounts import LEFT_TO_WIN, of_easing

_MOST_NAMED = 4
_MOST_EASINGS = 2
# The last moves are small. With one more digit they read as on the sheet, and never as from 6 to 6.
_FINER = 0.1


def headline(campaign: Campaign, ledger: Ledger) -> Claim | Prose:
    if not campaign.outcomes:
        purpose = "follows the model a short way, and tests it" if campaign.step.moves else "finds out which way pays"
        return f"No round has been run yet. The first one {purpose}, with small moves that operators accept."
    if not campaign.latest:
        return Claim()
    this_round = f"Round {campaign.latest.number}"
    earned = ledger[HEADLINE]
    return Claim(
        above=say(f"{this_round} ran at ", earned, " more profit than the plant made before the rounds."),
        below=say(f"{this_round} ran at ", earned, " less profit than the plant made before the rounds."),
        nothing=f"{this_round} earned nothing that can be told from chance.",
        closing="The rounds can stop: more tests would hardly pay." if campaign.is_finished else "",
    )


def _about(amount: Amount) -> Sentence:
    return say("about ", amount, " (range ", RangeOf(amount), ")")


def highlights(campaign: Campaign, ledger: Ledger) -> list[Prose]:
    if not campaign.knows_slopes:
        return []
    lines: list[Prose] = list(_retreat(campaign))
    step = ledger[NEXT_STEP]
    if campaign.step.moves and step.per_hour >= 0:
        lines.append(say("The next round ends at set points that should add ", _about(step), "."))
    elif campaign.step.moves:
        lines.append(say("The next round gives up ", _about(step.size), ", to keep the limits' back-offs."))
    return [*lines, *filter(None, [_time_beyond(campaign, ledger)]), left_to_win(campaign, ledger)]


def _time_beyond(campaign: Campaign, ledger: Ledger) -> Prose:
    knowledge = campaign.knowledge
    before, after = map(campaign.surfaces.at, (campaign.present, campaign.aim))
    backoffs = dict(zip(knowledge.watched, knowledge.backoffs, strict=True))
    times = times_between(before, after, knowledge.limits, backoffs)
    priced = np.flatnonzero(knowledge.off_spec.is_priced).tolist()
    for index in priced:
        today, then = (_priced_share(campaign, index, point) for point in (campaign.present, campaign.aim))
        times[index] = TimeBeyond(knowledge.watched[index], today, then, is_priced=True)
    worth = counted(ledger.enter(OFF_SPEC, campaign.step.off_spec), "what it should add") if priced else ""
    return beyond_highlight(times, "After the next round", worth)


def _priced_share(campaign: Campaign, index: int, point: Floats) -> float:
    """As the money counts it: by the output's own shape, averaged over the drawn plants."""
    surfaces = campaign.surfaces
    assert surfaces.stds is not None
    stds = surfaces.spread_factors(surfaces.changes(point)) * surfaces.stds
    return float(campaign.knowledge.off_spec.share(index, surfaces.at(point).means, stds).mean())


def left_to_win(campaign: Campaign, ledger: Ledger) -> Prose:
    left = ledger[LEFT_TO_WIN]
    if not left.range or left.range[0] <= 0:
        if campaign.is_finished:
            return "Nothing more can be won near here, within the present limits."
        return "How much is left to win in all is not yet clear. The tests of the next round are to show that."
    further = f"That counts only {number(HORIZON)} test moves of each input, and there may be more beyond."
    return passage(
        say("From the present set points, ", _about(left), " is left to win."),
        further if campaign.summit.is_beyond_horizon else "",
    )


def _retreat(campaign: Campaign) -> Iterator[Prose]:
    setback = campaign.setback
    for name in setback.broken:
        share = percent(campaign.outcomes[-1].times_beyond[name])
        yield say(Mention(name), f" was beyond its limit for {share} of the latest round, so the next is more careful.")
    if setback.was_worse:
        yield "The latest round earned less than the one before, so the next goes less far into new ground."
    if campaign.has_changed:
        yield "The profit has shifted, and nothing that is measured explains it. The next round tests the slopes again."
    if setback.was_stopped:
        yield (
            "The unit stopped during the latest round, so the next goes halfway back, and later ones stay there. "
            "If the moves had nothing to do with the stop, exclude its period on the Data page."
        )


def actions(campaign: Campaign, ledger: Ledger) -> list[Advice]:
    """None of them adds to the headline, which is money that has been won."""
    changes = [change_of(campaign.project, replace(move, scale=_FINER * move.scale)) for move in campaign.step.moves]
    moves = series((change.words for change in changes), _MOST_NAMED)
    if campaign.is_finished:
        last_move = say(" Make the last small move: ", moves, ".") if moves else ""
        stop = say("Stop testing, and hold the set points.", last_move, " Run this again when prices or feed change.")
        easings = [Advice(_ease(campaign, each, ledger)) for each in campaign.easings[:_MOST_EASINGS]]
        return [Advice(stop, title="Stop testing, and hold the set points", changes=changes), *easings]
    title = f"Give the shift the sheet for round {len(campaign.rounds) + 1}"
    round_text = passage(
        f"{title}, under {SHEET_TITLE}.",
        say("It moves ", moves, ".") if moves else "",
        say("It tests ", mentions(campaign.tested, _MOST_NAMED), ".") if campaign.tested else "",
    )
    afterwards = Advice("When the round is over, add its history to the data, and run this again.")
    return [Advice(round_text, title=title, changes=changes, choice="set_points", is_next_step=True), afterwards]


def _ease(campaign: Campaign, easing: Easing, ledger: Ledger) -> Sentence:
    side = "high" if easing.is_high else "low"
    change = f"from {number(easing.limit, 6)} to {number(easing.eased, 6)} {unit_of(campaign.project, easing.name)}"
    return say(
        f"Ask whether the {side} limit of ",
        Mention(easing.name),
        f" can go {change.rstrip()}. That would add ",
        _about(ledger[of_easing(easing)]),
        ".",
    )


def findings(campaign: Campaign) -> list[Prose]:
    return screening_findings(campaign.left_out, len(campaign.history))
