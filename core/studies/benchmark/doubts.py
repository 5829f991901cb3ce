"""Why a benchmark's figure might be wrong, and what it takes for granted."""

from collections.abc import Iterator

import numpy as np

from core.data.health import findings_in
from core.errors import listed
from core.results.formatting import count, number, percent
from core.studies.benchmark.assessment import Assessment
from core.studies.benchmark.baseline import Evidence
from core.studies.benchmark.ladder import Ladder
from core.studies.benchmark.summary import accepted_rate

MOST_DRIFT = 0.3
MOST_GAIN_ERROR = 0.2


def warnings(assessment: Assessment) -> list[str]:
    evidence, found = assessment.baseline.evidence, []
    if evidence:
        found += [check.message for check in evidence.refusals]
        found += [check.message for check in evidence.checks if check.verdict == "warning"]
        found += _data_warnings(assessment, evidence)
    if assessment.ladder:
        found += _ladder_warnings(assessment, assessment.ladder)
        if evidence:
            found += _fit_warnings(assessment, evidence)
            found += _reach_warnings(assessment, assessment.ladder, evidence)
    return found


def _effects(pairs: list[tuple[str, str]]) -> str:
    return listed((f"{source} on {output}" for output, source in pairs), 6)


def _data_warnings(assessment: Assessment, evidence: Evidence) -> Iterator[str]:
    if evidence.includes_test_moves:
        yield (
            "Today's means and spreads come from an open-loop test and include its moves, so they are not "
            "those of normal operation. Choose a routine period for a figure that you can rely on."
        )
    elif drifting := [assessment.names[i] for i in np.flatnonzero(evidence.variability.drift_shares() > MOST_DRIFT)]:
        yield (
            f"{listed(drifting)} drifted during the period, which makes today's spread look too large. "
            "Choose a shorter, steadier routine period."
        )
    if assessment.settings.open_loop and evidence.unknown:
        yield "The test for feedback was switched off. If a controller or operator did react, the gains are wrong."
    record = evidence.routine
    usable = np.mean(~np.isnan(np.column_stack([*record.outputs.values(), *record.inputs.values()])).any(axis=1))
    if usable < 0.8:
        yield f"{percent(1 - usable)} of the period was excluded or missing. The figure holds for the rest only."
    watched = record.outputs | {n: v for n, v in record.inputs.items() if evidence.moved[n] == "feedback"}
    symptoms = [
        f"{name} {finding.phrase}"
        for name, values in watched.items()
        for finding in findings_in(np.arange(len(values), dtype=float), values)
        if finding.share > 0.01 or finding.symptom == "spikes"
    ]
    if symptoms:
        yield (
            f"In the data that was used, {listed(symptoms, 4)}. That distorts "
            "today's spread: see Health on the Data page."
        )
    tags = [evidence.samples.data.tag(assessment.project.tag_of(name)).name for name in assessment.names]
    yield from (w for w in evidence.samples.data.warnings if "compression" in w and any(tag in w for tag in tags))


def _fit_warnings(assessment: Assessment, evidence: Evidence) -> Iterator[str]:
    fit, model = evidence.identification, assessment.baseline.model
    if fit is None:
        return
    inputs = [pair for pair in evidence.unknown if pair[1] in model.inputs]
    found = [pair for pair in inputs if pair in fit.responses]
    errors = {pair: fit.errors[pair][0] / abs(fit.responses[pair].gain or np.nan) for pair in found}
    if vague := [f"{u} on {y} (±{percent(error)})" for (y, u), error in errors.items() if error > MOST_GAIN_ERROR]:
        yield f"These gains are poorly known: {listed(vague, 6)}. A longer or larger test would sharpen them."
    if absent := [pair for pair in inputs if pair not in found]:
        yield f"No effect was found of {_effects(absent)}, and none was assumed. If there is one, type it."
    if slow := assessment.unsettled_pairs:
        yield (
            f"The effect of {_effects(slow)} settles too slowly for this record, so its gain is an "
            "extrapolation. Test for longer, or mark the output as integrating if it is."
        )
    if not fit.converged:
        yield "The fit of the responses stopped before it converged, so the model may be off."
    if poor := assessment.unconfirmed_outputs:
        yield f"On data that it was not fitted to, the model explains little of {listed(poor)}."


def _ladder_warnings(assessment: Assessment, ladder: Ladder) -> Iterator[str]:
    shifted, control, interval = ladder.rungs["shift"], ladder.control, assessment.interval
    if shifted is None:
        yield f"With today's spread, no set points keep the back-off from the limits of {listed(ladder.conflict)}."
    elif shifted.gain < 0:
        yield "Today's operation breaks its back-off, so part of today's profit comes from crossing limits."
    if interval.infeasible:
        yield (
            f"In {interval.infeasible} of {interval.draws} resamplings of the data the limits could not be "
            "kept. The range leaves those out, so it is too hopeful."
        )
    if control is None:
        return
    best, scale = control.best, ladder.shift.money_scale
    if best.ceiling - best.rung.gain > 1e-2 * scale:
        yield (
            "The search for the best weights did not finish: the gain may be up to "
            f"{number(best.ceiling)} {assessment.hourly}."
        )
    if shifted and shifted.gain > best.ceiling + 0.05 * scale:
        yield "The plant does better today than the model says any controller can, so the model is doubtful."
    if control.unsolved > 10:
        yield f"{count(control.unsolved, 'set')} of weights could not be solved and were skipped."


def _reach_warnings(assessment: Assessment, ladder: Ladder, evidence: Evidence) -> Iterator[str]:
    seen = evidence.samples.signals(assessment.project.tag_of(name) for name in assessment.names)
    low, high = np.nanmin(seen, axis=0), np.nanmax(seen, axis=0)
    beyond = (
        np.maximum(low - ladder.top.means, ladder.top.means - high) > 0.25 * (high - low) + 1e-6 * ladder.shift.sizes
    )
    if far := [assessment.names[index] for index in np.flatnonzero(beyond)]:
        yield (
            f"The advice takes {listed(far)} well beyond anything in the data, where the model may not hold. "
            "Move there in small steps."
        )


def caveats(assessment: Assessment) -> list[str]:
    if assessment.ladder is None:
        return []
    backoff = assessment.project.economics.backoff
    found = [
        "The figure is only as good as the prices and limits that were entered, and it assumes that the plant "
        "responds at the new set points as it does today.",
        f"A variable that is run up to a limit will be beyond it about {percent(accepted_rate(backoff))} of the "
        "time. The cost of that is not counted.",
    ]
    if assessment.control:
        found.append("Best control is a benchmark, not a design: a real controller will earn somewhat less.")
    return found


def assumptions(assessment: Assessment) -> list[str]:
    project, evidence = assessment.project, assessment.baseline.evidence
    found = [
        f"The back-off is {project.economics.backoff:g} standard deviations, unless a variable has its own.",
        f"The sample time is {number(assessment.baseline.model.sample_time)} {project.time_unit}.",
        "The plant is linear near today's operating point, and its noise is Gaussian and stays as it is.",
    ]
    if assessment.control:
        found.append("LQG control limits the spread of the inputs, not their speed, and has no integral action.")
    if evidence is None:
        return [*found, "The model, its noise and today's means were typed, not measured."]
    found.append(f"Today's means and spreads are from {evidence.samples.span_text(evidence.routine_rows)}.")
    if evidence.identification:
        found.append(f"The responses were identified from {evidence.samples.span_text(evidence.test_rows)}.")
    model = assessment.baseline.model
    untyped = [
        (y, u) for y in model.outputs for u in model.inputs if (y, u) not in [*model.responses, *evidence.unknown]
    ]
    if untyped:
        found.append(f"No response was typed for {_effects(untyped)}, so there is taken to be none.")
    return found
