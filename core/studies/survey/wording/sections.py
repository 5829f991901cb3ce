"""The survey's tabs."""

import numpy as np

from core.presentation.data_section import data_blocks
from core.results.blocks import Block, Column, Section, Table, money_numbers, numbers, texts
from core.results.ledger import Ledger
from core.studies.survey.computing.survey import Survey
from core.studies.survey.settings import LOOPS_TITLE, THROUGH_TIME_TITLE
from core.studies.survey.wording import charts, cycles, loop_tables, through_time
from core.studies.survey.wording.amounts import Entry, entry

_LOOPS_SHOWN = 10
_OUTPUTS_SHOWN = 8


def sections(survey: Survey, ledger: Ledger) -> list[Section]:
    tabs = []
    if survey.settings.before:
        tabs.append(Section(title="Before and after", blocks=[_two_periods(survey)]))
    if survey.opportunities:
        tabs.append(Section(title="Money", blocks=_money(survey, ledger)))
    if survey.loops:
        tabs.append(Section(title=THROUGH_TIME_TITLE, blocks=through_time.blocks(survey)))
        tabs.append(Section(title=LOOPS_TITLE, blocks=_worst_loops(survey, ledger)))
    if survey.groups:
        tabs.append(Section(title="Shared cycles", blocks=cycles.blocks(survey)))
    if data := _data(survey):
        tabs.append(Section(title="Data", blocks=data))
    return tabs


def _two_periods(survey: Survey) -> Table:
    names = [*survey.prices, *survey.measured_disturbances]
    signals = np.ma.masked_invalid([survey.signal_of(name) for name in names])
    before = signals[:, survey.samples.mask_of(survey.settings.before, "period")]
    after = signals[:, survey.samples.mask_of(survey.settings.after, "period")]
    columns = [
        texts("Variable", names),
        texts("Unit", (survey.project.variables[name].unit for name in names)),
        numbers("Mean before", before.mean(axis=1).filled(np.nan), digits=5),
        numbers("Mean after", after.mean(axis=1).filled(np.nan), digits=5),
        numbers("Spread before", before.std(axis=1).filled(np.nan), digits=3),
        numbers("Spread after", after.std(axis=1).filled(np.nan), digits=3),
    ]
    return Table(title="The two periods", columns=columns)


def _money(survey: Survey, ledger: Ledger) -> list[Block]:
    pictured = survey.opportunities[:_OUTPUTS_SHOWN]
    if not survey.settings.before:
        pictured = pictured[1:]  # the summary has the first
    pictures = [charts.against_limit(survey, output) for output in pictured]
    return [_todays_operation(survey), _earnings(survey, ledger), *pictures]


def _todays_operation(survey: Survey) -> Table:
    outputs = survey.opportunities
    spreads_left = [100 * output.spread_left.assumed for output in outputs]
    columns = [
        texts("Output", (output.name for output in outputs)),
        texts("Unit", (survey.project.outputs[output.name].unit for output in outputs)),
        numbers("Mean", [output.mean for output in outputs], digits=5),
        numbers("Limit", [output.limit for output in outputs], digits=5),
        numbers("Distance", [output.distance for output in outputs], digits=3),
        numbers("Standard deviation", [output.spread for output in outputs], digits=3),
        numbers("Beyond the limit", [100 * output.share_today for output in outputs], "%", 2),
        numbers("Spread left", spreads_left, "%", 2, "Assumed, with better control."),
    ]
    return Table(title="Today's operation", columns=columns)


def _earnings(survey: Survey, ledger: Ledger) -> Table:
    names = [output.name for output in survey.opportunities]

    def column(title: str, what: Entry) -> Column:
        return ledger.column(title, (entry(name, what) for name in names))

    lows, highs = ledger.range_columns(entry(name, "total") for name in names)
    columns = [
        texts("Output", names),
        column("Set point alone", "set point"),
        column("A steadier loop adds", "steadying"),
        column("Together", "total"),
        money_numbers("From", lows.numbers, lows.unit),
        money_numbers("To", highs.numbers, highs.unit),
        column("Halve the spread", "halving rule"),
    ]
    note = (
        "'Halve the spread' is the industry's usual figure: half the distance to the limit, whatever the data says of "
        "the loop. Outputs may need the same input, so their figures are not added up."
    )
    return Table(title="What each would earn", columns=columns, note=note)


def _worst_loops(survey: Survey, ledger: Ledger) -> list[Block]:
    flagged = [loop for loop in survey.loops if loop.diagnosis.severity]
    worst = (flagged or survey.loops)[:_LOOPS_SHOWN]
    return [loop_tables.worst_loops(survey, worst, ledger), *(charts.small_chart(survey, loop) for loop in worst)]


def _data(survey: Survey) -> list[Block]:
    names = [output.name for output in survey.opportunities[:_OUTPUTS_SHOWN]]
    blocks = data_blocks(survey.project, survey.samples, names, survey.left_out)
    return [block for block in blocks if not isinstance(block, Table) or block.rows]
