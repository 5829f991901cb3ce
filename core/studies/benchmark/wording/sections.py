"""The benchmark's tabs about money: the ladder, set points, variability and trade-offs."""

import numpy as np

from core.arrays import Floats
from core.benefit.assessment import Assessment
from core.benefit.ladder import IdealControl, Ladder
from core.benefit.weights import COST_EXPONENTS
from core.economics.operating_point import OperatingPoint
from core.errors import listed
from core.results.blocks import (
    Bar,
    BarChart,
    Block,
    Chart,
    Column,
    Rule,
    Section,
    Series,
    Table,
    money_numbers,
    numbers,
    texts,
    with_unit,
)
from core.results.ledger import Ledger
from core.sentences import Prose, Rate, passage, say
from core.studies.benchmark.wording.amounts import own_weights

RUNG_TITLES = {
    "shift": "New set points only",
    "cost_weighted": "Control tuned by prices",
    "coordinate": "Control tuned one weight at a time",
    "best": "Best control",
    "minimum_variance": "Bound that none can reach",
}
_BOUND_IS_UNCERTAIN = "Each bar is for the most likely plant. On the others that the ranges allow, the bound moves too."
_ON_THE_CURVES = "The rungs follow the curves that were found. The bracket and single sets of weights leave them out."
_METHOD_NAMES = {
    "shift": "set-point shift",
    "cost_weighted": "cost-weighted LQG",
    "coordinate": "coordinate search",
    "best": "best weights",
    "minimum_variance": "minimum-variance bound",
}
_HARRIS = "The least variance that any controller could reach, over today's. 1 leaves nothing to gain."
_SHADOW = "What easing this limit by one unit would earn, for as long as the same limits bind."
# A numerical guard, in money scales: a smaller shadow price is the solver's rounding.
_NO_PRICE = 1e-6
# Chosen: a trade-off is drawn up to this many times the effort of today's control, or of the best.
_MOST_EFFORT = 3
_MOST_IN_ORDER = 30


def economics(assessment: Assessment, ledger: Ledger) -> list[Section]:
    ladder = assessment.ladder
    variability = Section(title="Variability", blocks=_variability(assessment))
    if ladder is None:
        return [variability]
    control = ladder.control
    gains: list[Block] = [_ladder_chart(ladder, ledger), _ladder_table(assessment, ladder, ledger)]
    if control:
        gains.append(_weights(assessment, ladder, control, ledger))
    tabs = [
        Section(title="Ladder", blocks=gains),
        Section(title="Set points", blocks=_set_points(assessment, ladder, ledger)),
        variability,
    ]
    if control and control.sweep:
        charts = [*_steadiness_charts(assessment, ladder, control), _gain_by_weight(control, ledger)]
        tabs.append(Section(title="Trade-offs", blocks=charts))
    return tabs


def _variable_columns(assessment: Assessment) -> list[Column]:
    return [texts("Variable", assessment.names), texts("Unit", assessment.units)]


def _ladder_chart(ladder: Ladder, ledger: Ledger) -> BarChart:
    bars = [Bar(label="Today", value=0.0)]
    for name in ladder.rungs:
        amount = ledger.get(name)
        bar = Bar(
            label=RUNG_TITLES[name],
            value=amount and amount.per_hour,
            range=amount and amount.range,
            emphasis=name == ladder.top_name,
            remark="cannot keep the limits",
        )
        bars.append(bar)
    axis = f"Gain ({ledger.hourly_unit})"
    has_ranges = any(bar.range for bar in bars)
    note = _BOUND_IS_UNCERTAIN if has_ranges and "minimum_variance" in ladder.rungs else ""
    return BarChart(title="What each step earns over today", axis_label=axis, bars=bars, note=note, is_money=True)


def _ladder_table(assessment: Assessment, ladder: Ladder, ledger: Ledger) -> Table:
    labels = {name: f"{RUNG_TITLES[name]} ({_METHOD_NAMES[name]})" for name in ladder.rungs}
    notes: list[Prose] = ["A dash means that the rung cannot keep the limits."] if None in ladder.rungs.values() else []
    if control := ladder.control:
        labels |= {own_weights(name): own_weights(name) for name in control.by_hand}
        notes += _search_notes(assessment, control, ledger)
    if ladder.top.curves:
        notes.append(_ON_THE_CURVES)
    columns = [
        texts("Rung", labels.values()),
        ledger.column("Gain", labels),
        ledger.column("Gain a year", labels, "year"),
    ]
    if any(amount.range for amount in ledger.entries):
        columns += ledger.range_columns(labels)
    return Table(title="Gain over today", columns=columns, note=passage(*notes))


def _search_notes(assessment: Assessment, control: IdealControl, ledger: Ledger) -> list[Prose]:
    lower = Rate(ledger.enter("best on a straight line", control.best.point.gain), digits=6, with_unit=False)
    upper = Rate(ledger.enter("ceiling of the best", control.best.ceiling), digits=6)
    order = listed((assessment.names[index] for index in control.order), _MOST_IN_ORDER)
    notes: list[Prose] = [
        say("For this model taken as exact, the search brackets the best gain between ", lower, " and ", upper, "."),
        f"The screening ranks the variables in the order {order}.",
    ]
    if control.sweep and control.sweep_winner in (0, len(control.sweep) - 1):
        notes.append("The cost-weighted optimum lies on the edge of the range that was searched.")
    return notes


def _weights(assessment: Assessment, ladder: Ladder, control: IdealControl, ledger: Ledger) -> Table:
    single = control.single
    today = assessment.baseline.move_stds
    proposed = ladder.move_stds(single)
    no_outputs = [None] * ladder.program.outputs
    gain = Rate(ledger.enter("best single weights", single.gain))
    return Table(
        title="The best single set of weights, and how hard it works the inputs",
        columns=[
            *_variable_columns(assessment),
            numbers("Weight", single.weights / single.weights.max(), digits=3, hint="Relative to today's spread."),
            numbers("Move per sample today", [*no_outputs, *today], digits=3),
            numbers(
                "Move per sample with these",
                [*no_outputs, *(np.nan * today if proposed is None else proposed)],
                digits=3,
            ),
        ],
        note=passage(
            say("These weights earn ", gain, "; the best gain blends several sets."),
            "Moves are standard deviations. Check that the valves can follow them.",
        ),
    )


def _set_points(assessment: Assessment, ladder: Ladder, ledger: Ledger) -> list[Block]:
    program = ladder.program
    rungs = {"With today's control": ladder.shift, "With best control": ladder.best}
    points = {title: assessment.as_read(point) for title, point in rungs.items() if point}
    means = Table(
        title="Recommended means",
        columns=[
            *_variable_columns(assessment),
            money_numbers("Price", program.prices, f"{ledger.hourly_unit} per unit", 6),
            numbers("Low limit", assessment.readings(program.low), digits=6),
            numbers("High limit", assessment.readings(program.high), digits=6),
            numbers("Today", assessment.readings(program.means), digits=5),
            *(numbers(title, point.means, digits=5) for title, point in points.items()),
        ],
        note="The outputs' means are their set points. The inputs' means follow from them.",
    )
    return [means, _shadow_prices(assessment, ladder, points, ledger)]


def _shadow_prices(assessment: Assessment, ladder: Ladder, points: dict[str, OperatingPoint], ledger: Ledger) -> Table:
    program = ladder.program
    prices = np.array([[point.low_prices, point.high_prices] for point in points.values()])  # [point, side, variable]
    binds = prices.max(axis=0) * program.scales > _NO_PRICE * program.money_scale
    sides, variables = np.nonzero(binds)
    side_names = ("low", "high")
    limits = [f"{program.names[variable]}, {side_names[side]}" for side, variable in np.argwhere(binds)]
    columns = [texts("Limit", limits), texts("Per", (assessment.units[variable] or "unit" for variable in variables))]
    for title, point_prices in zip(points, prices, strict=True):
        columns.append(money_numbers(title, point_prices[sides, variables], ledger.hourly_unit, hint=_SHADOW))
    note = f"{_SHADOW} Limits that are not listed cost nothing at these two points."
    return Table(title="Shadow prices of the limits", columns=columns, note=note)


def _variability(assessment: Assessment) -> list[Block]:
    blocks: list[Block] = [_today(assessment), _harris_indices(assessment)]
    if assessment.ladder and assessment.control:
        points = {RUNG_TITLES[name]: point for name, point in assessment.ladder.rungs.items() if name != "shift"}
        points |= {own_weights(name): trial.point for name, trial in assessment.control.by_hand.items()}
        columns = [*_variable_columns(assessment), numbers("Today", assessment.baseline.stds, digits=3)]
        columns += [
            numbers(title, assessment.as_read(point).stds, digits=3) for title, point in points.items() if point
        ]
        blocks.append(Table(title="Standard deviation on each rung", columns=columns))
    return blocks


def _today(assessment: Assessment) -> Table:
    baseline = assessment.baseline
    if baseline.evidence:
        violations = "Beyond a limit, moves included"
        note = "Standard deviations leave out the response to set-point moves. Violations are counted in the data."
    else:
        violations = "Beyond a limit"
        note = "Computed from the typed noise and loops, for Gaussian noise."
    columns = [
        *_variable_columns(assessment),
        numbers("Mean", assessment.readings(baseline.means), digits=5),
        numbers("Standard deviation", baseline.stds, digits=3),
        numbers("Room to nearer limit", assessment.distances, digits=3),
        numbers("Room in deviations", assessment.distances_in_stds, digits=3),
        numbers(violations, np.round(100 * assessment.violation_rates, 3), "%", 2),
    ]
    return Table(title="Today", columns=columns, note=note)


def _harris_indices(assessment: Assessment) -> Table:
    baseline = assessment.baseline
    columns = [
        texts("Output", assessment.project.outputs),
        numbers("Samples until an input acts", assessment.dead_samples),
    ]
    note = _HARRIS
    if assessment.control:
        columns.append(numbers("From the model", assessment.model_harris, digits=2, hint=_HARRIS))
    if baseline.evidence:
        columns.append(numbers("From the data", assessment.data_harris, digits=2, hint=_HARRIS))
        note += " The index from the data sees one signal only, so it reads higher."
    if baseline.refused or baseline.gain_only:
        note += " Where the dead time is not known, one sample is assumed, which makes the index too low."
    return Table(title="Harris index", columns=columns, note=note)


def _steadiness_charts(assessment: Assessment, ladder: Ladder, control: IdealControl) -> list[Chart]:
    program = ladder.program
    best = control.best.point

    def effort(stds: Floats) -> Floats:
        """The root mean square of the inputs' spreads, as multiples of today's."""
        inputs = (np.atleast_2d(stds) / program.scales)[:, program.outputs :]
        return np.sqrt(np.mean(inputs**2, axis=1))

    unsolved = np.full(len(program.scales), np.nan)
    swept = np.array([trial.law.stds * program.scales if trial.law else unsolved for trial in control.sweep])
    usual_effort = max(1.0, effort(best.stds)[0], np.nanmin(effort(swept)))
    swept = swept[effort(swept) <= _MOST_EFFORT * usual_effort]
    return [
        Chart(
            title=f"Steadiness of {name} against input effort",
            x_label="Spread of the inputs (times today's)",
            y_label=with_unit("Standard deviation", assessment.units[row]),
            series=[
                Series(name="Tuned by prices", x=effort(swept), y=swept[:, row]),
                Series(name="Today", x=effort(program.stds), y=[program.stds[row]], style="points"),
                Series(name="Best control", x=effort(best.stds), y=[best.stds[row]], style="points"),
            ],
            rules=[Rule(axis="y", at=control.minimum_stds[row], label="Minimum variance")],
            small=True,
        )
        for row, name in enumerate(assessment.project.outputs)
    ]


def _gain_by_weight(control: IdealControl, ledger: Ledger) -> Chart:
    gains = [trial.point and trial.point.gain for trial in control.sweep]
    return Chart(
        title="Gain against the weight on the inputs",
        x_label="Weight on the inputs, relative to the outputs",
        y_label=f"Gain ({ledger.hourly_unit})",
        series=[Series(name="Tuned by prices", x=10**COST_EXPONENTS, y=gains)],
        rules=[Rule(axis="y", at=control.best.point.gain, label="Best control")],
        log_x=True,
        small=True,
        is_money=True,
    )
