"""The offset-free study in a manager's words: what the wrong model costs, and what learning wins back."""

from collections.abc import Iterator

from core.equations import today_words
from core.results.blocks import Bar, BarChart
from core.results.change import Change
from core.results.draft import Advice, Claim, Option
from core.results.formatting import count, level, number, percent
from core.results.ledger import HEADLINE, Ledger, loses_or_gains
from core.sentences import LumpSum, Prose, passage, say, series
from core.studies.offset_free.computing.outcomes import BAND_PERCENT, Outcome, Outcomes
from core.studies.offset_free.settings import TITLES
from core.studies.offset_free.wording.amounts import MISMATCH, UNCORRECTED, WITH_LEARNING, steady_loss
from core.studies.offset_free.wording.labels import MOST_NAMED, quoted_title

METHOD = (
    "An economic MPC on a wrong model settles at the wrong point. An output bias corrects its predicted values, but "
    "not their slopes. A matrix of modifiers, learned from the plant's own steady points, corrects the slopes too, "
    "and the controller's steady state then meets the plant's optimality conditions (Vaccari, Bonvin, Pelagagge and "
    "Pannocchia, Processes 9, 2021). 'Last move' is Broyden's update and 'several moves' a regression; each is applied "
    "either to the plant's outputs or to the model's error. Each step stays in a trusted region, and one that does "
    "harm is taken back. The steady loss is what the plant would lose at rest with the applied inputs, averaged over "
    "the last quarter of a run."
)
# Derived: a larger share would read as 100 %.
_PRACTICALLY_ALL = 0.995
# Chosen: an input is rounded as if its spread were its range over this, which leaves about three digits of the range.
_SPREADS_IN_A_RANGE = 30
_NO_GAIN_BEYOND = " What it would earn beyond a limit is not counted."


def claim(outcomes: Outcomes, ledger: Ledger) -> Claim:
    # There is no figure where no practical estimator finished, and the evidence then withholds the claim.
    gain = ledger.get(HEADLINE) or ""
    above = say("Learning the plant's slopes wins back ", gain, ".")
    below = say("With these settings, learning loses ", gain, " more.")
    if not outcomes.mismatched:
        nothing = (
            "With an output bias alone the controller already finds the plant's optimum, so there is nothing to win."
        )
        return Claim(above, below, nothing, opening=today_words.opening(ledger))
    return Claim(
        above,
        below,
        nothing="With these settings, learning wins none of it back.",
        whole=say("The wrong model costs ", ledger[MISMATCH], "."),
        remark=_share_won_back(outcomes),
        opening=today_words.opening(ledger),
    )


def _share_won_back(outcomes: Outcomes) -> str:
    share = outcomes.gain(outcomes.best) / outcomes.baseline.loss if outcomes.best else 0.0
    if share > _PRACTICALLY_ALL:
        return "That is practically all of it."
    return f"That is {percent(share)} of it." if share > 0 else ""


def range_note(outcomes: Outcomes) -> str:
    if outcomes.best and outcomes.best.loss_band:
        return (
            f"The figure is the median of {len(outcomes.best.runs)} runs with different noise. "
            f"The range holds {BAND_PERCENT} % of them."
        )
    if outcomes.case.noise.is_present:
        return "No range is given: that needs five or more runs that all reach the end."
    return "No range is given: there is no noise in this study, and noise makes learning slower and less sure."


def choices(ledger: Ledger) -> list[Option]:
    """Only where there is a move to choose as well. Each then has its own payback."""
    options = today_words.move_choice(ledger)
    if earned := ledger.get(WITH_LEARNING):
        options.append(Option("project", "Let the controller learn", earns=earned, adds=ledger[HEADLINE]))
    return options


def actions(outcomes: Outcomes, ledger: Ledger) -> Iterator[Advice]:
    if outcomes.open_optimum:
        yield from today_words.move_advice(outcomes.today, outcomes.open_optimum.values, ledger)
    if not outcomes.mismatched:
        return
    case = outcomes.case
    best = outcomes.best
    if best and ledger[HEADLINE].per_hour > 0:
        interval = f"{number(case.schedule.interval * case.sample_time)} {case.project.time_unit}"
        title = "Let the controller learn the plant's slopes"
        changes = list(_moves_to_the_optimum(outcomes))
        moves = series((change.words for change in changes), MOST_NAMED)
        text = passage(
            f"{title}, updating every {interval} (the estimator is {quoted_title(best)}).",
            moves and say("Expect the steady inputs to move towards the plant's optimum: ", moves, "."),
        )
        yield Advice(text, ledger[HEADLINE], title=title, changes=changes)
    elif best:
        yield Advice("Do not count on learning here. To win the loss back, fit the model to the plant's data.")


def _moves_to_the_optimum(outcomes: Outcomes) -> Iterator[Change]:
    """From where the loop ends without learning, for each input that moves visibly."""
    case = outcomes.case
    last = case.phases[-1]
    for index, (name, source) in enumerate(last.model.system.inputs.items()):
        spread = case.ranges[index] / _SPREADS_IN_A_RANGE
        without_learning = outcomes.baseline.typical.inputs[-1, index]
        optimal = last.plant_optimal_inputs[index]
        if level(without_learning, spread) != level(optimal, spread):
            yield Change.of(name, source.unit, without_learning, optimal, spread)


def findings(outcomes: Outcomes, ledger: Ledger) -> Iterator[Prose]:
    yield from today_words.today_findings(outcomes.today, ledger)
    if ledger.get(WITH_LEARNING) and ledger[HEADLINE].per_hour > 0:
        yield (
            "The two gains overlap, so do not add them. A controller on the wrong model would leave the optimum "
            "again, and learning is what keeps it there."
        )
    if loss := ledger.get(UNCORRECTED):
        change = loses_or_gains(loss, ("cost", "gain"))
        yield say(
            "Running the plant at the model's own optimum, with no correction at all, would ",
            change,
            ".",
            _NO_GAIN_BEYOND,
        )
    if outcomes.best and outcomes.mismatched:
        yield _convergence(outcomes, outcomes.best)
        yield from _initial_steps(outcomes, outcomes.best)
        if taken_back := outcomes.best.typical.steps_taken_back:
            yield f"Learning took back {count(taken_back, 'step')} that did not lower the measured cost."


def _convergence(outcomes: Outcomes, outcome: Outcome) -> str:
    time = outcomes.convergence_time(outcome)
    if time is None:
        return f"{quoted_title(outcome)} has not settled at the plant's optimum by the end of the run."
    unit = outcomes.case.project.time_unit
    return f"{quoted_title(outcome)} stays near the plant's optimum from {number(time)} {unit} on."


def _initial_steps(outcomes: Outcomes, outcome: Outcome) -> Iterator[Prose]:
    cost = outcomes.step_cost(outcome)
    if cost.money is None:
        return
    if cost.money > 0:
        unit = outcomes.case.project.time_unit
        repaid = f"is repaid by {number(cost.repaid_at)} {unit}" if cost.repaid_at else "is not repaid within the run"
        yield say("The initial steps cost ", LumpSum(cost.money), f", which {repaid}.")
    else:
        yield "The initial steps cost nothing: they happen to point the right way."


def chart(outcomes: Outcomes, ledger: Ledger) -> BarChart:
    bars = []
    for estimator, outcome in outcomes.by_estimator.items():
        loss = ledger.get(steady_loss(estimator))
        bar = Bar(
            label=TITLES[estimator],
            value=loss and loss.per_hour,
            range=loss and loss.range,
            emphasis=outcome is outcomes.best,
            remark="the plant ran away",
        )
        bars.append(bar)
    return BarChart(
        title="What is still lost with each estimator",
        axis_label=f"Steady loss ({ledger.hourly_unit})",
        bars=bars,
        is_money=True,
    )
