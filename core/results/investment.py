"""Payback and net present value of the project's one cost, for a study that has no choices."""

from typing import NamedTuple

from core.ranges import Range
from core.results.appraisal import Appraisal, benefit_per_hour, benefit_range
from core.results.formatting import money, money_range

_EVERY_YEAR = "The cost that was typed is set against that gain, as if the same were won in every year."


class InvestmentFigure(NamedTuple):
    label: str
    figure: str
    remark: str

    def as_rough(self) -> "InvestmentFigure":
        """The range, which is in the remark, leads."""
        if self.remark:
            return InvestmentFigure(self.label, self.remark, f"most likely about {self.figure}")
        return InvestmentFigure(self.label, f"Roughly {self.figure}", "")


def investment_figures(appraisal: Appraisal) -> list[InvestmentFigure]:
    """Payback and net present value, if a cost was entered. A study with choices has them in its table instead."""
    result = appraisal.result
    hourly = benefit_per_hour(result)
    if appraisal.settings.project_cost is None or hourly is None or result.choices:
        return []
    gain = appraisal.counted(hourly)
    gain_range = appraisal.counted_range(benefit_range(result))
    if result.investment:
        gain = appraisal.counted(result.investment.money_per_hour)
        gain_range = appraisal.counted_range(result.investment.money_range)
    figures = [_payback_figure(appraisal, gain, gain_range), _value_figure(appraisal, gain, gain_range)]
    return [figure.as_rough() for figure in figures] if result.verdict == "rough" else figures


def _payback_figure(appraisal: Appraisal, gain: float, gain_range: Range | None) -> InvestmentFigure:
    outlay = appraisal.outlay("project")
    label = f"Payback of {appraisal.cost_text('project')}"
    remark = ""
    if gain_range:
        low, high = gain_range
        remark = f"{outlay.payback_text(high)} to {outlay.payback_text(low)}"
    return InvestmentFigure(label, outlay.payback_text(gain), remark)


def _value_figure(appraisal: Appraisal, gain: float, gain_range: Range | None) -> InvestmentFigure:
    currency = appraisal.result.origin.currency
    label = f"Net present value, {appraisal.terms}"
    value = appraisal.net_present_value(gain)
    if gain_range is None:
        return InvestmentFigure(label, money(value, currency), "")
    low, high = map(appraisal.net_present_value, gain_range)
    return InvestmentFigure(label, money(value, currency, (high - low) / 2), money_range((low, high), currency))


def investment_note(appraisal: Appraisal) -> str:
    """Why payback is not counted on the headline money, where it is not."""
    result = appraisal.result
    if not investment_figures(appraisal):
        return ""
    if result.investment:
        counted = result.yearly_amount(result.investment.money_per_hour)
        whole_gain = appraisal.counted(benefit_per_hour(result) or 0.0)
        payback = appraisal.outlay("project").payback_text(whole_gain)
        value = money(appraisal.net_present_value(whole_gain), result.origin.currency)
        return (
            f"Payback and net present value count only {counted} a year: {result.investment.note} "
            f"Counting the whole gain, they would be {payback} and {value}."
        )
    if result.recoverable_per_hour is not None:
        counted = result.yearly_amount(result.recoverable_per_hour)
        bounds = f" ({result.recoverable_remark})" if result.recoverable_remark else ""
        return f"Payback counts only the {counted} a year that the site can act on{bounds}. {_EVERY_YEAR}"
    return _EVERY_YEAR
