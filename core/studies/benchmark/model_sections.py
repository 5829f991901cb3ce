"""The benchmark's tabs about its evidence: the model, its fit, and the data."""

import numpy as np

from core.identification.excitation import Check
from core.identification.identify import Identification
from core.model.responses import steady_gain, step_response
from core.results.blocks import Block, Chart, Section, Series, Table, numbers, texts, with_unit
from core.results.formatting import percent
from core.studies.benchmark.assessment import Assessment
from core.studies.benchmark.baseline import Evidence
from core.studies.benchmark.doubts import MOST_DRIFT
from core.studies.data_section import data_blocks, trend

_MOVEMENTS = {
    "still": "never moved",
    "steps": "moved in a few steps",
    "free": "moved independently of the outputs",
    "feedback": "was moved by a controller or an operator, in answer to the outputs",
}
_ERROR = "Standard error: the true value is within twice this about 19 times in 20."


def model_and_data(assessment: Assessment) -> list[Section]:
    evidence = assessment.baseline.evidence
    found = []
    if assessment.ladder:
        found.append(Section(title="Model", blocks=[_responses(assessment), *_step_curves(assessment)]))
    if evidence and evidence.identification and assessment.ladder:
        found.append(Section(title="Fit", blocks=_fit(assessment, evidence, evidence.identification)))
    if evidence:
        found.append(Section(title="Data", blocks=_data(assessment, evidence)))
    return found


def _responses(assessment: Assessment) -> Table:
    model, evidence, unit = (
        assessment.baseline.model,
        assessment.baseline.evidence,
        assessment.project.time_unit,
    )
    errors = evidence.identification.errors if evidence and evidence.identification else {}
    pairs = [(y, u) for y in model.outputs for u in [*model.inputs, *model.disturbances] if (y, u) in model.responses]
    cells = [model.responses[pair] for pair in pairs]
    spread = np.array([errors.get(pair, (np.nan,) * 3) for pair in pairs]).reshape(-1, 3)
    origins = [
        ("identified" if pair in errors else "typed") + ", integrating" * cell.integrating
        for pair, cell in zip(pairs, cells, strict=True)
    ]
    columns = [
        texts("Effect", (f"{source} on {output}" for output, source in pairs)),
        numbers("Gain", [steady_gain(cell, model.sample_time) for cell in cells]),
        numbers("±", spread[:, 0], digits=2, hint=_ERROR),
        numbers("Lag", [cell.lag for cell in cells], unit, 3),
        numbers("±", spread[:, 1], digits=2, hint=_ERROR),
        numbers("Second lag", [cell.lag2 or None for cell in cells], unit, 3),
        numbers("Dead time", [cell.delay for cell in cells], unit, 3),
        numbers("±", spread[:, 2], digits=2, hint=_ERROR),
        texts("Source", origins),
    ]
    note = "Gains are in output units per input unit." + " ± is one standard error." * bool(errors)
    return Table(title="Responses", columns=[c for c in columns if errors or c.name != "±"], note=note)


def _step_curves(assessment: Assessment) -> list[Block]:
    model, project = assessment.baseline.model, assessment.project
    if assessment.ladder is None or assessment.baseline.gain_only or not model.responses:
        return []
    sizes = dict(zip(assessment.names, assessment.ladder.shift.sizes, strict=True))
    end = (1.3 * model.settling_samples() + 5) * model.sample_time
    times = np.linspace(0, end, 200)
    charts: list[Block] = []
    for output in model.outputs:
        series = []
        for shade, source in enumerate(model.inputs):
            if response := model.responses.get((output, source)):
                step = float(f"{sizes[source]:.0e}")
                curve = step * step_response(response, times, model.sample_time)
                name = f"{source} +{step:g} {project.inputs[source].unit}".strip()
                series.append(Series(name=name, x=times, y=curve, shade=shade))
        x_label, y_label = f"Time ({project.time_unit})", with_unit("Change", project.outputs[output].unit)
        charts.append(
            Chart(title=f"{output} after a step", x_label=x_label, y_label=y_label, series=series, small=True)
        )
    return charts


def _fit(assessment: Assessment, evidence: Evidence, fit: Identification) -> list[Block]:
    validation, project = fit.validation, assessment.project
    note = (
        "The model was fitted again to the first 70 % of the period and tried on the rest. 100 % is perfect and "
        "0 % is no better than the mean. Prediction looks one sample ahead and uses the latest readings, so it "
        "is nearly always high. Simulation uses the inputs alone, apart from a constant offset."
    )
    if "feedback" in evidence.moved.values():
        note += (
            " Under control the inputs spend much of their effort on disturbances that a simulation cannot "
            "see, so its fit is low, even negative, for a correct model too: judge by the standard errors."
        )
    table = Table(
        title="Fit on held-out data",
        columns=[
            texts("Output", project.outputs),
            numbers("Prediction fit", validation.fit_percent(validation.predicted), "%", 2),
            numbers("Simulation fit", validation.fit_percent(validation.simulated), "%", 2),
        ],
        note=note,
    )
    rows = slice(evidence.test_rows.start + validation.rows[0], evidence.test_rows.start + validation.rows[-1] + 1)
    charts = []
    for column, (name, output) in enumerate(project.outputs.items()):
        curves = np.full((2, rows.stop - rows.start), np.nan)
        curves[:, validation.rows - validation.rows[0]] = (
            validation.measured[:, column],
            validation.simulated[:, column],
        )
        signals = {"Measured": curves[0], "Simulated": curves[1]}
        charts.append(trend(evidence.samples, f"{name} on held-out data", output.unit, signals, rows))
    return [table, *charts]


def _data(assessment: Assessment, evidence: Evidence) -> list[Block]:
    checks = list(evidence.checks)
    if not evidence.includes_test_moves:
        drift = float(evidence.variability.drift_shares().max())
        seen = f"{percent(drift)} of the variance"
        checks.append(Check("Drift", seen, "30 % or less", "warning" if drift > MOST_DRIFT else "passed"))
    table = Table(
        title="Can the data give a model?",
        columns=[
            texts("Check", (check.name for check in checks)),
            texts("Seen", (check.seen for check in checks)),
            texts("Needed", (check.needed for check in checks)),
            texts("Verdict", (check.verdict for check in checks)),
        ],
        note=" ".join(f"{name} {_MOVEMENTS[movement]}." for name, movement in evidence.moved.items()),
    )
    project, record = assessment.project, evidence.routine
    return [table, *data_blocks(project, evidence.samples, [*record.outputs, *record.sources])]


def traces(assessment: Assessment) -> list[Table]:
    evidence = assessment.baseline.evidence
    if evidence is None:
        return []
    residuals = zip(assessment.names, evidence.variability.residuals.T, assessment.units, strict=True)
    columns = [
        evidence.samples.time_column(evidence.routine_rows),
        *(numbers(*column) for column in residuals),
    ]
    return [Table(title="Routine variation about the mean", columns=columns)]
