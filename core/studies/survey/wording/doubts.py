"""How far the survey can be trusted: its evidence, warnings, assumptions and method."""

from collections.abc import Iterator

from core.errors import listed
from core.results.formatting import duration, number, percent
from core.results.verdict import Doubt
from core.sentences import Mention, Prose, Sentence, mentions, say
from core.studies.survey.computing.money import Opportunity
from core.studies.survey.computing.proposed_steps import step_test_for
from core.studies.survey.computing.survey import Survey

METHOD = (
    "An output can run as near to its limit as its back-off allows, so a steadier one can run nearer. The least "
    "spread that feedback could leave is the Harris index's, from an autoregression of the record and a range of "
    "plausible dead times. A loop cycles if its error's autocorrelation crosses zero regularly. Its valve sticks if "
    "the output travels while the reading stays flat and then jumps, or if a sticking valve in the model predicts the "
    "reading clearly better. Each loop is judged in windows, cut where its behaviour or the plant's rate changes. Tags "
    "whose cycles keep step form a group. A loop is only its source if its valve sticks, or if the period fits it and "
    "no tag that cannot be the cause swings first. Two periods are compared at the same prices, "
    "by a regression on the measured disturbances, with a range that allows for slow swings."
)
CAVEATS = ["Each price must be the net worth of moving that output, after what the inputs then cost."]
_MOST_NAMED = 4
_HOURS_IN_A_YEAR = 8760
# Chosen: a unit that ran for under this share of the project's hours would earn noticeably less than the figure.
_LEAST_SHARE_OF_HOURS = 0.9


def doubts(survey: Survey) -> Iterator[Doubt]:
    if survey.settings.before:
        yield _doubt_of_change(survey)
    elif survey.best:
        yield from _doubts_of_output(survey, survey.best)
    elif survey.dead:
        yield Doubt("no_answer", _dead_tags(survey), ["Check the tag and its instrument, or choose another tag."])
    elif survey.paying_outputs:
        too_few = say("There are too few usable samples of ", mentions(survey.paying_outputs), ".")
        yield Doubt("no_answer", too_few, ["Load a longer history."])
    elif survey.loops:
        reason = "Routine data shows likely faults, and cannot prove them."
        yield Doubt("no_model", reason, ["Confirm each in the field, with a few small steps of its output in manual."])
    else:
        yield Doubt("no_answer", "There is nothing to survey yet.")


def _dead_tags(survey: Survey) -> Sentence:
    return say("The reading of ", mentions(survey.dead), " never moves. A dead tag shows nothing, and has no money.")


def step_doubts(survey: Survey) -> list[Doubt]:
    """Of the first move alone. It needs no steadying, but it is as blind to the other variables."""
    assert survey.best
    reason = "There is no model, so the move's effect on the other variables and on the inputs' cost is not known."
    return [Doubt("no_model", reason), _little_data(survey, survey.best)]


def _doubt_of_change(survey: Survey) -> Doubt:
    if survey.earned_by_change is None:
        reason = "One of the periods has too little data, or a disturbance changed only when the period did."
        return Doubt("no_answer", reason, ["Choose longer periods, in which the disturbances overlap."])
    reason = "Other things than the change may differ between the two periods."
    return Doubt("no_model", reason, ["Switch the change off and on a few times, and compare those periods."])


def _doubts_of_output(survey: Survey, output: Opportunity) -> Iterator[Doubt]:
    name = Mention(output.name)
    reason = say("There is no model, so it is assumed that ", name, " can be moved and steadied.")
    yield Doubt("no_model", reason, [_step_test(survey, output)])
    yield _little_data(survey, output)


def _little_data(survey: Survey, output: Opportunity) -> Doubt:
    used_share = len(output.values) / survey.period_samples
    reason = say(f"Only {percent(used_share)} of the period shows today's operation of ", Mention(output.name), ".")
    return Doubt("little_data", reason, ["Survey a period of normal running."], size=1 - used_share)


def _step_test(survey: Survey, output: Opportunity) -> Sentence:
    test = step_test_for(output, survey.sample_seconds)
    size = f"{number(test.size, 1)} {survey.project.outputs[output.name].unit}".strip()
    direction = "up" if test.upward else "down"
    return say(
        "Make a step test: move the set point of ",
        Mention(output.name),
        f" {direction} by {size} and back, {test.moves} moves about {duration(test.hold_seconds)} apart. ",
        "Then identify a model and run the benchmark.",
    )


def warnings(survey: Survey) -> list[Prose]:
    dead = [_dead_tags(survey)] if survey.dead and survey.best else []
    return [*dead, *_uncounted_off_spec(survey), *_fewer_hours(survey)]


def _uncounted_off_spec(survey: Survey) -> list[Prose]:
    if survey.best is None or survey.settings.before:
        return []
    project = survey.project
    others = [name for name in project.outputs if name != survey.best.name and project.off_spec_cost_of(name)]
    reason = ": without a model, the move's effect there is not known."
    return [say("The figure does not count the off-spec cost of ", mentions(others), reason)] if others else []


def _fewer_hours(survey: Survey) -> list[str]:
    counted_hours = survey.project.economics.hours_per_year
    running_hours = survey.running_share * _HOURS_IN_A_YEAR
    if not survey.opportunities or running_hours > _LEAST_SHARE_OF_HOURS * counted_hours:
        return []
    return [
        f"The unit ran for only {percent(survey.running_share)} of the period, and a year counts "
        f"{number(counted_hours)} hours. If that is usual, the project's hours a year should be about "
        f"{number(running_hours, 2)}."
    ]


def range_note(survey: Survey) -> str:
    if survey.settings.before:
        return "The range is a 90 % one, and allows for slow swings within each period."
    if not survey.opportunities:
        return ""
    if survey.settings.spread_left is not None:
        return "The range covers only chance in the data. The spread that is left was typed."
    return "The range runs from today's spread to the least that any feedback could leave, and is widened for chance."


def _reason_for_backoff(output: Opportunity) -> str:
    if not output.off_spec.cost:
        return "by its own quantiles, as its tail is long" if output.skewed else "as the project asks"
    if output.off_spec.floor == output.backoff(output.spread_left.assumed) > 0:
        return "as was typed"
    shape = "a normal distribution" if output.off_spec.is_gaussian else "the shape of its own record"
    return f"which earns most for {shape}"


def assumptions(survey: Survey) -> list[str]:
    lines = []
    for output in survey.opportunities[:_MOST_NAMED]:
        spread_left = output.spread_left.assumed
        lines.append(
            f"{output.name} keeps {number(output.backoff(spread_left), 3)} standard deviations from its limit, "
            f"{_reason_for_backoff(output)}. Better control leaves {percent(spread_left)} of its spread."
        )
    if survey.settings.before:
        adjusted = survey.measured_disturbances
        lines.append(f"The periods are adjusted for {listed(adjusted)}." if adjusted else "No disturbance is measured.")
    unlogged = [loop for loop in survey.loops if not loop.tags.sp]
    if slaves := [loop.name for loop in unlogged if loop.figures.is_unlogged_slave]:
        lines.append(f"The set point of {listed(slaves, _MOST_NAMED)} is not logged, and moves as a slave's does.")
    if others := [loop.name for loop in unlogged if not loop.figures.is_unlogged_slave]:
        lines.append(f"The set point of {listed(others, _MOST_NAMED)} is not logged, and is taken to be constant.")
    if any(not loop.tags.mode for loop in survey.loops):
        lines.append("A loop without a mode tag is taken to be in manual while its output stands still.")
    return lines
