"""How sure the money is: a circular block bootstrap of the data, through the model, to the ladder."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from core.arrays import Floats
from core.control.lqg import Lqg
from core.errors import NoAnswer
from core.progress import Progress
from core.project.description import Project
from core.results.formatting import number
from core.studies.benchmark.baseline import Baseline, Evidence
from core.studies.benchmark.ladder import Ladder
from core.studies.benchmark.settings import Settings
from core.studies.benchmark.shift import Shift
from core.studies.benchmark.weights import WeightSearch

_USUAL_BLOCK = 200
# On simulated records, two bootstrap deviations covered the truth about nine times in ten.
_DEVIATIONS = 2.0


@dataclass(frozen=True)
class Interval:
    """Ranges for 'shift', 'best' and 'control' (best minus shift), where they exist. Else `reason` says why."""

    ranges: dict[str, tuple[float, float]] = field(default_factory=dict)
    draws: int = 0
    infeasible: int = 0
    block: int = 0
    reason: str = ""


def money_interval(
    project: Project, settings: Settings, baseline: Baseline, ladder: Ladder, progress: Progress
) -> Interval:
    evidence, model = baseline.evidence, baseline.model
    if evidence is None:
        return Interval(reason="the model was typed, so no data can say how far off it is")
    if not settings.draws:
        return Interval(reason="it was switched off")
    fitted = [evidence.identification, evidence.noise_fit]
    rows = min(
        [int((~np.isnan(evidence.variability.residuals)).sum(axis=0).min())] + [len(f.rows) for f in fitted if f]
    )
    needed = max(model.settling_samples(), 5)
    block = min(max(_USUAL_BLOCK, needed), rows // 10)
    if block < needed:
        return Interval(
            reason=f"the record is too short. The plant takes {number(needed * model.sample_time, 2)} "
            f"{project.time_unit} to settle, and a range needs ten times that: {10 * needed:,} usable samples "
            f"instead of {rows:,}"
        )
    generator = np.random.default_rng(settings.seed)
    gains = np.empty((settings.draws, 2))
    for draw in range(settings.draws):
        progress.report(draw / settings.draws, "Estimating the range")
        gains[draw] = _drawn_gains(project, baseline, evidence, ladder, block, generator, progress)
    shifted, best = (rung.gain if rung else np.nan for rung in (ladder.rungs["shift"], ladder.rungs.get("best")))
    estimates = {
        "shift": (shifted, gains[:, 0]),
        "best": (best, gains[:, 1]),
        "control": (best - shifted, gains[:, 1] - gains[:, 0]),
    }
    ranges = {}
    for name, (estimate, drawn) in estimates.items():
        if not np.isnan(estimate) and np.mean(np.isnan(drawn)) <= 0.5:
            reach = _DEVIATIONS * float(np.nanstd(drawn, ddof=1))
            ranges[name] = (estimate - reach, estimate + reach)
    infeasible = int(np.isnan(gains[:, 1 if ladder.control else 0]).sum())
    reason = "in most resamplings of the data the limits could not be kept" if 2 * infeasible > settings.draws else ""
    return Interval(ranges, settings.draws, infeasible, block, reason)


def block_counts(rows: int, block: int, generator: np.random.Generator) -> Floats:
    """How often each row is drawn when a record is rebuilt from random blocks that wrap round its end."""
    starts = generator.integers(rows, size=math.ceil(rows / block))
    drawn = (starts[:, None] + np.arange(block)).ravel()[:rows] % rows
    return np.bincount(drawn, minlength=rows).astype(float)


def _drawn_gains(
    project: Project,
    baseline: Baseline,
    evidence: Evidence,
    ladder: Ladder,
    block: int,
    generator: np.random.Generator,
    progress: Progress,
) -> tuple[float, float]:
    """The gains of the shift and of the best weights in one draw; NaN where the limits cannot be kept."""
    counts = test_counts = block_counts(len(evidence.routine), block, generator)
    if evidence.test_rows != evidence.routine_rows:
        test_counts = block_counts(evidence.test_rows.stop - evidence.test_rows.start, block, generator)
    model = baseline.model
    if evidence.identification:
        moved = evidence.identification.resampled(test_counts)
        model = replace(model, responses={pair: moved.get(pair, r) for pair, r in model.responses.items()})
    means, stds = evidence.variability.resampled(counts)
    shift = Shift(project, model, means, stds)
    shifted, best = shift.rung(stds / shift.sizes), np.nan
    if evidence.noise_fit and ladder.control:
        try:
            model = replace(model, noise=evidence.noise_fit.noise(model.responses, counts))
            search = WeightSearch(Lqg(model.state_space(shift.sizes)), shift)
            best = search.best(progress, gap=1e-3, hints=[ladder.control.single.weights]).rung.gain
        except NoAnswer:
            pass  # counted by the caller, and reported
    return shifted.gain if shifted else np.nan, best
