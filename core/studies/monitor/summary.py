"""The monitor in a plant manager's words: what is lost, why, and what to do first."""

from collections.abc import Iterator

import numpy as np

from core.errors import listed
from core.results.formatting import count, money, number, percent
from core.results.result import Action
from core.results.verdict import Doubt
from core.results.wording import AMOUNT, Aside, Claim
from core.studies.data_section import screening_findings
from core.studies.model_doubts import unconfirmed
from core.studies.monitor.assessment import Assessment, Restriction
from core.studies.monitor.causes import CAUSES
from core.studies.monitor.target import limit_name

METHOD = (
    "The target is the corner of the steady-state limits that the controller should ride (Godoy, Ferramosca and "
    "González, Journal of Process Control 57, 2017). The loss is the cost of the measured inputs and outputs minus "
    "the cost at that target. For each window of data the steady-state linear program is solved again and again, "
    "bringing in one present condition at a time; the differences are the causes, and add up to the loss exactly. "
    "The bias is the gap between the outputs and the step-response model driven by the recorded inputs. What a "
    "single limit costs is found by restoring it alone and solving again."
)
CAVEATS = [
    "The causes rest on the controller's model and on the prices that were entered. A wrong gain and an unmeasured "
    "disturbance both show as drift, and cannot be told apart.",
    "The target lies on the limits, with no back-off for noise, so no real controller wins all of this back.",
    "An operator may have moved a limit for good reason. The figure is its price, not a verdict.",
]


def amount(assessment: Assessment, value: float) -> str:
    return money(value, assessment.unit)


def _daily(assessment: Assessment, per_hour: float) -> str:
    return f"{amount(assessment, 24 * per_hour)} a day"


def _when(assessment: Assessment, position: float) -> str:
    return assessment.history.samples.timeline.text(position)


def claim(assessment: Assessment) -> Claim:
    losses, history = np.nan_to_num(assessment.mean_losses), assessment.history
    hours = len(history.positions) * history.sample_hours
    span = f"Over {number(hours / 24, 2)} days" if hours >= 48 else f"Over {number(hours, 2)} hours"
    if history.samples.data.clock == "timestamps":
        span += f" ({history.samples.span_text(history.rows)})"
    largest, best = (_cause_text(int(index)) for index in (losses.argmax(), losses.argmin()))
    return Claim(
        f"{span} the unit lost against its target at a rate of {AMOUNT}. The largest cause: {largest}.",
        f"{span} the unit did better than its target, at a rate of {AMOUNT}. The main reason: {best}.",
        f"{span} there was no loss that can be told from chance.",
        part=Aside(f"The site can act on {AMOUNT} of that.", assessment.actionable),
        closing="This is a simulation, not plant data." if assessment.settings.simulate else "",
    )


def _cause_text(index: int) -> str:
    return list(CAUSES.values())[index].lower().replace("lp costs", "LP costs")


def unpriced_headline(assessment: Assessment) -> str:
    cause = _cause_text(int(np.abs(assessment.mean_losses).argmax()))
    change = "lost" if assessment.loss >= 0 else "gained"
    return (
        f"The unit {change} {amount(assessment, abs(assessment.loss))} an hour against its target. Most of it: {cause}."
    )


def doubts(assessment: Assessment) -> Iterator[Doubt]:
    history = assessment.history
    if not assessment.hours.any():
        reason = "At no time could all the limits be kept, so the money is not comparable with the target's."
        yield Doubt("no_answer", reason, ["Check the limits and the model, or assess another period."])
        return
    yield from unconfirmed(assessment.project, assessment.model.responses, assessment.fit)
    share = assessment.hours.sum() / (len(history.positions) * history.sample_hours)
    reason = f"Only {percent(share)} of the period could be compared with the target. The figure holds for that part."
    yield Doubt(
        "little_data", reason, ["Assess a period with fewer gaps, in which the limits could be kept."], 1 - share
    )


def range_note(assessment: Assessment) -> str:
    if len(assessment.history.reference.bias_blocks) < 4:
        return "The range is that of the mean loss. Without a reference period, the target's cost is taken as exact."
    return (
        "The cost of operation is measured. The range is that of the target's cost, from the reference period's noise."
    )


def restriction_name(assessment: Assessment, restriction: Restriction) -> str:
    name = assessment.economics.names[restriction.index]
    return f"{name} switched off" if restriction.side == "off" else f"{name} {restriction.side} limit"


def _restriction_action(assessment: Assessment, restriction: Restriction) -> tuple[str, float]:
    name, unit = (
        assessment.economics.names[restriction.index],
        list(assessment.project.limited.values())[restriction.index].unit,
    )
    if restriction.since is None:
        what = f"{name} was switched off"
        if restriction.side != "off":
            what = f"the {restriction.side} limit of {name} was tightened"
        spells = f"{count(restriction.spells, 'time')}, {number(restriction.hours, 3)} hours in all"
        text = f"Find out why {what} ({spells}). That cost {amount(assessment, restriction.total)}."
        return text, restriction.total / assessment.hours.sum()
    price = (
        f"since {_when(assessment, restriction.since)}, and now costs {_daily(assessment, restriction.present_loss)}."
    )
    if restriction.side == "off":
        return f"Put {name} back in service. It has been off {price}", restriction.present_loss
    usual = getattr(assessment.reference, restriction.side)[restriction.index]
    change = (
        f"from {number(restriction.value, 6)} to "
        f"{f'{number(usual, 6)} {unit}'.strip() if np.isfinite(usual) else 'none'}"
    )
    return (
        f"Restore the {restriction.side} limit of {name} {change}. It has been tighter {price}",
        restriction.present_loss,
    )


def _candidate_actions(assessment: Assessment) -> Iterator[tuple[str, float]]:
    economics, losses = assessment.economics, dict(zip(CAUSES, assessment.mean_losses.tolist(), strict=True))
    for restriction in assessment.restrictions:
        yield _restriction_action(assessment, restriction)
    # Two limits can each hide what the other costs, so that restoring either alone wins nothing.
    lasting = [restriction for restriction in assessment.restrictions if restriction.since is not None]
    jointly = float(assessment.mean(assessment.losses[:, 2:5], assessment.recent).sum())
    if len(lasting) > 1 and jointly > 1.25 * sum(restriction.present_loss for restriction in lasting):
        names = listed((restriction_name(assessment, restriction) for restriction in lasting), 4)
        yield (
            (
                f"Undo these together, since each hides what the others cost: {names}. "
                f"Jointly they cost {_daily(assessment, jointly)}."
            ),
            jointly,
        )
    costs = listed(
        (
            f"{name} {number(cost, 3)}"
            for name, cost in zip(economics.names[economics.ny :], economics.input_costs, strict=True)
        ),
        5,
    )
    yield (
        f"Review the LP costs, which lead away from the most profitable point. The prices imply {costs}.",
        losses["lp_costs"],
    )
    shortfalls = assessment.mean(assessment.shortfalls)
    worst = int(shortfalls.argmax())
    limit = limit_name(economics, worst, -assessment.mean(assessment.duals)[worst])
    tracking = losses["tracking"] - assessment.start_up[0] / assessment.hours.sum()
    yield f"Review the tuning: the controller stays short of its targets, most of all the {limit}.", tracking
    moved = assessment.mean(assessment.history.bias - assessment.reference.bias, assessment.recent) / economics.concerns
    worst = int(np.abs(moved).argmax())
    text = (
        f"Check the instrument and the model of {economics.names[worst]}, which has drifted by "
        f"{number(abs(moved[worst]), 2)} equal concern errors."
    )
    yield text, float(assessment.mean(assessment.losses[:, 1], assessment.recent)) * (abs(moved[worst]) > 0.5)


def actions(assessment: Assessment) -> list[Action]:
    if not assessment.hours.any():
        return []
    ranked = sorted(_candidate_actions(assessment), key=lambda entry: -entry[1])
    in_money, least = assessment.economics.in_money, assessment.noticeable
    return [Action(text=text, money_per_hour=worth if in_money else None) for text, worth in ranked if worth > least]


def findings(assessment: Assessment) -> list[str]:
    target, history, economics = assessment.target, assessment.history, assessment.economics
    found = [f"The target, {'as chosen' if target.chosen else 'from the prices'}, is the {listed(target.labels)}."]
    found += screening_findings(history.left_out, len(history.positions))
    if target.by_lp_costs.inside:
        found.append("The controller's LP costs lead to that target: they pass the cone test.")
    if assessment.settings.maintenance_cost and assessment.hours.any():
        cost, (when, hours_left) = amount(assessment, assessment.settings.maintenance_cost), assessment.maintenance_paid
        if when is not None:
            found.append(
                f"The loss that the site can act on had paid for maintenance of {cost} by {_when(assessment, when)}."
            )
        elif hours_left is not None and hours_left < 10 * 8760:
            found.append(
                "At the recent rate, the loss that the site can act on pays for maintenance of "
                f"{cost} in {number(hours_left / 24, 2)} more days."
            )
        else:
            found.append(
                f"At the recent rate, the loss that the site can act on will not pay for maintenance of {cost}."
            )
    drift = float(assessment.mean(assessment.drift, assessment.recent)) if assessment.hours.any() else 0.0
    if drift > 1:
        found.append(f"Lately the plant is {number(drift, 2)} equal concern errors from its reference, by drift alone.")
    serving = float(history.hours @ history.on.all(axis=1) / history.hours.sum())
    found.append(
        f"Usable data covers {percent(history.valid.mean())} of the period. All variables "
        f"were in service for {percent(serving)} of that."
    )
    if assessment.settings.fixed_cost is not None and assessment.by_window.efficiency is None and economics.in_money:
        found.append(
            "EP is not shown: with this fixed cost the total cost is not well above zero, and the ratio would mislead."
        )
    return found


def warnings(assessment: Assessment) -> list[str]:
    target, history, economics, found = assessment.target, assessment.history, assessment.economics, []
    for cone, costs in ((target.by_lp_costs, "LP costs"), (target.by_prices, "prices")):
        if not cone.inside and (economics.in_money or cone is target.by_lp_costs):
            away = [
                label
                for label, m, i in zip(target.labels, cone.multipliers, target.indices, strict=True)
                if m < 0 and not economics.is_ramp[i]
            ]
            found.append(f"The {costs} fail the cone test: they lead away from the {listed(away) or 'target'}.")
    if len(target.indices) > economics.nu:
        found.append("More limits meet at the target than there are inputs, so its shadow prices are not unique.")
    if left_out := 1 - assessment.hours.sum() / history.hours.sum():
        names = [economics.names[index] for index in np.flatnonzero(assessment.given_up.any(axis=0)).tolist()]
        what = (
            f"the limits of {listed(names)} had to be given up"
            if names
            else "no inputs within their limits could balance the ramps"
        )
        found.append(f"For {percent(left_out)} of the time {what}. That money is not comparable, and is left out.")
    if not assessment.hours.any():
        return found
    least = assessment.noticeable
    found += _start_up_warning(assessment)
    for restriction in assessment.restrictions:
        if restriction.side == "off" and restriction.total < -least * restriction.hours:
            name = economics.names[restriction.index]
            found.append(
                f"Switching {name} off shows an apparent gain of "
                f"{amount(assessment, -restriction.total)}, but only by ignoring its limits."
            )
    violations = assessment.mean(np.minimum(assessment.shortfalls, 0.0)) * ~economics.is_ramp
    net = assessment.mean(assessment.shortfalls) * ~economics.is_ramp
    if broken := [economics.names[index] for index in np.flatnonzero(net < -least).tolist()]:
        found.append(
            f"{listed(broken)} ran beyond a limit. That hides "
            f"{_daily(assessment, -float(violations.sum()))} of loss, and is not profit."
        )
    if history.valid.mean() < 0.8:
        found.append(
            f"Only {percent(history.valid.mean())} of the period has usable data. The figures hold for that part."
        )
    if not history.bias_settled:
        found.append("The data is shorter than the plant takes to settle, so drift may be confused with transients.")
    if history.restless:
        found.append(
            f"{listed(history.restless)} changes too often to cut windows at, so its mean in each window was used."
        )
    return found


def _start_up_warning(assessment: Assessment) -> list[str]:
    cost, arrived = assessment.start_up
    text = (
        f"Of the loss, {amount(assessment, cost)} is the simulation's start, on the way from the typed means to the "
        "target. That happens once, so no action is credited with it. To leave it out, assess from "
        f"{_when(assessment, assessment.window_positions[arrived])} on."
    )
    return [text] * bool(cost)


def assumptions(assessment: Assessment) -> list[str]:
    history, project = assessment.history, assessment.project
    order = listed(CAUSES[cause].lower().replace("lp ", "LP ") for cause in assessment.order)
    return [
        f"The assessed period is {history.samples.span_text(history.rows)}.",
        f"The reference is {history.reference.text}. Typed limits are the reference's; logged ones are the present's.",
        f"Causes are charged in this order, and where two overlap the earlier one pays: {order}.",
        f"Windows last {number(history.lengths.max() * assessment.model.sample_time)} {project.time_unit}, and are cut "
        "wherever a limit, a switch or an LP cost changes.",
        f"An output counts as at a limit within {assessment.settings.band:g} equal concern errors, and an input within "
        f"{assessment.settings.band:g} % of its range.",
    ]
