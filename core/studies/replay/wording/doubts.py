"""The evidence against a replay's figure, and what the figure takes for granted."""

import math
from collections.abc import Iterator

import numpy as np

from core.plant.linear_plant import TYPED_ERROR
from core.presentation.benefit_doubts import LEAST_STAKE_ABOVE_IDEAL, lost_draws
from core.presentation.model_doubts import effects
from core.presentation.set_points import BEYOND_THE_DATA_CAVEAT, transform_assumptions
from core.results.formatting import number, percent
from core.results.verdict import Doubt, rough_at_most
from core.sentences import Mention, Prose, say
from core.studies.replay.computing.bench import LEAST_TRAVEL, Bench
from core.studies.replay.computing.candidates import TODAY
from core.studies.replay.computing.choices import CONTROLLERS, SiteChoice, recommended
from core.studies.replay.computing.mpc_tuning import STRESS_GAIN
from core.studies.replay.computing.replay import Replay
from core.studies.replay.wording.loop_notes import loop_assumptions, loop_doubts, questions

CAVEATS = [BEYOND_THE_DATA_CAVEAT, "The replayed valves do not stick, and the controllers are always on."]
_SHARPEN_THE_MODEL = "Run a step test to sharpen the model."
_CHECK_THE_LOOPS = "Type today's loops on the Controllers page, or check the model's lags and dead times."


def without_dynamics(gain_only: list[tuple[str, str]]) -> Doubt:
    reason = say("A replay needs lags and dead times, and there is only a gain for ", effects(gain_only, 4), ".")
    return Doubt("no_answer", reason, ["Type them on the Responses page, or identify them from a step test."])


def doubts(replay: Replay, choices: list[SiteChoice]) -> Iterator[Doubt]:
    best = recommended(choices)
    if best is None:
        yield Doubt("no_answer", "No real controller kept the back-off from the limits.", ["Check the limits."])
        return
    yield from loop_doubts(replay.today.found, replay.bench.project.time_unit)
    yield from _today_not_reproduced(replay)
    yield from _failed_draws(best)
    yield from _implausible_draws(replay, best)
    yield _beats_the_ideal(replay.bench, best)


def _today_not_reproduced(replay: Replay) -> Iterator[Doubt]:
    bench = replay.bench
    evidence = bench.baseline.evidence
    if replay.today.run is None:
        reason = "Today's loops do not hold the model steady, as they do the plant."
        yield rough_at_most(Doubt("failed_replay", reason, [_CHECK_THE_LOOPS], math.inf))
        return
    if evidence is None or evidence.includes_test_moves:
        return
    # An input that no known loop moves says nothing of the model.
    worst = int(replay.today.mismatch[: bench.program.outputs].argmax())
    replayed = number(replay.today.run.stds[worst], 2)
    seen = number(bench.baseline.stds[worst], 2)
    name = Mention(bench.program.names[worst])
    miss = say("Replayed under today's loops, ", name, f" has a spread of {replayed}, and in the record {seen}.")
    doubt = Doubt("failed_replay", miss, [_CHECK_THE_LOOPS], replay.today.mismatch[worst])
    # Loops that were only estimated may themselves be the cause.
    yield rough_at_most(doubt) if replay.today.found.seen or replay.today.found.unrecognised else doubt


def _failed_draws(best: SiteChoice) -> Iterator[Doubt]:
    draws = len(best.earns.drawn)
    unstable = best.outcome.unstable if best.outcome else 0
    if unstable:
        reason = _unstable_sentence(CONTROLLERS[best.key], unstable, draws)
        yield Doubt("unstable_draws", reason, [_SHARPEN_THE_MODEL], unstable / draws)
    lost = int(np.isnan(best.earns.drawn).sum()) - unstable
    if lost:
        reason = f"On {lost} of {draws} drawn plants the limits could not be kept. The range leaves those out."
        yield lost_draws(reason, lost, draws)


def _implausible_draws(replay: Replay, best: SiteChoice) -> Iterator[Doubt]:
    """Today's loops do hold the real plant, so each drawn plant that they cannot hold shows how vague the model is."""
    today = replay.outcomes.get(TODAY)
    if best.outcome is None and today and today.unstable:
        draws = len(today.drawn)
        reason = f"The model is vague: today's loops would not hold {today.unstable} of the {draws} plants it allows."
        yield rough_at_most(Doubt("unstable_draws", reason, [_SHARPEN_THE_MODEL], today.unstable / draws))


def _unstable_sentence(controller: str, unstable: int, draws: int) -> str:
    return f"Under {controller}, {unstable} of {draws} drawn plants were not stable."


def _beats_the_ideal(bench: Bench, best: SiteChoice) -> Doubt:
    assert bench.ladder.control is not None
    ceiling = bench.ladder.control.best.ceiling
    on_a_straight_line = best.earns.estimate - best.point.curves
    excess = on_a_straight_line - max(ceiling, bench.ladder.top.gain)
    stake = max(abs(ceiling), LEAST_STAKE_ABOVE_IDEAL * bench.program.money_scale)
    reason = "The replay beats the ideal controller, so the scored part of the record may be unusually calm."
    return rough_at_most(Doubt("failed_replay", reason, ["Use a longer routine period."], excess / stake))


def warnings(replay: Replay) -> Iterator[Prose]:
    yield from questions(replay.today.found)
    for name, outcome in replay.outcomes.items():
        if outcome.unstable:
            yield _unstable_sentence(name, outcome.unstable, len(outcome.drawn))
        if outcome.point is None:
            yield f"Under {name} the loop is not stable, or varies too much to keep the back-off from the limits."


def range_note(bench: Bench) -> str:
    if not bench.settings.draws:
        return "No range is given: it was switched off."
    chance = ", from chance in the record, and from curves beyond it" if bench.baseline.evidence else ""
    return f"The range comes from {bench.settings.draws} trials in which the plant differs from its model{chance}."


def assumptions(replay: Replay) -> list[Prose]:
    bench = replay.bench
    settings = bench.settings
    lines: list[Prose] = [
        f"The back-off is {bench.project.economics.backoff:g} standard deviations, unless a variable has its own "
        "or an off-spec cost.",
        f"Retuned loops keep a peak sensitivity of {settings.peak_sensitivity:g}. A proposal may move a valve "
        f"{settings.travel:g} times as much as today, and one that hardly moves today by {percent(LEAST_TRAVEL)} of "
        "its range a sample.",
        f"A retuned loop may take {settings.recovery:g} times as long as today's to recover from a step.",
        f"The MPC is tuned on a plant that is {percent(STRESS_GAIN - 1)} stronger than its model, and a sample later.",
    ]
    lines += [*loop_assumptions(replay.today.found), *transform_assumptions(bench.project)]
    if evidence := bench.baseline.evidence:
        scored = bench.scored_half
        rows = evidence.routine.first + scored.rows[scored.counted]
        lines.append(f"The controllers are scored on {evidence.samples.span_text(slice(rows[0], rows[-1] + 1))}.")
    else:
        lines.append(f"The upsets are {len(bench.upsets):,} samples of the typed noise.")
    if not any(response.gain_error for response in bench.model.responses.values()):
        lines.append(
            f"The model states no errors, so drawn plants differ by {percent(TYPED_ERROR)} in speed and loop gain."
        )
    return lines
