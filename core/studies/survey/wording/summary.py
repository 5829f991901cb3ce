"""The survey in a manager's words: its claim, choices, actions and findings."""

from collections import Counter
from dataclasses import replace

from core.errors import listed
from core.loops.plant import Loop
from core.presentation.data_section import screening_findings
from core.presentation.next_step import STEP_BY_STEP, rest_of_the_way
from core.results.change import Change
from core.results.draft import Advice, Claim, Option, StepDraft
from core.results.formatting import count, percent
from core.results.ledger import HEADLINE, NEXT_STEP, Ledger
from core.sentences import Mention, Prose, Sentence, mentions, passage, say, series
from core.studies.survey.computing.money import Opportunity
from core.studies.survey.computing.survey import Survey
from core.studies.survey.wording import cycles, through_time
from core.studies.survey.wording.amounts import entry

_LOOPS_NAMED = 4
_OUTPUTS_NAMED = 4
_GROUPS_NAMED = 3
# Chosen: where more of the spread than this is left, the cut is too small to advise.
_MOST_SPREAD_LEFT = 0.995
# Chosen: a way of under this many standard deviations is too short to advise.
_LEAST_DEVIATIONS_LEFT = 0.1
_IN_THE_END = "In the end, counted from today, a new set point could take "
_FAULTS = {
    "stiction": "with a sticking valve",
    "tight": "tuned too tightly",
    "manual": "in manual",
    "saturated": "on a stop",
    "slow": "too slow",
    "offset": "off the set point",
    "frozen": "with a frozen reading",
    "cannot tell": "cycling for a hidden reason",
}


def _state_of_loops(survey: Survey) -> str:
    faults = Counter(loop.diagnosis.key for loop in survey.loops if loop.needs_work)
    unclear = sum(loop.diagnosis.key == "cannot tell" and not loop.needs_work for loop in survey.loops)
    passing_on = sum(loop.diagnosis.key == "follows" for loop in survey.loops)
    idle = sum(loop.diagnosis.key == "idle" for loop in survey.loops)
    sound = len(survey.loops) - unclear - idle - passing_on
    sentences = []
    if faults:
        kinds = listed(f"{loops} {_FAULTS[key]}" for key, loops in faults.most_common())
        verb = "needs" if faults.total() == 1 else "need"
        sentences.append(f"Of {count(len(survey.loops), 'loop')}, {faults.total():,} {verb} work: {kinds}.")
    else:
        if sound:
            sentences.append(f"No fault was found in {count(sound, 'loop')}.")
        if passing_on:
            sentences.append(f"A cycle from outside shakes {count(passing_on, 'loop')}.")
    if idle:
        sentences.append(f"The equipment of {count(idle, 'loop')} was idle.")
    if unclear:
        sentences.append(f"The data cannot tell for {count(unclear, 'loop')}.")
    return " ".join(sentences)


def unpriced_headline(survey: Survey) -> Sentence:
    opening = _state_of_loops(survey) or "No loop was found in the tags' names."
    outputs = survey.project.outputs
    pushed_away = [name for name, keys in outputs.items() if keys.price and (keys.min, keys.max) != (None, None)]
    cause: Prose = "no output has a limit and a price"
    if pushed_away:
        cause = say("the price of ", mentions(pushed_away), " pushes it away from its limit")
    return say(opening, " There is no money figure, since ", cause, ".")


def _pays_to_retreat(output: Opportunity) -> bool:
    """Only the off-spec that it saves can pay for that."""
    end = output.set_point(output.spread_left.assumed)
    return output.total > 0 and output.towards * (end - output.mean) < 0


def money_label(survey: Survey) -> str:
    if survey.settings.before:
        return "Earned by the change"
    return "Further from the limit" if survey.best and _pays_to_retreat(survey.best) else "Nearer to the limit"


def claim(survey: Survey, ledger: Ledger) -> Claim:
    """Without a figure it is empty: the doubts then withhold it, and give the headline."""
    figure = ledger.get(HEADLINE)
    if figure and survey.settings.before:
        return Claim(
            above=say("Since the change, the unit earns ", figure, " more."),
            below=say("Since the change, the unit earns ", figure, " less."),
            nothing="The change cannot be told from chance.",
            closing=_state_of_loops(survey),
        )
    if figure and survey.best:
        name = Mention(survey.best.name)
        too_near = say(name, " runs too near to its limit.")
        where = "further from" if _pays_to_retreat(survey.best) else "nearer to"
        return Claim(
            above=say("Running ", name, f" steadier and {where} its limit would earn ", figure, "."),
            below=say(too_near, " Keeping clear of it would cost ", figure, ", even with a steadier loop."),
            nothing=say(name, " already runs about as near to its limit as today's control allows."),
            part=say("A new set point alone could give ", ledger[entry(survey.best.name, "set point")], "."),
            closing=_state_of_loops(survey),
        )
    return Claim("", "", "")


def choices(survey: Survey, ledger: Ledger) -> list[Option]:
    if survey.settings.before or not survey.best:
        return []
    set_point = ledger[entry(survey.best.name, "set point")]
    steadying = ledger[entry(survey.best.name, "steadying")]
    return [
        Option("set_points", "Move the set point", earns=set_point, adds=set_point),
        Option("project", "Steady it too", earns=ledger[HEADLINE], adds=steadying),
    ]


def actions(survey: Survey, step: StepDraft | None, ledger: Ledger) -> list[Advice]:
    advice = _output_actions(survey, survey.best, step, ledger) if survey.best else []
    if survey.settings.before:
        # Their money is no part of what the change earned.
        advice = [replace(action, adds=None) for action in advice]
    advice += [_loop_action(survey, loop) for loop in survey.loops[:_LOOPS_NAMED] if loop.needs_work]
    from_outside = [group for group in survey.groups if group.is_from_outside and survey.goes_on(group)]
    advice += [Advice(cycles.where_to_look(survey, group)) for group in from_outside[:_GROUPS_NAMED]]
    if survey.offered:
        names = mentions((found.name for found in survey.offered), _LOOPS_NAMED)
        advice.append(
            Advice(say("Tick the loops that are real in the survey's settings. Doubtful so far: ", names, "."))
        )
    elif not survey.loops and not survey.opportunities and survey.settings.assess_loops:
        advice.append(Advice("List the loops in the survey's settings, each with its reading and its output."))
    if not survey.paying_outputs and not survey.settings.before:
        advice.append(Advice("For money, give an output a price and the limit that it should run near."))
    return advice


def _output_actions(survey: Survey, output: Opportunity, step: StepDraft | None, ledger: Ledger) -> list[Advice]:
    """The step to make now, the rest of the way, and better control. Each has the money that it adds."""
    unit = survey.project.outputs[output.name].unit
    spread_left = output.spread_left.assumed
    to_the_limit = Change.of(output.name, unit, output.mean, output.set_point(1.0), output.spread)
    once_steadier = Change.of(output.name, unit, output.set_point(1.0), output.set_point(spread_left), output.spread)
    name = Mention(output.name)
    advice = [step.advice] if step else []
    whole_way = ledger[entry(output.name, "set point")]
    rest = whole_way
    if step:
        rest = ledger.enter(f"after the {NEXT_STEP}", whole_way.per_hour - step.gain.per_hour)
    reached = step.set_points[output.name] if step else output.mean
    way_left = output.towards * (output.set_point(1.0) - reached)
    if abs(way_left) > _LEAST_DEVIATIONS_LEFT * output.spread and way_left * output.room > 0:
        purpose = _IN_THE_END if rest.per_hour > 0 else "To restore the back-off, take "
        way = say(purpose, to_the_limit.words, ".")
        unable = survey.unable_loop
        first = say("Mend ", Mention(unable.name), " first: it would not follow a new set point.") if unable else ""
        advice.append(rest_of_the_way(passage(way, first, STEP_BY_STEP), rest, [to_the_limit], step))
    if spread_left < _MOST_SPREAD_LEFT:
        cut = percent(1 - spread_left)
        title = say("Cut the spread of ", name, f" by {cut} with better control")
        further = f"It could then go on, in steps, to {once_steadier.end} {unit}".rstrip()
        adds = ledger[entry(output.name, "steadying")]
        advice.append(Advice(say(title, f". {further}."), adds, title=title, changes=[once_steadier]))
    return advice


def _loop_action(survey: Survey, loop: Loop) -> Advice:
    description = survey.description_of(loop.name)
    brackets = f" ({description})" if description else ""
    return Advice(
        say(Mention(loop.name), f"{brackets}: {through_time.dated_finding(survey, loop)}. {loop.diagnosis.next_step}.")
    )


def highlights(survey: Survey) -> list[Prose]:
    review = through_time.review(survey)
    return [review] if review else []


def findings(survey: Survey, ledger: Ledger) -> list[Prose]:
    lines: list[Prose] = []
    if survey.best:
        lines.append(_halving_rule(survey.best, ledger))
    if others := [_with_total(output, ledger) for output in survey.opportunities[1:] if output.total > 0]:
        amounts = series(others, _OUTPUTS_NAMED)
        lines.append(say("Other outputs, which may need the same inputs and are not added: ", amounts, "."))
    lines += [cycles.finding(survey, group) for group in survey.groups[:_GROUPS_NAMED]]
    if states := through_time.states_finding(survey):
        lines.append(states)
    return [*lines, *screening_findings(survey.left_out, survey.period_samples)]


def _halving_rule(output: Opportunity, ledger: Ledger) -> Sentence:
    amount = ledger[entry(output.name, "halving rule")]
    return say("The industry's rule of halving the spread would put ", Mention(output.name), " at ", amount, ".")


def _with_total(output: Opportunity, ledger: Ledger) -> Sentence:
    """Without its range, so that it is rounded as in the table of what each would earn."""
    total = replace(ledger[entry(output.name, "total")], range=None)
    return say(Mention(output.name), " ", total)
