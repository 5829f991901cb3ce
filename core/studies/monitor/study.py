"""The monitor from project to result."""

from typing import Any

import numpy as np

from core.data.dataset import Dataset
from core.progress import Progress
from core.project.description import Project
from core.results.formatting import count
from core.results.result import Result
from core.results.verdict import Draft
from core.studies.data_section import left_out_of
from core.studies.monitor import charts, sections, summary
from core.studies.monitor.assessment import Assessment
from core.studies.monitor.causes import CAUSES
from core.studies.monitor.periods import Periods, periods_of
from core.studies.monitor.settings import Settings
from core.studies.monitor.simulation import simulate


def run(project: Project, settings: Settings, data: Dataset | None, progress: Progress) -> Draft:
    doubts = []
    if settings.simulate:
        simulated = simulate(project, settings, progress.part(0.0, 0.7))
        project, data, progress = simulated.project, simulated.data, progress.part(0.7, 1.0)
        doubts = [f"The simulated controller's LP failed in {count(simulated.failures, 'sample')}."] * bool(
            simulated.failures
        )
    assert data is not None
    assessment = Assessment(project, settings, data, progress)
    periods, reach = periods_of(assessment), assessment.reach
    has_money = assessment.economics.in_money and bool(assessment.hours.any())
    unpriced = not assessment.economics.in_money and bool(assessment.hours.any())
    result = Result(
        kind="monitor",
        headline=summary.unpriced_headline(assessment) if unpriced else "",
        money_label="Loss against the target" + " (below zero: a gain)" * (has_money and assessment.loss < 0),
        money_per_hour=assessment.loss if has_money else None,
        money_range=(assessment.loss - reach, assessment.loss + reach) if has_money else None,
        recoverable_per_hour=assessment.actionable if has_money else None,
        range_note=summary.range_note(assessment) * has_money,
        actions=summary.actions(assessment),
        findings=summary.findings(assessment),
        warnings=doubts + summary.warnings(assessment),
        caveats=summary.CAVEATS,
        assumptions=summary.assumptions(assessment),
        method=summary.METHOD,
        chart=charts.loss_by_period(assessment, periods) if assessment.hours.any() else None,
        sections=sections.sections(assessment, periods),
        traces=sections.traces(assessment, data if settings.simulate else None),
        figures=_figures(assessment, periods),
        left_out=left_out_of(assessment.history.samples, assessment.history.left_out),
    )
    claim = None if unpriced else summary.claim(assessment)
    return Draft(result, claim, list(summary.doubts(assessment)), measured=True)


def _figures(assessment: Assessment, periods: Periods) -> dict[str, Any]:
    economics, history, target, windows = (
        assessment.economics,
        assessment.history,
        assessment.target,
        assessment.by_window,
    )
    timeline, (paid_at, hours_left) = history.samples.timeline, assessment.maintenance_paid

    def named(values: Any, names: Any = economics.names) -> dict[str, Any]:
        return dict(zip(names, values, strict=False))

    def mean(values: Any) -> float | None:
        known = np.isfinite(values) * history.hours if values is not None else np.zeros(1)
        return float(known @ np.nan_to_num(values) / known.sum()) if known.any() else None

    return {
        "loss_unit": "money" if economics.in_money else "lp",
        "mean_loss": assessment.loss,
        "total_loss": assessment.loss * assessment.hours.sum(),
        "actionable_loss": assessment.actionable,
        "loss_by_cause": named(assessment.mean_losses, CAUSES),
        "cause_order": assessment.order,
        "hours": assessment.hours.sum(),
        "hours_not_comparable": history.hours.sum() - assessment.hours.sum(),
        "coverage": history.valid.mean(),
        "in_service": named(history.hours @ history.on / history.hours.sum()),
        "bias": named(assessment.reference.bias),
        "target": {"values": named(target.values), "cost": target.cost, "limits": target.labels},
        "cone_test": {
            name: {"passes": cone.inside, "multipliers": named(cone.multipliers, target.labels)}
            for name, cone in (("lp_costs", target.by_lp_costs), ("prices", target.by_prices))
        },
        "indicators": {
            "Dt": mean(windows.distance),
            "Degra": mean(windows.degradation),
            "EP": mean(windows.efficiency),
            "pCVac": mean(windows.output_share),
            "pMVac": mean(windows.input_share),
            "drift": mean(assessment.drift),
            "band": assessment.settings.band,
        },
        "shortfalls": named(assessment.mean(assessment.shortfalls)),
        "given_up": named(history.hours @ assessment.given_up / history.hours.sum()),
        "restrictions": [
            {
                "variable": economics.names[found.index],
                "limit": found.side,
                "value": found.value,
                "hours": found.hours,
                "total_loss": found.total,
                "since": None if found.since is None else timeline.moment_at(found.since),
                "present_loss": found.present_loss,
            }
            for found in assessment.restrictions
        ],
        "maintenance": {"paid_at": None if paid_at is None else timeline.moment_at(paid_at), "hours_to_go": hours_left},
        "periods": [
            {periods.by: label, "hours": hours, "total_loss": totals.sum()}
            for label, hours, totals in zip(periods.labels, periods.hours, periods.totals, strict=True)
        ],
    }
