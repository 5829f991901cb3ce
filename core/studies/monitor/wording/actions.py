"""What to do about a controller's loss. Each action's money is its mean over the period, as the headline is."""

import math

from core.identification.judging.next_test import duration_text
from core.results.change import Change
from core.results.draft import Advice
from core.results.formatting import number, percent
from core.results.ledger import Ledger
from core.sentences import LumpSum, Mention, Prose, Sentence, say, series
from core.studies.monitor.computing.assessment import Assessment
from core.studies.monitor.computing.faults import (
    Fault,
    JointRestrictions,
    OtherAims,
    SingleRestriction,
    StuckReading,
    WrongLpCosts,
)
from core.studies.monitor.computing.restrictions import Restriction
from core.studies.monitor.computing.review import Review
from core.studies.monitor.computing.suspects import Suspect, proposed_steps
from core.studies.monitor.wording.amounts import JOINTLY_NOW, fault_entry, present_loss_entry
from core.studies.monitor.wording.given_up import consequence_of
from core.studies.monitor.wording.phrases import hours_text, limit_name, restricted, restriction_name, when

BASIS = (
    "Each amount is what that cost in this period, scaled to a year. A fault that began late and stays will cost more, "
    "and one that does not come back, less."
)


def actions_of(review: Review, ledger: Ledger) -> list[Advice]:
    assessment = review.assessment
    actions = []
    for rank, fault in enumerate(review.faults.costly):
        worth = ledger[fault_entry(rank)] if assessment.economics.in_money else None
        consequence = consequence_of(review, fault.restriction) if isinstance(fault, SingleRestriction) else ""
        text = say(_remedy(assessment, fault, ledger), consequence)
        changes = _restored_limit(assessment, fault.restriction) if isinstance(fault, SingleRestriction) else []
        actions.append(Advice(text, worth, _began(assessment, fault), fault_title(assessment, fault), changes))
    actions += [Advice(_review_forcing(review, restriction)) for restriction in _unpriced_forcing(review)]
    actions += [Advice(_check_reading(assessment, reading)) for reading in review.faults.harmless_readings]
    actions += [Advice(_mend_model(assessment, suspect)) for suspect in review.suspects]
    return actions


def fault_title(assessment: Assessment, fault: Fault) -> Prose:
    if isinstance(fault, SingleRestriction):
        restriction = fault.restriction
        if restriction.since is None:
            return say("Find out why ", _event(assessment, restriction))
        since = when(assessment, restriction.since)
        if restriction.variable is None or restriction.side == "off":
            return say("Put ", restricted(restriction), f" back in service, off since {since}")
        return say(f"Restore the {restriction.side} limit of ", restricted(restriction), f", tighter since {since}")
    if isinstance(fault, JointRestrictions):
        verb = "Undo these together: " if fault.present_loss else "Find out why these were restricted together: "
        return say(verb, series(map(restriction_name, fault.restrictions), most=4))
    if isinstance(fault, WrongLpCosts):
        return "Bring the controller's own costs in line with the prices"
    if isinstance(fault, StuckReading):
        return say("Check the reading of ", Mention(fault.output))
    if isinstance(fault, OtherAims):
        return "Review the controller's own targets"
    return "Review the controller's tuning"


def _restored_limit(assessment: Assessment, restriction: Restriction) -> list[Change]:
    """Empty unless it is a limit that is still tighter than usual."""
    if restriction.since is None or restriction.variable is None or restriction.side == "off":
        return []
    has_usual = math.isfinite(restriction.usual)
    change = Change(
        name=restriction.variable,
        unit=assessment.project.limited[restriction.variable].unit if has_usual else "",
        start=number(restriction.value, 6),
        end=number(restriction.usual, 6) if has_usual else "none",
    )
    return [change]


def _began(assessment: Assessment, fault: Fault) -> float | str | None:
    since = fault.restriction.since if isinstance(fault, SingleRestriction) else None
    return None if since is None else assessment.history.samples.timeline.moment_at(since)


def _unpriced_forcing(review: Review) -> list[Restriction]:
    """A restriction that breaks a limit may well show no loss, since the violation has no price."""
    advised = [fault.restriction for fault in review.faults.costly if isinstance(fault, SingleRestriction)]
    forcing = [entry for entry in review.restrictions if consequence_of(review, entry)]
    return [restriction for restriction in forcing if restriction not in advised]


def _review_forcing(review: Review, restriction: Restriction) -> Sentence:
    event = _event(review.assessment, restriction)
    return say("Find out why ", event, ".", consequence_of(review, restriction))


def _remedy(assessment: Assessment, fault: Fault, ledger: Ledger) -> Sentence:
    if isinstance(fault, SingleRestriction):
        restriction = fault.restriction
        if restriction.since is None:
            return _find_out_why(assessment, restriction)
        return _undo(assessment, restriction, when(assessment, restriction.since), ledger)
    if isinstance(fault, JointRestrictions):
        return _undo_together(fault, ledger)
    if isinstance(fault, WrongLpCosts):
        return _review_lp_costs(assessment, fault)
    if isinstance(fault, StuckReading):
        return _check_reading(assessment, fault)
    if isinstance(fault, OtherAims):
        return _review_aims(assessment, fault)
    limit = limit_name(assessment, fault.index, fault.side)
    return say("Review the tuning: the controller stays short of its targets, most of all the ", limit, ".")


def _is_only_suspected(assessment: Assessment, restriction: Restriction) -> bool:
    return restriction.variable is None and assessment.history.log.suspected_off


def _event(assessment: Assessment, restriction: Restriction) -> Sentence:
    name = restricted(restriction)
    if restriction.side != "off":
        event = say(f"the {restriction.side} limit of ", name, f" was tightened to {number(restriction.value, 6)}")
    elif _is_only_suspected(assessment, restriction):
        event = say(name, " seems to have been switched off")
    else:
        event = say(name, " was switched off")
    spells = f", in {restriction.spells} spells" if restriction.spells > 1 else ""
    return say(event, f" for {hours_text(restriction.hours)}{spells}")


def _find_out_why(assessment: Assessment, restriction: Restriction) -> Sentence:
    return say("Find out why ", _event(assessment, restriction), ". That cost ", LumpSum(restriction.total), ".")


def _undo(assessment: Assessment, restriction: Restriction, since: str, ledger: Ledger) -> Sentence:
    name = restricted(restriction)
    cost = say(f"since {since}. ", _cost_so_far_and_now(assessment, restriction, ledger))
    for change in _restored_limit(assessment, restriction):
        return say(f"Restore the {restriction.side} limit of ", change.words, ". It has been tighter ", cost)
    verb = "seems to have" if _is_only_suspected(assessment, restriction) else "has"
    return say("Put ", name, f" back in service. It {verb} been off ", cost)


def _cost_so_far_and_now(assessment: Assessment, restriction: Restriction, ledger: Ledger) -> Sentence:
    """The action's worth is a mean over the whole period, so the reader is told why the present rate is another."""
    present = ledger[present_loss_entry(restriction)]
    share = percent(min(restriction.hours / assessment.hours.sum(), 1.0))
    return say(
        say("That has cost ", LumpSum(restriction.total), f" in {share} of the period, "),
        say("which is what the period's figures count. It now costs ", present.per("day"), ", "),
        say("which would be ", present, " if it stayed."),
    )


def _undo_together(fault: JointRestrictions, ledger: Ledger) -> Sentence:
    names = series(map(restriction_name, fault.restrictions), most=4)
    if not fault.present_loss:
        return say("Find out why these were restricted at one time, each hiding what the others cost: ", names, ".")
    now = ledger[JOINTLY_NOW]
    cost = say("Jointly they now cost ", now.per("day"), ", which would be ", now, " if they stayed.")
    return say("Undo these together, since each hides what the others cost: ", names, ". ", cost)


def _review_lp_costs(assessment: Assessment, fault: WrongLpCosts) -> Sentence:
    costs_by_input = zip(assessment.model.inputs, fault.implied_costs, strict=True)
    costs = series((say(Mention(name), " ", number(cost, 3)) for name, cost in costs_by_input), most=5)
    return say("Review the LP costs, which lead away from the most profitable point. The prices imply ", costs, ".")


def _review_aims(assessment: Assessment, fault: OtherAims) -> Sentence:
    held = fault.held
    if held is None:
        limit = limit_name(assessment, fault.index, fault.side)
        room = say("The controller reaches its own targets, but they leave room to the ", limit, ".")
        suspects = "an external target, a minimum-move input, or a limit or an LP cost that is not logged"
        return say(f"Look for {suspects}. ", room)
    name = assessment.economics.names[held.index]
    unit = assessment.project.limited[name].unit
    value, lp_value = (f"{number(figure, 3)} {unit}".strip() for figure in (held.value, held.lp_value))
    if held.is_fixed:
        finding = f": the controller holds it at {value}, where its LP costs would take it to {lp_value}."
        return say("Review the external target of ", Mention(name), finding, " A limit that is not logged looks alike.")
    finding = f": the controller leaves it near {value}, where its LP costs would take it to {lp_value}."
    return say("Check whether ", Mention(name), " is set to move as little as it can", finding)


def _check_reading(assessment: Assessment, reading: StuckReading) -> Sentence:
    duration = f"{hours_text(reading.hours)} ({assessment.history.samples.span_text(reading.rows)})"
    return say("Check the reading of ", Mention(reading.output), f", which was stuck for {duration}.")


def _mend_model(assessment: Assessment, suspect: Suspect) -> Sentence:
    project = assessment.project
    output = Mention(suspect.output)
    if suspect.source:
        evidence = f"the plant's gain seems to be {number(suspect.factor, 2)} times the model's."
        return say("Correct the model of ", Mention(suspect.source), " on ", output, ": ", evidence)
    evidence = f"which differ by {number(abs(suspect.error), 2)} equal concern errors."
    check = say("Check the instrument and the model of ", output, ", ", evidence)
    steps = [
        say(Mention(name), f" by {number(size, 2)} {project.inputs[name].unit}".rstrip())
        for name, size in proposed_steps(assessment, suspect).items()
    ]
    if not steps:
        return check
    hold = duration_text(project, assessment.history.log.settling_samples * assessment.model.sample_time)
    test = say("To test that, step ", series(steps), f", in turn, for {hold} each way.")
    return say(check, " The moves cannot show which gain is off. ", test)
