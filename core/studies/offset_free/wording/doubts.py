"""What speaks against the offset-free study's figure, and what it takes for granted."""

from collections.abc import Iterator, Mapping

import numpy as np

from core.equations.today_words import today_assumptions
from core.errors import listed
from core.results.formatting import count, number, percent
from core.results.ledger import Ledger, loses_or_gains
from core.results.verdict import Doubt
from core.sentences import Mention, Prose, Sentence, mentions, passage, say, series
from core.studies.offset_free.computing import checks
from core.studies.offset_free.computing.arrival import has_arrived
from core.studies.offset_free.computing.holding import HoldingLoop
from core.studies.offset_free.computing.outcomes import Outcome, Outcomes
from core.studies.offset_free.wording.amounts import worst_loss
from core.studies.offset_free.wording.labels import MOST_NAMED, quoted_title

CAVEATS = [
    "The plant here is a second set of equations. The figure is only as real as the difference that was assumed.",
    "Learning needs the plant to settle between moves. Real disturbances that look like a slope will slow it.",
]
# Chosen: the median does not stand for the runs if the worst loses this share of the baseline's loss more.
_BAD_RUN = 0.25
# Chosen: a limit that is broken or softened in a smaller share of the samples may only be so at the start.
_OFTEN = 0.05
# Chosen: a few swings belong to the start and to changes of the scenario.
_MOST_SWINGS = 4
# Chosen: after this share of the settling time, a fifth of a move's effect is still to come, and slopes come out wrong.
_SHORTEST_INTERVAL = 0.4


def evidence(outcomes: Outcomes, ledger: Ledger) -> Iterator[Doubt]:
    """The figure is the difference between the baseline and the best estimator, so only those two are judged."""
    best = outcomes.best if outcomes.mismatched else None
    judged = [outcome for outcome in (outcomes.baseline, best) if outcome]
    if not outcomes.transients:
        yield from _skipped_transients(outcomes, judged)
    for outcome in judged:
        yield _failed_solves(outcomes, outcome)
        yield from _unreal_profit(outcomes, outcome)
    yield from _ideal_falls_short(outcomes)
    if best:
        yield from _bad_run(outcomes, best, ledger)
    elif outcomes.mismatched:
        reason = "No practical estimator was run to the end, so nothing says how much can be won back."
        yield Doubt("no_answer", reason, ["Tick a practical estimator, or give the controller a move limit."])


def _skipped_transients(outcomes: Outcomes, judged: list[Outcome]) -> Iterator[Doubt]:
    astray = [outcome for outcome in judged if not has_arrived(outcomes, outcome)]
    if not astray:
        return
    evidence = "Whether the loop does so was not simulated."
    if leg := outcomes.arrivals.get(astray[0].estimator):
        samples = len(leg.typical.inputs)
        evidence = f"With {quoted_title(astray[0])}, the simulated loop was not there after {samples:,} samples."
    reason = f"The plant was taken to settle between updates. {evidence}"
    yield Doubt("failed_prediction", reason, ["Set 'Simulate every sample' to yes. That can take long."])


def _ideal_falls_short(outcomes: Outcomes) -> Iterator[Doubt]:
    ideal = outcomes.by_estimator.get("exact")
    if ideal and outcomes.mismatched and not outcomes.case.noise.is_present and ideal.loss > outcomes.baseline.loss:
        reason = (
            "Even with the true slopes the controller does worse than without. The model may have no steady state "
            "like the plant's at the plant's best inputs, and no correction of its slopes can mend that."
        )
        yield Doubt("failed_prediction", reason, ["Refit the model, so that it can rest where the plant does."])


def _failed_solves(outcomes: Outcomes, outcome: Outcome) -> Doubt:
    share = outcome.failures / (len(outcome.runs) * outcomes.case.schedule.samples)
    reason = f"With {quoted_title(outcome)} a solver failed in {percent(share)} of the samples."
    return Doubt("failed_solves", reason, ["Make the controller's limits soft, or lengthen its horizon."], share)


def _unreal_profit(outcomes: Outcomes, outcome: Outcome) -> Iterator[Doubt]:
    case = outcomes.case
    subject = f"With {quoted_title(outcome)} the plant"
    remedy = "Add an output that measures each limited variable, so that the controller sees the plant's value."
    reason: Prose
    if broken := checks.limits_broken_at_the_end(case, outcome):
        reason = say(subject, " ends beyond the limit of ", mentions(broken), ", which flatters its profit.")
        if case.unstable_optimum and not checks.model_has_unstable_rest(outcomes):
            cause = "An output bias cannot mend that: the model has no such steady state at the plant's inputs."
            reason = passage(reason, cause)
            remedy = "Refit the model, so that it can rest where the plant does."
        yield Doubt("broken_limits", reason, [remedy])
    elif checks.beats_the_optimum(outcomes, outcome):
        reason = (
            f"{subject} earns more than its own optimum allows, so it rests beyond a limit or on another steady state."
        )
        yield Doubt("broken_limits", reason, [remedy])


def _bad_run(outcomes: Outcomes, outcome: Outcome, ledger: Ledger) -> Iterator[Doubt]:
    if outcome.worst_loss - outcome.loss > _BAD_RUN * outcomes.baseline.loss:
        loss = ledger.get(worst_loss(outcome.estimator))
        what_happened = say("still ", loses_or_gains(loss, ("lost", "gained"))) if loss else "lost the plant"
        reason = say(f"In its worst run, {quoted_title(outcome)} ", what_happened, ".")
        yield Doubt("failed_prediction", reason, ["Update less often, and average the readings for longer."])


def warnings(outcomes: Outcomes) -> Iterator[Prose]:
    for outcome in outcomes.by_estimator.values():
        yield from _run_warnings(outcomes, outcome)
    if outcomes.best:
        yield from _tuning_warnings(outcomes, outcomes.best)


def _run_warnings(outcomes: Outcomes, outcome: Outcome) -> Iterator[Prose]:
    opening = f"With {quoted_title(outcome)}"
    if outcome.failures:
        yield f"{opening} a solver failed {count(outcome.failures, 'time')}; the last target was used there."
    if softened := _frequent(outcomes.softened_shares(outcome), ending=" of samples"):
        yield say(opening, " the controller softened its limit on ", softened, ".")
    if outcome is outcomes.best or outcome is outcomes.baseline:
        broken = _frequent(checks.shares_beyond_limits(outcomes.case, outcome))
        if broken:
            yield say(opening, " the plant broke the limit of ", broken, " of samples. That earns nothing.")
    if outcome.lost_runs:
        yield f"{opening} the plant ran away in {count(outcome.lost_runs, 'run')}."


def _frequent(shares: Mapping[str, float], ending: str = "") -> Sentence:
    """Such as 'a in 20 % and b in 8 %'."""
    parts = [say(Mention(name), f" in {percent(share)}{ending}") for name, share in shares.items() if share > _OFTEN]
    return series(parts, MOST_NAMED)


def _tuning_warnings(outcomes: Outcomes, best: Outcome) -> Iterator[Prose]:
    case = outcomes.case
    swings = checks.swings(case, best)
    if swings.max() > _MOST_SWINGS:
        yield say(
            f"With {quoted_title(best)}, ",
            Mention(case.phases[0].model.inputs[swings.argmax()]),
            f" jumps across its range {swings.max()} times. ",
            "Give the controller a move limit or a move penalty before trying it on a plant.",
        )
    interval = case.schedule.interval
    if not case.unstable_optimum and interval < _SHORTEST_INTERVAL * case.model_settling:
        yield f"Updates come every {interval} samples, but the model takes {case.model_settling} to settle."


def assumptions(outcomes: Outcomes) -> Iterator[str]:
    case = outcomes.case
    first = case.phases[0]
    observer = "A Kalman filter corrects the state and the bias" if case.kalman else "The observer is deadbeat"
    why = ", because the model is not stable without control" if case.unstable_model else ""
    yield f"{observer}{why}."
    yield (
        f"Slopes are updated every {case.schedule.interval} samples (the model settles in {case.model_settling}), "
        f"from readings averaged over {count(case.schedule.averaging, 'sample')}. "
        f"The initial steps are {percent(np.abs(case.steps).max())} of each input's range."
    )
    yield f"The model is integrated by {first.stepper.method}, and the plant by {first.plant_stepper.method}."
    for change in case.settings.scenario:
        yield f"At {change.at:g} {case.project.time_unit}, {change.parameter} becomes {change.value:g}."
    if case.unstable_optimum:
        yield "Only control holds the plant at its optimum, so the steady loss is the realised one, noise included."
    yield from map(_loop_assumption, case.loops)
    if outcomes.arrivals:
        samples = len(next(iter(outcomes.arrivals.values())).typical.inputs)
        yield (
            "The runs go from one steady state to the next. As a check, the loop was simulated for "
            f"{samples:,} samples on its way to where it ends, without noise."
        )
    yield from today_assumptions(outcomes.today)
    disturbances = case.project.disturbances
    they_drift = outcomes.transients and case.noise.drift.any()
    if disturbances and not they_drift:
        yield f"{listed(disturbances)} does not drift about its mean."
    if measured := [name for name, source in disturbances.items() if source.measured]:
        yield f"The controller reads {listed(measured)} exactly, and feeds it forward."


def _loop_assumption(loop: HoldingLoop) -> str:
    why = "is not stable at or near the optimum" if loop.is_unstable else "integrates"
    held = "it" if loop.reading == loop.state else loop.reading
    where = "" if loop.set_point_range else f" at {number(loop.set_point)}"
    moved = "that loop's set point and any other inputs" if loop.set_point_range else "the other inputs"
    return (
        f"{loop.state} {why}, so a PI loop holds {held}{where} with {loop.valve} (gain {number(loop.gain, 3)}), "
        f"and the MPC moves {moved}."
    )
