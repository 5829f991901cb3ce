"""The noise study's tabs of predictions: averages, spread and gains, and back-off."""

import numpy as np

from core.arrays import Floats
from core.equations.model_check import optimum_table
from core.results.blocks import Block, Chart, Column, Section, Series, Table, money_numbers, numbers, texts
from core.results.ledger import Ledger
from core.studies.noise.computing.candidate import Candidate
from core.studies.noise.computing.comparison import Comparison
from core.studies.noise.computing.design import Operation
from core.studies.noise.computing.prediction import ACCEPTED_RATES, ZONES, Prediction
from core.studies.noise.computing.process import Process
from core.studies.noise.wording.amounts import limits_of, operations_by_rule

Predicted = list[tuple[Candidate, Prediction]]
WEIGHTS_TITLE = "Better weights"


def prediction_sections(comparison: Comparison, ledger: Ledger) -> list[Section]:
    process = comparison.process
    predicted = [(candidate, candidate.prediction) for candidate in comparison.candidates if candidate.prediction]
    optimum = optimum_table(comparison.project, process.model, process.ideal)
    if not predicted:
        return [Section(title="Optimum", blocks=[optimum])]
    spreads: list[Block] = []
    for candidate, prediction in predicted:
        spreads += [_spread_table(process, candidate, prediction), *_gain_tables(candidate, prediction)]
    sections = [
        Section(title="Averages", blocks=[optimum, *_averages(comparison, predicted)]),
        Section(title="Spread", blocks=spreads),
    ]
    if limits_of(process):
        tables = [_limits_table(process, candidate, prediction, ledger) for candidate, prediction in predicted]
        sections.append(Section(title="Limits", blocks=[*tables, *_risk_chart(comparison, ledger)]))
    if comparison.retuned:
        sections.append(Section(title=WEIGHTS_TITLE, blocks=[_weights_table(comparison.retuned)]))
    return sections


def _weights_table(retuned: Candidate) -> Table:
    weights = retuned.designer.horizon.weights
    columns = [texts("Variable", weights), numbers("Weight", list(weights.values()), digits=2)]
    return Table(title=f"Weights for {retuned.name}, tuned to the economics", columns=columns)


def _averages(comparison: Comparison, predicted: Predicted) -> list[Table]:
    """The money has a table of its own, so that it can be withheld."""
    cost_labels = [
        "At the true state",
        "The same, to second order",
        *(f"As measured, {z} sigma zone" for z in ZONES),
    ]
    other_labels = [
        *(f"Tracking cost, {z} sigma zone" for z in ZONES),
        "Tracking cost, exact mean",
        "Chance that the cost has no value (%)",
        "Chance of being beyond a limit (%)",
    ]
    cost_columns = [texts("Average cost", cost_labels)]
    other_columns = [texts("Figure", other_labels)]
    for candidate, prediction in predicted:
        costs = [prediction.average.mean, prediction.average.second_order, *prediction.economic_zones]
        cost_columns.append(money_numbers(candidate.name, costs, comparison.project.cost_unit, 6))
        chances = np.round([100 * prediction.average.undefined, 100 * prediction.beyond_a_limit], 3)
        others = [*prediction.tracking_zones, prediction.tracking_mean, *chances]
        other_columns.append(numbers(candidate.name, others, digits=6))
    note = (
        "A profit shows as a negative cost. The zone figures are as Liu et al. define them: taken at the readings, "
        "and not divided by the zone's probability, so the 3 sigma figure reads low. A plant earns on its true state."
    )
    if comparison.process.is_priced.any():
        note += " Only the first two rows count the off-spec cost."
    return [
        Table(title="Predicted averages", columns=cost_columns, note=note),
        Table(title="Tracking costs and chances", columns=other_columns, note="The tracking cost has no unit."),
    ]


def _gain_tables(candidate: Candidate, prediction: Prediction) -> list[Table]:
    tables = [_gain_table(candidate, "gain, limits inactive" if candidate.on_limit else "gain", prediction.final)]
    if prediction.pinned:
        tables.append(_gain_table(candidate, "gain, limits active", prediction.pinned))
    return tables


def _gain_table(candidate: Candidate, title: str, operation: Operation) -> Table:
    model = candidate.designer.process.model
    sources = candidate.designer.horizon.carried_names
    columns = [
        numbers(name, row, model.system.inputs[name].unit, 5)
        for name, row in zip(model.inputs, operation.gain, strict=True)
    ]
    return Table(title=f"{candidate.name}: {title}", columns=[texts("Per unit of", sources), *columns])


def _spread_table(process: Process, candidate: Candidate, prediction: Prediction) -> Table:
    model = process.model
    shown = model.shown.tolist()
    final = prediction.final

    def column(title: str, values: Floats, digits: int = 4, hint: str = "") -> Column:
        padded = np.pad(values, (0, len(process.sizes) - len(values)), constant_values=np.nan)
        return numbers(title, padded[shown], digits=digits, hint=hint)

    hint = "Standard deviation of the reading, or of the filter's estimate."
    columns = [
        texts("Variable", (model.limited[index] for index in shown)),
        texts("Unit", (model.variables[index].unit for index in shown)),
        column("Mean", final.steady.values, 6),
        column("Standard deviation", final.spread.stds),
        column("Variance", final.spread.stds**2),
        column("As the controller sees it", np.sqrt(np.diag(final.spread.estimate_covariance)), hint=hint),
    ]
    if candidate.kind == "tracking":
        columns.append(column("Weight", candidate.designer.horizon.tracking_weights(final.steady), 2))
    if prediction.pinned:
        columns.append(column("With limited inputs held", prediction.pinned.spread.stds))
    if candidate.simulation:
        columns.append(column("Simulated mean", candidate.simulation.values.mean(axis=0), 6))
        columns.append(column("Simulated deviation", candidate.simulation.stds(process)))
    return Table(title=f"{candidate.name}: means and spread", columns=columns)


def _limits_table(process: Process, candidate: Candidate, prediction: Prediction, ledger: Ledger) -> Table:
    limits = limits_of(process)
    variables = [limit.variable for limit in limits]
    rows = [limit.row for limit in limits]
    columns = [
        texts("Limit", (limit.label for limit in limits)),
        texts("Unit", (process.model.variables[index].unit for index in variables)),
    ]
    for rule, operation in operations_by_rule(prediction).items():
        columns.append(numbers(f"{rule}: mean", operation.steady.values[variables], digits=6))
        if operation is not prediction.ideal:
            columns.append(ledger.column("Loss", [limit.loss(candidate, rule) for limit in limits]))
        chances = process.violation_chances(operation.steady, operation.spread.stds)[rows, variables]
        columns.append(numbers("Beyond it", np.round(100 * chances, 3), "%", 2))
    if candidate.simulation:
        rates = process.violation_rates(candidate.simulation.values)[rows, variables]
        columns.append(numbers("Beyond it, simulated", 100 * rates, "%", 2))
    note = "An input cannot cross its limit: its chance is that of reaching it."
    if prediction.moved:
        note = (
            "One pass is the published rule. It takes the spread from the old point, and can miss the rate that it "
            "promises. Repeated until consistent is the recommendation, and is what was simulated."
        )
    return Table(title=f"{candidate.name}: back-off, loss and violations", columns=columns, note=note)


def _risk_chart(comparison: Comparison, ledger: Ledger) -> list[Block]:
    series = []
    for candidate in comparison.candidates:
        if candidate.risk_costs is not None:
            losses = (candidate.risk_costs - comparison.process.ideal.cost) * comparison.project.cost_to_hourly
            series.append(Series(name=candidate.name, x=100 * ACCEPTED_RATES, y=losses))
    chart = Chart(
        title="What caution costs",
        x_label="Accepted share of samples beyond each limit (%)",
        y_label=f"Loss ({ledger.hourly_unit})",
        series=series,
        log_x=True,
        is_money=True,
        note="The loss against the steady optimum without noise, with the same back-off on every limit.",
    )
    return [chart] if series else []
