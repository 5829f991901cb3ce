"""The evidence against a figure that stands on the ladder, and what is worth knowing even where it is firm."""

from collections.abc import Iterator

import numpy as np

from core.arrays import Mask
from core.benefit.assessment import Assessment
from core.benefit.baseline import Evidence
from core.benefit.ladder import Ladder
from core.benefit.resampling import Resampler
from core.benefit.sensitivity import Skew, skews, vague_gains
from core.economics.operating_point import accepted_rate
from core.errors import listed
from core.identification.judging.next_test import first_test, mending_tests
from core.presentation.model_doubts import effects, unconfirmed
from core.project.description import Project
from core.results.formatting import count, number, percent
from core.results.ledger import Ledger
from core.results.verdict import Doubt, rough_at_most
from core.sentences import Mention, Prose, Rate, Sentence, mentions, say

# Chosen: a variable has drifted where slow change makes more than this share of its variance.
MOST_DRIFT = 0.3
# Chosen: with fewer independent stretches, a standard deviation is a quarter off.
_FEWEST_STRETCHES = 8
# Chosen: the money may survive a wrong gain, but the advice for the inputs does not. With this weight, a gain that is
# wholly off makes the figure rough without withholding it.
_WEIGHT_OF_WRONG_GAIN = 0.45
# Chosen: money above the ideal is measured against at least this share of the money scale: chance gives some.
LEAST_STAKE_ABOVE_IDEAL = 0.5
# Chosen: the search for weights is worth a warning where its bracket is wider than this share of the money scale, or
# where more than ten sets had no solution.
_WIDE_BRACKET = 1e-2
_MOST_UNSOLVED = 10
_MOST_BLAMED = 3
_ROUTINE_PERIOD = "Choose a routine period of steady, automatic operation in the study's settings."


def doubts(assessment: Assessment) -> Iterator[Doubt]:
    evidence = assessment.baseline.evidence
    ladder = assessment.ladder
    if evidence and evidence.fit.refusals:
        yield from _refusals(assessment, evidence)
    elif ladder is None:
        yield _far_beyond_limits(assessment)
    if ladder is None:
        return
    yield from _unconfirmed_responses(assessment)
    yield from _unchecked_guesses(assessment)
    yield from _vague_gains(assessment, ladder)
    if evidence:
        yield from _contradicted_gains(assessment, ladder, evidence)
        yield from _better_than_ideal(ladder, evidence)
        yield from _abnormal_operation(assessment, ladder, evidence)
        yield from _too_little_data(assessment, ladder, evidence)
        for skew in skews(assessment, ladder, evidence):
            remedy = "Give a skewed variable its own back-off on the Variables page."
            yield Doubt("skewed", _skew_sentence(skew), [remedy], skew.money_per_hour / ladder.stake)


def _refusals(assessment: Assessment, evidence: Evidence) -> Iterator[Doubt]:
    remedies: list[Prose] = [
        *first_test(assessment.project, evidence.fit, evidence.test, assessment.baseline.stds),
        "Meanwhile, type the steady gains if they are known. They are enough to price new set points.",
    ]
    for check in evidence.fit.refusals:
        yield Doubt("no_answer", check.message, remedies)


def _far_beyond_limits(assessment: Assessment) -> Doubt:
    names = mentions(assessment.far_beyond_limits, _MOST_BLAMED)
    reason = say("The plant ran far beyond the limits of ", names, ", and the model shows no way back within them.")
    remedies = [
        "If the plant was upset or out of control, choose a test period and a routine period that leave that time out.",
        "Otherwise, check the limits and their units on the Variables page.",
    ]
    return Doubt("no_answer", reason, remedies)


def _bearing_on_money(project: Project) -> set[str]:
    return {name for name, keys in project.outputs.items() if keys.price or (keys.min, keys.max) != (None, None)}


def _unchecked_guesses(assessment: Assessment) -> Iterator[Doubt]:
    bearing = _bearing_on_money(assessment.project)
    if guessed := [pair for pair in assessment.baseline.guesses.unchecked if pair[0] in bearing]:
        reason = say("The gain of ", effects(guessed, _MOST_BLAMED), " was typed, and the data cannot check it.")
        remedy = "Make a step test. If a typed gain comes from an earlier one, type its error too."
        yield Doubt("guessed_gains", reason, [remedy])


def _unconfirmed_responses(assessment: Assessment) -> Iterator[Doubt]:
    project = assessment.project
    baseline = assessment.baseline
    bearing = _bearing_on_money(project)
    responses = {pair: response for pair, response in baseline.model.responses.items() if pair[0] in bearing}
    fit = baseline.evidence.fit if baseline.evidence and assessment.identification else None
    return unconfirmed(project, responses, fit)


def _vague_gains(assessment: Assessment, ladder: Ladder) -> Iterator[Doubt]:
    vague = vague_gains(assessment, ladder)
    if vague is None:
        return
    tests: list[Prose] = []
    if identification := assessment.identification:
        identified = [pair for pair in vague.worst if pair in identification.cells]
        tests += mending_tests(assessment.project, identification, identified)
    reason = say("The money hangs on gains that are poorly known, above all that of ", effects(vague.worst), ".")
    tests = tests or ["Run the test that the identify study proposes for them."]
    doubt = Doubt("vague_gains", reason, size=vague.half_range / ladder.stake, tests=tests)
    # Whoever typed a gain may know more than this data shows, so that figure is given, as a guide.
    is_all_typed = all(pair in assessment.baseline.guesses.responses for pair in vague.worst)
    yield rough_at_most(doubt) if is_all_typed else doubt


def _contradicted_gains(assessment: Assessment, ladder: Ladder, evidence: Evidence) -> Iterator[Doubt]:
    for contradiction in evidence.fit.contradictions:
        pair = contradiction.pair
        if pair[1] not in assessment.project.inputs:
            continue
        corrected_money = assessment.money_with({pair: contradiction.gain})
        change = 1.0 if np.isnan(corrected_money) else abs(corrected_money - ladder.top.gain) / ladder.stake
        remedy = say("Correct the response of ", effects([pair]), ", or let it be identified.")
        size = max(change, _WEIGHT_OF_WRONG_GAIN * contradiction.share)
        yield Doubt("contradicted_model", contradiction.message, [remedy], size)


def _better_than_ideal(ladder: Ladder, evidence: Evidence) -> Iterator[Doubt]:
    if ladder.is_beaten_by_the_plant:
        reason = "On the model no controller can keep the limits, though today's do, so the model is wrong."
        yield Doubt("contradicted_model", reason, ["Check the model's lags and dead times, or make a longer test."])
    if ladder.shift is None or ladder.control is None or evidence.includes_test_moves:
        return
    excess = ladder.shift.gain - ladder.control.best.ceiling
    stake = max(ladder.stake, LEAST_STAKE_ABOVE_IDEAL * ladder.program.money_scale)
    reason = "The plant does better today than the model says any controller can, so the model is doubtful."
    yield rough_at_most(Doubt("contradicted_model", reason, ["Check the model's lags and dead times."], excess / stake))


def _drifted(evidence: Evidence) -> Mask:
    return evidence.variability.drift_shares() > MOST_DRIFT


def _drift_sentence(assessment: Assessment, drifted: Mask) -> Sentence:
    names = mentions(assessment.names[index] for index in np.flatnonzero(drifted))
    return say(names, " drifted during the period, which makes today's spread look too large.")


def _abnormal_operation(assessment: Assessment, ladder: Ladder, evidence: Evidence) -> Iterator[Doubt]:
    costly_drift = _drifted(evidence) & (ladder.backoff_costs > 0)
    if evidence.includes_test_moves:
        reason = (
            "Today's means and spreads come from an open-loop test and include its moves, so they are not "
            "those of normal operation."
        )
        yield Doubt("abnormal_operation", reason, [_ROUTINE_PERIOD])
    elif costly_drift.any():
        yield Doubt("abnormal_operation", _drift_sentence(assessment, costly_drift), [_ROUTINE_PERIOD])
    for blemish in evidence.today.kept_in:
        share = percent(blemish.found / len(evidence.routine))
        too_long = say(blemish.reason, f" for {share} of the time, too long to leave out.")
        yield Doubt("abnormal_operation", too_long, [_ROUTINE_PERIOD])
    for check in evidence.fit.checks:
        if check.verdict == "warning" and check.name.startswith("Compression"):
            yield Doubt("abnormal_operation", check.message, ["Collect the data again with compression off."])


def _too_little_data(assessment: Assessment, ladder: Ladder, evidence: Evidence) -> Iterator[Doubt]:
    deviations = evidence.variability.residuals[evidence.today.at_level[evidence.routine.span]]
    unusable = float(np.isnan(deviations).any(axis=1).mean())
    reason = f"{percent(unusable)} of the period was missing or left out. The figure holds for the rest only."
    yield rough_at_most(Doubt("little_data", reason, [_ROUTINE_PERIOD], unusable))
    if Resampler(assessment.baseline, ladder).stretches < _FEWEST_STRETCHES:
        reason = "The routine period is too short, beside its slow swings, to show today's means and spreads well."
        yield Doubt("abnormal_operation", reason, ["Use a longer routine period."])


def _skew_sentence(skew: Skew) -> Sentence:
    return say(
        Mention(skew.name),
        f" is skewed: to be beyond its {skew.side} limit {percent(accepted_rate(skew.has))} of the time, it needs a "
        f"back-off of {number(skew.needs, 2)} standard deviations, not {skew.has:g}.",
    )


def warnings(assessment: Assessment, ledger: Ledger) -> list[Prose]:
    """What is worth knowing even where it does not change the verdict."""
    evidence = assessment.baseline.evidence
    ladder = assessment.ladder
    lines: list[Prose] = []
    if evidence:
        lines += _data_warnings(assessment, evidence)
    if ladder:
        lines += _ladder_warnings(ladder, ledger)
    if ladder and evidence:
        lines += map(_skew_sentence, skews(assessment, ladder, evidence))
    return lines


def _data_warnings(assessment: Assessment, evidence: Evidence) -> Iterator[Prose]:
    fit = evidence.fit
    yield from (check.message for check in fit.checks if check.verdict == "warning")
    yield from (contradiction.message for contradiction in fit.contradictions)
    harmless_drift = _drifted(evidence)
    if assessment.ladder:
        harmless_drift &= assessment.ladder.backoff_costs == 0
    if harmless_drift.any() and not evidence.includes_test_moves:
        yield _drift_sentence(assessment, harmless_drift)
    if levels := evidence.today.levels:
        means = listed(f"{index}: {number(mean)}" for index, mean in enumerate(levels.means, 1))
        yield say(
            f"The plant ran at {count(len(levels.means), 'level')} of ",
            Mention(levels.tag),
            f" ({means}). The figure is for level {evidence.today.level + 1}; the study's settings can choose another.",
        )
    if assessment.periods.open_loop and fit.unknown:
        yield "The test for feedback was switched off. If a controller or operator did react, the gains are wrong."
    if assessment.identification and not assessment.identification.converged:
        yield "The fit of the responses stopped before it converged, so the model may be off."
    if not assessment.project.data.screen:
        yield "Screening is switched off, so shutdowns, spikes and time in manual count as normal operation."
    data = evidence.samples.data
    tags = [data.tag(assessment.project.tag_of(name)).name for name in assessment.names]
    for warning in data.warnings:
        if "compression" in warning and any(tag in warning for tag in tags):
            yield warning


def _ladder_warnings(ladder: Ladder, ledger: Ledger) -> Iterator[Prose]:
    if ladder.shift is None:
        conflict = mentions(ladder.conflict)
        yield say("With today's spread, no set points keep the back-off from the limits of ", conflict, ".")
    else:
        shift = ledger["shift"]
        at_most = shift.range[1] if shift.range else shift.per_hour
        if at_most < 0:
            yield "Today's operation breaks its back-off, so part of today's profit comes from crossing limits."
    if control := ladder.control:
        if control.best.ceiling - control.best.point.gain > _WIDE_BRACKET * ladder.program.money_scale:
            ceiling = ledger.enter("ceiling of the best", control.best.ceiling)
            yield say("The search for the best weights did not finish: the gain may be up to ", Rate(ceiling), ".")
        if control.unsolved > _MOST_UNSOLVED:
            yield f"{count(control.unsolved, 'set')} of weights could not be solved and were skipped."


def lost_draws(reason: str, lost: int, draws: int) -> Doubt:
    """For the draws that could not keep the limits. Each counts as breaking them for half of the time."""
    return Doubt("broken_limits", reason, ["Check that the limits are right."], lost / draws / 2)
