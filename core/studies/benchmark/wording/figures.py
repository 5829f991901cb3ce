"""The benchmark's part of the JSON."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from core.benefit.assessment import Assessment
from core.benefit.ladder import IdealControl, Ladder
from core.benefit.weights import COST_EXPONENTS
from core.economics.operating_point import OperatingPoint
from core.identification.judging.figures import model_figures
from core.model.local_scales import as_typed
from core.studies.benchmark.computing.ranges import Ranges
from core.studies.benchmark.wording.sections import RUNG_TITLES


def figures(assessment: Assessment, ranges: Ranges) -> dict[str, Any]:
    baseline = assessment.baseline
    names = assessment.names
    rungs = {name: assessment.rung(name) for name in RUNG_TITLES}
    values = {
        "refused": baseline.refused,
        "ladder": {name: point and point.gain for name, point in rungs.items()},
        "rungs": {name: _point(assessment, point) for name, point in rungs.items()},
        "today": {
            "means": _named(names, assessment.readings(baseline.means)),
            "stds": _named(names, baseline.stds),
            "distances_to_limit": _named(names, assessment.distances),
            "violation_rates": _named(names, assessment.violation_rates),
            "move_stds": _named(assessment.project.inputs, baseline.move_stds),
        },
        "harris": {
            "model": _named(assessment.project.outputs, assessment.model_harris),
            "data": _named(assessment.project.outputs, assessment.data_harris),
        },
        "interval": {**ranges.by_name, "draws": ranges.draws, "infeasible_draws": ranges.infeasible},
        **_model(assessment),
    }
    if assessment.ladder and assessment.control:
        values |= _control(assessment, assessment.ladder, assessment.control)
    return values


def _named(names: Iterable[str], values: Iterable[Any]) -> dict[str, Any]:
    return dict(zip(names, values, strict=True))


def _point(assessment: Assessment, point: OperatingPoint | None) -> dict[str, Any] | None:
    if point is None:
        return None
    names = assessment.names
    point = assessment.as_read(point)
    return {
        "gain": point.gain,
        "from_curves": point.curves,
        "means": _named(names, point.means),
        "stds": _named(names, point.stds),
        "low_limit_prices": _named(names, point.low_prices),
        "high_limit_prices": _named(names, point.high_prices),
    }


def _control(assessment: Assessment, ladder: Ladder, control: IdealControl) -> dict[str, Any]:
    names = assessment.names
    move_stds = ladder.move_stds(control.single)
    return {
        "money_scale": ladder.program.money_scale,
        "best_bracket": [control.best.point.gain, control.best.ceiling],
        "best_single_weights": {
            "gain": control.single.gain,
            "weights": _named(names, control.single.weights),
            "move_stds": None if move_stds is None else _named(assessment.project.inputs, move_stds),
        },
        "cost_weighted_exponent": COST_EXPONENTS[control.sweep_winner] if control.sweep else None,
        "screening_order": [names[index] for index in control.order],
        "controllers": {name: _point(assessment, trial.point) for name, trial in control.by_hand.items()},
    }


def _model(assessment: Assessment) -> dict[str, Any]:
    model = assessment.baseline.model
    evidence = assessment.baseline.evidence
    fit = evidence.fit if evidence else None
    if fit and assessment.baseline.refused:
        fit = replace(fit, identification=None)
    sources = [*model.inputs, *model.disturbances]
    values = model_figures(
        list(model.outputs), sources, as_typed(model.responses, model.transforms), model.sample_time, fit
    )
    if evidence and evidence.today.levels:
        levels = evidence.today.levels
        values["levels"] = {"tag": levels.tag, "means": levels.means, "chosen": evidence.today.level + 1}
    return values
