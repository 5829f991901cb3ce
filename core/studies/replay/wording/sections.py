"""The replay's tabs and traces."""

import numpy as np

from core.arrays import Floats, Indices, thinned
from core.presentation.data_section import data_notes, limit_rules
from core.presentation.limit_picture import TODAY_SHADE
from core.presentation.set_points import limit_chart
from core.results.blocks import Bar, BarChart, Block, Chart, Column, Section, Series, Table, numbers, texts
from core.results.ledger import Ledger
from core.studies.replay.computing.bench import Bench
from core.studies.replay.computing.candidates import FEEDFORWARD, MPC, RETUNED, TODAY
from core.studies.replay.computing.choices import SiteChoice, recommended
from core.studies.replay.computing.measures import travel_per_hour, violation_rates
from core.studies.replay.computing.replay import Replay
from core.studies.replay.wording.amounts import IDEAL, earned_by, of_controller
from core.studies.replay.wording.recovery import recovery_blocks
from core.studies.replay.wording.settings_to_type import settings_tables

_TITLES = {TODAY: "Today's loops", RETUNED: "Retuned loops", FEEDFORWARD: "With feedforward", MPC: "Proposed MPC"}
_MOST_TRENDS = 12
_SAMPLES_DRAWN = 1500


def _title(name: str) -> str:
    return _TITLES.get(name, name)


def sections(replay: Replay, ledger: Ledger) -> list[Section]:
    bench = replay.bench
    controllers = [_money_chart(replay, ledger), _money_table(replay, ledger), *_by_variable(replay)]
    tabs = [
        Section(title="Controllers", blocks=controllers),
        Section(title="Settings to type", blocks=settings_tables(replay)),
    ]
    if recovery := recovery_blocks(replay):
        tabs.append(Section(title="Recovery", blocks=recovery))
    tabs.append(Section(title="Trends", blocks=_trends(replay)))
    if evidence := bench.baseline.evidence:
        notes = data_notes(bench.project, evidence.samples, bench.program.names, evidence.left_out)
        tabs.append(Section(title="Data", blocks=notes))
    return tabs


def picture(replay: Replay, choices: list[SiteChoice]) -> Chart | None:
    best = recommended(choices)
    if best is None:
        return None
    deviations = best.outcome.run.counted - best.outcome.run.means if best.outcome else None
    return limit_chart(replay.bench.ideal, best.point, deviations)


def _entry_of(controller: str) -> str:
    """Today's loops earn what new set points do, which comes from the record itself. Their replay only checks that."""
    return earned_by("set_points") if controller == TODAY else of_controller(controller)


def _percent_of_ideal(ledger: Ledger, entry: str) -> float | None:
    amount = ledger.get(entry)
    ideal = ledger[IDEAL].per_hour
    return 100 * amount.per_hour / ideal if amount and ideal > 0 else None


def _money_chart(replay: Replay, ledger: Ledger) -> BarChart:
    bars = []
    for name in replay.outcomes:
        amount = ledger.get(_entry_of(name))
        bar = Bar(
            label="New set points alone" if name == TODAY else _title(name),
            value=amount and amount.per_hour,
            range=amount and amount.range,
            remark="no room within the limits",
        )
        bars.append(bar)
    bars.append(Bar(label="Ideal control", value=ledger[IDEAL].per_hour, emphasis=True))
    note = "Each has its set points moved to match its spreads."
    return BarChart(title="Gain over today", axis_label=ledger.hourly_unit, bars=bars, note=note, is_money=True)


def _money_table(replay: Replay, ledger: Ledger) -> Table:
    bench = replay.bench
    outcomes = replay.outcomes.values()
    entries = [_entry_of(name) for name in replay.outcomes]
    worst_rates = [violation_rates(bench, outcome.run)[: bench.program.outputs].max() for outcome in outcomes]
    return Table(
        title="What each controller would earn",
        columns=[
            texts("Controller", map(_title, replay.outcomes)),
            ledger.column("Gain", entries),
            *ledger.range_columns(entries, titles=("From", "To")),
            numbers("Of the ideal", [_percent_of_ideal(ledger, entry) for entry in entries], "%", 2),
            numbers("Beyond a limit", 100 * np.array(worst_rates), "%", 2, "The worst output."),
            numbers("Unstable trials", [outcome.unstable for outcome in outcomes], "", 3, "Among those drawn."),
        ],
        note="Violations are as they ran, on set points from the first half of the record. The money, and the "
        "summary's time beyond a limit, are for set points that are corrected to the accepted rate.",
    )


def _by_variable(replay: Replay) -> list[Block]:
    bench = replay.bench
    names = bench.ideal.names
    units = bench.ideal.units
    inputs = slice(bench.program.outputs, None)
    spreads = [texts("Variable", names), texts("Unit", units), numbers("Today", bench.baseline.stds, digits=3)]
    if replay.today.run:
        spreads.append(numbers("Today, replayed", replay.today.run.stds, digits=3))
    violations = [texts("Variable", names)]
    travel = [texts("Input", names[inputs]), texts("Unit", units[inputs])]
    for name, outcome in replay.outcomes.items():
        if name != TODAY:
            spreads.append(numbers(_title(name), outcome.stds, digits=3))
        violations.append(numbers(_title(name), 100 * violation_rates(bench, outcome.run), "%", 2))
        travel.append(numbers(_title(name), travel_per_hour(bench, outcome.run), digits=3))
    return [
        Table(title="Standard deviations", columns=spreads),
        Table(title="Time beyond a limit", columns=violations, note="For an input, the time on its stop."),
        Table(title="Valve travel in an hour", columns=travel),
    ]


def _time(bench: Bench, rows: Indices) -> Column:
    if evidence := bench.baseline.evidence:
        column = evidence.samples.time_column(evidence.routine.span)
        return column.model_copy(update={"numbers": evidence.samples.positions[evidence.routine.span][rows]})
    return numbers("Time", rows * bench.model.sample_time, bench.project.time_unit, 7)


def _trends(replay: Replay) -> list[Block]:
    bench = replay.bench
    shown = np.flatnonzero(bench.scored_half.counted)[:_SAMPLES_DRAWN]
    rows = bench.scored_half.rows[shown]
    evidence = bench.baseline.evidence
    curves: dict[str, Floats] = {}
    if evidence:
        curves["Today"] = (evidence.variability.residuals + bench.baseline.means)[rows]
    elif replay.today.run:
        curves["Today"] = replay.today.run.values[rows]
    curves |= {_title(name): outcome.run.values[shown] for name, outcome in replay.outcomes.items() if name != TODAY}
    curves = {title: bench.readings(values) for title, values in curves.items()}
    time = _time(bench, rows)
    charts: list[Block] = []
    for index, (name, variable) in enumerate(list(bench.project.limited.items())[:_MOST_TRENDS]):
        chart = Chart(
            title=name,
            x_label="Date and time" if time.clock else time.heading,
            y_label=variable.unit,
            series=_trend_lines(time, curves, index),
            rules=limit_rules(variable),
            clock=time.clock,
            link="time",
            note="Today's trends are without the answers to set-point moves." if evidence and not charts else "",
        )
        charts.append(chart)
    return charts


def _trend_lines(time: Column, curves: dict[str, Floats], variable: int) -> list[Series]:
    assert time.numbers is not None
    proposals = [title for title in curves if title != "Today"]
    lines = []
    for title, values in curves.items():
        x, y = thinned(time.numbers, values[:, variable])
        shade = proposals.index(title) if title in proposals else TODAY_SHADE
        lines.append(Series(name=title, x=x, y=y, style="thin", shade=shade))
    return lines


def traces(replay: Replay) -> list[Table]:
    bench = replay.bench

    def table(title: str, rows: Indices, values: Floats) -> Table:
        signals = zip(bench.ideal.names, values.T, bench.ideal.units, strict=False)
        return Table(title=title, columns=[_time(bench, rows), *(numbers(*signal, digits=6) for signal in signals)])

    scored_rows = bench.scored_half.rows[bench.scored_half.counted]
    counted = {name: bench.readings(outcome.run.counted) for name, outcome in replay.outcomes.items()}
    runs = [table(_title(name), scored_rows, values) for name, values in counted.items()]
    return [*runs, table("Upsets", bench.upsets.rows, bench.upsets.outputs)]
