"""The noise study in a manager's words: which controller, by how much, and where to set it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from core.equations import today_words
from core.results.blocks import Bar, BarChart
from core.results.draft import Advice, Claim, Option
from core.results.formatting import level, percent
from core.results.ledger import HEADLINE, Ledger, loses_or_gains
from core.sentences import Amount, Mention, Prose, Sentence, passage, say, series
from core.studies.noise.computing.candidate import Candidate
from core.studies.noise.computing.comparison import Comparison, Lead
from core.studies.noise.computing.design import Operation
from core.studies.noise.computing.process import Process
from core.studies.noise.wording import amounts
from core.studies.noise.wording.sections import WEIGHTS_TITLE

METHOD = (
    "Near its steady target an MPC acts as a linear law. Its gain comes from the sensitivities of its optimality "
    "(KKT) conditions, and with the model's noise gives the exact covariance of states and inputs (Liu, Bo, "
    "Decardi-Nelson, Liu, Hu and Zou, 'Sensitivity-based dynamic performance assessment for model predictive control "
    "with Gaussian noise'). The cost is averaged over that distribution at the true state, within five standard "
    "deviations. Limits that bind are backed off, and point, gain and spread are found again until they agree. The "
    "check runs the real constrained nonlinear controllers on the same noise, in independent runs whose means give "
    "a 95 % confidence interval. Where the plant can do without control, holding its inputs still is compared too."
)
# Chosen: better weights are advised where they close this share of the lead, and close all of it beyond the second.
_WORTH_TUNING = 0.1
_WHOLE_LEAD = 0.95
# Chosen: a lead below this share of the ideal cost is too small to choose a controller by.
_SLIGHT_SHARE = 1e-4
# Chosen: a setting of a variable that does not vary is rounded as if its spread were this share of its size.
_STAND_IN_SPREAD = 0.01
_CASES = {
    1: "No limit binds the optimum, so the controllers differ only in how they answer noise.",
    2: "The optimum presses on a limit of a state or output, so each controller must back off from it.",
    3: "The optimum has an input on its limit, which then cannot help against noise in one direction.",
    4: "The optimum presses on limits of both inputs and states, and each is treated by its own rule.",
}


def _titled(candidate: Candidate) -> str:
    if candidate.kind == "still":
        return candidate.name
    kind = f"{candidate.kind} MPC"
    return kind if candidate.name == candidate.kind else f"{candidate.name} ({kind})"


def _is_slight(comparison: Comparison, lead: Lead) -> bool:
    has_real_prices = not comparison.project.economics.paper_units
    return has_real_prices and lead.amount < _SLIGHT_SHARE * abs(comparison.ideal_cost)


def tuning_remark(comparison: Comparison) -> str:
    if comparison.lead is None or comparison.retuned is None:
        return ""
    share = comparison.closed_by_tuning
    if share > _WHOLE_LEAD:
        how_much = "the whole"
    elif share > _WORTH_TUNING:
        how_much = f"{percent(share)} of the"
    else:
        how_much = "next to none of the"
    return f"Better weights for {_titled(comparison.retuned)} would close {how_much} lead."


def progress_message(predicted: Comparison, ledger: Ledger) -> str:
    """The prediction, which the user can read while the simulation runs."""
    if predicted.lead is None:
        return "Simulating"
    yearly_lead = ledger.rounded(ledger[HEADLINE])
    return f"Predicted: {predicted.lead.best.name} leads by {yearly_lead} a year. Simulating to check"


def money_label(comparison: Comparison) -> str:
    lead = comparison.lead
    return f"Lead of {lead.best.name} over {lead.runner_up.name}" if lead else "Lead of the best controller"


def headline(comparison: Comparison, ledger: Ledger) -> Claim | Prose:
    if comparison.lead:
        return replace(_claim(comparison, comparison.lead, ledger[HEADLINE]), opening=today_words.opening(ledger))
    first, *others = comparison.candidates
    if others or first.objection:
        return Claim("", "", "")  # the figure is withheld, and a doubt says why
    # One controller has no lead to price.
    loss = ledger[amounts.predicted_loss(first)]
    if not comparison.stands(first):
        loss = ledger.get(amounts.simulated_loss(first)) or loss
    change = loses_or_gains(replace(loss, range=None), verbs=("costs", "earns"))
    noise = say(f"Under {_titled(first)}, noise ", change, ".")
    return passage(today_words.opening(ledger), noise, "Add a second controller to compare.")


def _claim(comparison: Comparison, lead: Lead, figure: Amount) -> Claim:
    best = _titled(lead.best)
    runner_up = _titled(lead.runner_up)
    # A name that the user chose keeps its own letters.
    subject = best[0].upper() + best[1:] if lead.best.name == lead.best.kind else best
    remark = ""
    nothing = f"The difference between {best} and {runner_up} is within the noise of the simulation."
    if lead.over_still:
        nothing = f"No controller was found to earn more than {runner_up} at the optimum."
    if lead.needs_no_controller:
        remark = "No controller is needed against this noise."
    elif _is_slight(comparison, lead):
        remark = f"That is under {percent(_SLIGHT_SHARE)} of the whole, and no practical difference."
    elif comparison.closed_by_tuning > _WORTH_TUNING:
        remark = tuning_remark(comparison)
    return Claim(
        above=say(f"{subject} earns ", figure, f" more than {runner_up}."),
        below=say(f"{subject} earns ", figure, f" less than {runner_up}."),
        nothing=nothing,
        remark=remark,
    )


def choices(comparison: Comparison, ledger: Ledger) -> list[Option]:
    """Only where there is a move to choose as well. Each then has its own payback."""
    options = today_words.move_choice(ledger)
    if options and comparison.lead:
        title = f"Choose {_titled(comparison.lead.best)} over {_titled(comparison.lead.runner_up)}"
        options.append(Option("project", title, earns=ledger[amounts.WITH_CONTROL], adds=ledger[HEADLINE]))
    return options


def actions(comparison: Comparison, ledger: Ledger) -> list[Advice]:
    lead = comparison.lead
    advice: list[Advice] = []
    if operation := comparison.settled_on:
        advice += today_words.move_advice(comparison.today, operation.steady.values, ledger)
    advised = [lead.best, lead.runner_up] if lead else comparison.candidates
    if lead and lead.needs_no_controller:
        advice.append(Advice("Do not buy a controller for this noise. Holding the inputs still earns as much."))
        advised = [lead.runner_up]
    elif lead and not lead.within_noise:
        advice += _choice_advice(comparison, lead, ledger[HEADLINE])
    if not comparison.settings.scenario:
        for candidate in advised:
            advice += _setting_advice(comparison, candidate)
    return advice


def _choice_advice(comparison: Comparison, lead: Lead, figure: Amount) -> Iterator[Advice]:
    best = _titled(lead.best)
    runner_up = _titled(lead.runner_up)
    if _is_slight(comparison, lead):
        yield Advice(f"Choose on other grounds than money: {best} is only just ahead.", figure)
    elif comparison.retuned and comparison.closed_by_tuning > _WORTH_TUNING:
        title = f"First try {_titled(comparison.retuned)} with better weights"
        yield Advice(f"{title}, as under {WEIGHTS_TITLE}. Without them, choose {best}.", figure, title=title)
    else:
        yield Advice(f"Choose {best} over {runner_up}.", figure)


def _setting_advice(comparison: Comparison, candidate: Candidate) -> Iterator[Advice]:
    """The limits to type into an economic MPC, or the targets to type into a tracking one."""
    if candidate.operation is None:
        return
    process = comparison.process
    clear_of_input_limits = comparison.worthwhile_target(candidate)
    operation = clear_of_input_limits or candidate.operation
    opening = f"For {_titled(candidate)}, set"
    if comparison.lead and candidate is comparison.lead.runner_up:
        opening = f"If {_titled(candidate)} is used instead, set"
    low, high = operation.limits
    backed_off = np.flatnonzero((low > process.model.low) | (high < process.model.high)).tolist()
    if candidate.kind == "still":
        inputs = np.flatnonzero(process.is_input).tolist()
        values = [_setting(process, operation, index, "at", operation.steady.values[index]) for index in inputs]
        is_advised = comparison.lead and comparison.lead.needs_no_controller
        yield Advice(say("Hold " if is_advised else "Without a controller, hold ", series(values, 5), "."))
    elif candidate.kind == "tracking":
        variables = backed_off or range(process.model.nx_process)
        targets = [_setting(process, operation, index, "at", operation.steady.values[index]) for index in variables]
        reason = ". That gives the inputs room to act; the findings give its price" if clear_of_input_limits else ""
        yield Advice(say(f"{opening} its targets with ", series(targets, 5), f"{reason}."))
    elif backed_off:
        limits = _moved_limits(process, operation, backed_off)
        yield Advice(say(f"{opening} its limits to keep ", series(limits, 5), "."))


def _moved_limits(process: Process, operation: Operation, variables: list[int]) -> Iterator[Sentence]:
    low, high = operation.limits
    for index in variables:
        if low[index] > process.model.low[index]:
            yield _setting(process, operation, index, "at least", low[index])
        if high[index] < process.model.high[index]:
            yield _setting(process, operation, index, "at most", high[index])


def _setting(process: Process, operation: Operation, index: int, relation: str, value: float) -> Sentence:
    """Such as 'T at least 502.5 K'."""
    spread = operation.spread.stds[index] or _STAND_IN_SPREAD * process.sizes[index]
    unit = process.model.variables[index].unit
    return say(Mention(process.model.limited[index]), f" {relation} {level(value, spread)} {unit}".rstrip())


def findings(comparison: Comparison, ledger: Ledger) -> list[Prose]:
    lines: list[Prose] = [*today_words.today_findings(comparison.today, ledger)]
    if back_off := ledger.get(amounts.MOVE_BACK_OFF):
        lines.append(say("The move stops short of the limits, because of noise. That leaves ", back_off, " unearned."))
    lines.append(_CASES[comparison.case])
    for candidate in comparison.contenders:
        lines += _losses(comparison, candidate, ledger)
    if comparison.still_rival is None:
        lines.append("Holding the inputs still is no choice here: the plant would drift, run away or break its limits.")
    if remark := tuning_remark(comparison):
        lines.append(remark)
    return lines


def _losses(comparison: Comparison, candidate: Candidate, ledger: Ledger) -> Iterator[Sentence]:
    name = candidate.name
    if comparison.stands(candidate):
        predicted = ledger[amounts.predicted_loss(candidate)]
        back_off = ledger.get(amounts.back_off_loss(candidate))
        of_which = ledger.of_which(predicted, back_off, "the back-off") if back_off else ""
        yield say(f"Against a plant without noise, {name} ", loses_or_gains(predicted), of_which, ".")
    elif simulated := ledger.get(amounts.simulated_loss(candidate)):
        change = loses_or_gains(_keeping_a_digit(simulated))
        yield say(f"In the simulation, {name} ", change, " against the steady optimum without noise.")
    if moved := ledger.get(amounts.loss_clear_of_input_limits(candidate)):
        change = loses_or_gains(moved, verbs=("lose", "gain"))
        yield say(f"With its target clear of the input limits, {name} would ", change, ".")


def _keeping_a_digit(amount: Amount) -> Amount:
    """An amount is rounded to suit its range, and a range far wider than the amount would round it to zero."""
    low, high = amount.range or (0.0, 0.0)
    half_width = min((high - low) / 2, abs(amount.per_hour))
    return replace(amount, range=(amount.per_hour - half_width, amount.per_hour + half_width))


def chart(comparison: Comparison, ledger: Ledger) -> BarChart:
    bars = []
    lead = comparison.lead
    advised = lead and (lead.runner_up if lead.needs_no_controller else lead.best)
    for candidate in comparison.contenders:
        name = "inputs still" if candidate.kind == "still" else candidate.name
        is_best = candidate is advised
        predicted = ledger[amounts.predicted_loss(candidate)].per_hour if comparison.applies(candidate) else None
        bars.append(Bar(label=f"{name}, predicted", value=predicted, emphasis=is_best, remark="does not apply"))
        if loss := ledger.get(amounts.simulated_loss(candidate)):
            bars.append(Bar(label=f"{name}, simulated", value=loss.per_hour, range=loss.range, emphasis=is_best))
    axis = f"Loss against no noise ({ledger.hourly_unit})"
    return BarChart(title="What noise costs under each controller", axis_label=axis, bars=bars, is_money=True)
