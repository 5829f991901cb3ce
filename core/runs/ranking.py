"""A site's units by the money at stake: the headline, the table and the chart."""

from collections.abc import Sequence

from core.errors import listed
from core.results.blocks import Bar, BarChart, Table, numbers, texts
from core.results.formatting import count, money, money_range
from core.results.result import VERDICT_TITLES
from core.runs.unit import Unit


def currency_warning(units: Sequence[Unit]) -> str:
    currencies = list(dict.fromkeys(unit.case.lead.origin.currency for unit in units if unit.case))
    if len(currencies) < 2:
        return ""
    return f"The units use {listed(currencies)}. Nothing was converted, so the ranking mixes them."


def site_headline(units: Sequence[Unit]) -> str:
    priced = [(unit.name, unit.yearly, unit.case) for unit in units if unit.case and unit.yearly is not None]
    if not priced:
        return "No unit has a money figure."
    name, yearly, case = priced[0]
    most = f"about {money(yearly, case.lead.origin.currency)}"
    if case.lead.verdict == "rough" and case.headline_range:
        most = f"roughly {money_range(case.headline_range, case.lead.origin.currency)}"
    if case.lead.recoverable_per_hour is not None:
        most = (
            f"{most} a year, and the site can act on "
            f"{case.lead.yearly_amount(case.lead.recoverable_per_hour, 'about ')}"
        )
    return (
        f"Of {count(len(units), 'unit')}, {len(priced)} could be priced. Most is at stake in {name}: {most} a "
        "year. Units often share a bottleneck or a market, so their figures are not added up."
    )


def ranking_table(units: Sequence[Unit]) -> Table:
    cases = [unit.case for unit in units]
    lows, highs = zip(*((case and case.headline_range) or (None, None) for case in cases), strict=True)

    def first_step(unit: Unit) -> str:
        if (case := unit.case) is None:
            return f"Failed: {' '.join(unit.failures)}"
        step = case.lead.actions[0].text if case.lead.actions and case.yearly is not None else case.lead.headline
        reasons = case.lead.verdict_reasons[:1] if case.lead.verdict == "rough" else []
        return " ".join([step, *reasons, *(f"Failed: {failure}" for failure in unit.failures)])

    return Table(
        title="Units by money at stake",
        columns=[
            texts("Unit", (unit.name for unit in units)),
            numbers("Money a year", [unit.yearly for unit in units], digits=3),
            numbers("Low end", lows, digits=3),
            numbers("High end", highs, digits=3),
            numbers("Can act on", [unit.actionable for unit in units], digits=3),
            texts("Verdict", (VERDICT_TITLES[case.lead.verdict] if case else "" for case in cases)),
            texts("Currency", (case.lead.origin.currency if case else "" for case in cases)),
            texts("Study", (case.lead_name if case else "" for case in cases)),
            numbers("Warnings", [len(case.lead.warnings) if case else None for case in cases]),
            texts("First step", map(first_step, units)),
        ],
        note="A unit's studies overlap, so only its largest gain is counted. Units are ranked by what the site can "
        f"act on. {currency_warning(units)}".strip(),
    )


def ranking_chart(units: Sequence[Unit]) -> BarChart:
    bars = [
        Bar(
            label=unit.name,
            value=unit.yearly,
            range=unit.case.headline_range if unit.case else None,
            remark="no figure",
        )
        for unit in units[:15]
    ]
    currencies = {unit.case.lead.origin.currency for unit in units if unit.case}
    return BarChart(title="Money at stake", axis_label=f"{' or '.join(sorted(currencies))} a year".strip(), bars=bars)
