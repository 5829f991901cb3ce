"""The noise study's money. The figure is the best controller's lead, and a loss is against a plant without noise."""

from dataclasses import dataclass

import numpy as np

from core.equations.today import Today
from core.results.ledger import FROM_TODAY, HEADLINE, Ledger
from core.studies.noise.computing.candidate import Candidate
from core.studies.noise.computing.comparison import Comparison
from core.studies.noise.computing.design import Operation
from core.studies.noise.computing.prediction import Prediction, loss_by_limit, second_order_cost
from core.studies.noise.computing.process import Process

# What the best controller earns over today, the move included, and what a back-off takes from the move's gain.
WITH_CONTROL = "move and controller"
MOVE_BACK_OFF = "back-off of the move"
# Chosen: a smaller gain, as a share of the cost's size, comes from rounding today's means.
_LEAST_GAIN = 1e-7


def predicted_loss(candidate: Candidate) -> str:
    return f"predicted loss: {candidate.name}"


def simulated_loss(candidate: Candidate) -> str:
    return f"simulated loss: {candidate.name}"


def back_off_loss(candidate: Candidate) -> str:
    return f"loss by back-off: {candidate.name}"


def loss_clear_of_input_limits(candidate: Candidate) -> str:
    return f"loss clear of the input limits: {candidate.name}"


@dataclass(frozen=True)
class Limit:
    """One limit of the `variable` at that position. Its `row` is 0 for a low limit and 1 for a high one."""

    variable: int
    row: int
    label: str

    def binds(self, operation: Operation) -> bool:
        side = 1 if self.row else -1
        return bool(operation.steady.sides[self.variable] == side)

    def loss(self, candidate: Candidate, rule: str) -> str:
        return f"loss at {self.label}, {rule}: {candidate.name}"


def limits_of(process: Process) -> list[Limit]:
    """All the low limits, then all the high ones."""
    limits = []
    for row, (sign, values) in enumerate(zip("≥≤", process.limits, strict=True)):
        for variable in np.flatnonzero(np.isfinite(values)).tolist():
            limits.append(Limit(variable, row, f"{process.model.limited[variable]} {sign} {values[variable]:g}"))
    return limits


def operations_by_rule(prediction: Prediction) -> dict[str, Operation]:
    """The ways of backing off that the Limits tab sets side by side."""
    if prediction.moved:
        operations = {"One pass": prediction.one_pass, "Repeated": prediction.final}
    else:
        operations = {"Predicted": prediction.final}
    if prediction.advised:
        operations["Target moved"] = prediction.advised
    return operations


def ledger_of(comparison: Comparison) -> Ledger:
    ledger = Ledger.of(comparison.project)
    to_hourly = comparison.project.cost_to_hourly
    if lead := comparison.lead:
        bounds = lead.bounds and (lead.bounds[0] * to_hourly, lead.bounds[1] * to_hourly)
        ledger.enter(HEADLINE, lead.amount * to_hourly, bounds)
    if isinstance(comparison.today, Today):
        _enter_move(ledger, comparison, comparison.today)
    for candidate in comparison.contenders:
        _enter_losses(ledger, comparison, candidate)
        if candidate.prediction:
            _enter_losses_by_limit(ledger, comparison, candidate, candidate.prediction)
    return ledger


def _enter_move(ledger: Ledger, comparison: Comparison, today: Today) -> None:
    """The move ends as near the optimum as the back-off allows. Under a schedule the optimum is no single point."""
    operation = comparison.settled_on
    if comparison.settings.scenario or operation is None:
        return
    to_hourly = comparison.project.cost_to_hourly
    back_off = max(operation.steady.cost - comparison.process.ideal.cost, 0.0)
    gain = today.gain - back_off + comparison.off_spec_saved_by_move
    if gain <= _LEAST_GAIN * comparison.process.steady_problem.cost_size:
        return
    move = ledger.enter(FROM_TODAY, gain * to_hourly)
    if back_off:
        ledger.enter(MOVE_BACK_OFF, back_off * to_hourly)
    if lead := ledger.get(HEADLINE):
        ledger.enter(WITH_CONTROL, move.per_hour + lead.per_hour)


def _enter_losses(ledger: Ledger, comparison: Comparison, candidate: Candidate) -> None:
    ideal_cost = comparison.ideal_cost

    def hourly_loss(cost: float) -> float:
        return (cost - ideal_cost) * comparison.project.cost_to_hourly

    if prediction := candidate.prediction:
        ledger.enter(predicted_loss(candidate), hourly_loss(candidate.predicted_cost))
        if prediction.moved:
            ledger.enter(back_off_loss(candidate), hourly_loss(prediction.final.steady.cost))
        if prediction.advised and not comparison.settings.scenario:
            cost = second_order_cost(candidate.designer, prediction.advised)
            ledger.enter(loss_clear_of_input_limits(candidate), hourly_loss(cost))
    if simulated := comparison.simulated_cost(candidate):
        low, high = simulated.interval
        ledger.enter(simulated_loss(candidate), hourly_loss(simulated.mean), (hourly_loss(low), hourly_loss(high)))


def _enter_losses_by_limit(
    ledger: Ledger, comparison: Comparison, candidate: Candidate, prediction: Prediction
) -> None:
    for rule, operation in operations_by_rule(prediction).items():
        if operation is prediction.ideal:
            continue
        losses = loss_by_limit(prediction, operation) * comparison.project.cost_to_hourly
        for limit in limits_of(comparison.process):
            ledger.enter(limit.loss(candidate, rule), losses[limit.variable] if limit.binds(operation) else 0.0)
