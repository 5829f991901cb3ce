"""How far a figure can be trusted. A study supplies evidence; what it amounts to is decided here, for all of them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

from core.results.formatting import percent
from core.results.records import Verdict
from core.sentences import Amount, Prose

Evidence = Literal[
    "no_answer", "unconfirmed_model", "contradicted_model", "vague_gains", "poor_curves", "curved",
    "abnormal_operation", "little_data", "skewed", "failed_prediction", "broken_limits", "failed_solves",
    "untuned", "no_model", "failed_replay", "unstable_draws", "unknown_loops", "guessed_gains", "better_rival",
]  # fmt: skip

# The sizes beyond which evidence makes a figure rough, and withholds it. All are chosen; docs/verdict.md lists them.
THRESHOLDS: dict[Evidence, tuple[float, float]] = {
    "no_answer": (0.0, 0.0),
    "unconfirmed_model": (0.0, 0.0),
    "contradicted_model": (0.1, 0.5),  # by how much the money or the advice would change, as a share
    "vague_gains": (0.4, 1.0),  # half the range that they cause, as a share of the money
    "guessed_gains": (0.0, math.inf),
    "no_model": (0.0, math.inf),
    "failed_replay": (0.15, 0.6),  # how far a replayed spread is from the record's, as a share
    "unknown_loops": (0.0, math.inf),
    "unstable_draws": (0.0, 0.25),  # the share of the drawn plants
    "poor_curves": (0.0, math.inf),
    "curved": (0.25, math.inf),  # by how much a curve that was found changes the money, as a share of it
    "abnormal_operation": (0.0, math.inf),
    "little_data": (0.5, 0.95),  # the share of the period that is unusable
    "skewed": (0.25, math.inf),  # by how much the money would change, as a share of it
    "failed_prediction": (0.0, math.inf),
    "better_rival": (0.25, math.inf),  # the share of a lead that the advised target of its rival would close
    "untuned": (0.5, math.inf),  # the share of a lead that tuning would close
    "broken_limits": (0.05, 0.4),  # the share of the time, beyond what was accepted
    "failed_solves": (0.01, 0.25),  # the share of the samples
}
# Chosen: half the range, as a share of the figure. A wider one could turn a payback of two years into over three.
WIDEST_FIRM_RANGE = 0.4
# Chosen: where one side of a range is so many times the other, one number for both would mislead.
_LOPSIDED = 1.5


@dataclass(frozen=True)
class Doubt:
    """`reason` is a sentence for a manager. `remedies` say what would settle it, and so do plant `tests`."""

    evidence: Evidence
    reason: Prose
    remedies: Sequence[Prose] = ()
    size: float = 1.0
    tests: Sequence[Prose] = ()

    @property
    def verdict(self) -> Verdict:
        rough, withheld = THRESHOLDS[self.evidence]
        if self.size > withheld:
            return "withheld"
        return "rough" if self.size > rough else "firm"


def rough_at_most(doubt: Doubt) -> Doubt:
    """For evidence that is too indirect to withhold a figure, however large it is."""
    _, withheld_above = THRESHOLDS[doubt.evidence]
    return replace(doubt, size=min(doubt.size, withheld_above))


@dataclass(frozen=True)
class Judgement:
    """`doubts` are the reasons that the study supplied, gravest first. `reasons` adds those that the range gives."""

    verdict: Verdict
    reasons: Sequence[Prose]
    doubts: Sequence[Prose]
    remedies: Sequence[Prose]


def judged(
    figure: Amount | None, doubts: Sequence[Doubt], measured: bool, actionable: Amount | None = None
) -> Judgement:
    """The gravest doubt decides. A figure that is `measured` comes from plant data, and needs a range.

    Payback stands on its `actionable` part, so the range of that is judged too.
    """
    grave = [doubt for doubt in doubts if doubt.verdict == "withheld"]
    milder = [doubt for doubt in doubts if doubt.verdict == "rough"]
    supplied = [doubt.reason for doubt in (*grave, *milder)]
    remedies = [remedy for doubt in grave or milder for remedy in (*doubt.tests, *doubt.remedies)]
    if grave:
        return Judgement("withheld", supplied, supplied, remedies)
    reasons = [*_range_reasons(figure, measured), *supplied] if figure else supplied
    reasons = [*reasons, *_actionable_reasons(actionable)]
    return Judgement("rough" if reasons else "firm", reasons, supplied, remedies)


def verdict_of_part(part: Amount, whole: Verdict) -> Verdict:
    """What one action adds is no surer than the study's figure, nor than its own range allows."""
    return "firm" if whole == "firm" and not _range_reasons(part, measured=False) else "rough"


def _actionable_reasons(actionable: Amount | None) -> list[str]:
    if actionable is None or actionable.range is None or actionable.per_hour <= 0:
        return []
    low, high = actionable.range
    share = (high - low) / 2 / actionable.per_hour
    if share <= WIDEST_FIRM_RANGE:
        return []
    return [f"What the site can act on is uncertain by about {percent(share)} either way."]


def _range_reasons(figure: Amount, measured: bool) -> list[str]:
    if figure.range is None:
        return ["The figure comes from data, and has no range."] if measured else []
    low, high = figure.range
    if low < 0 < high:
        return ["The range includes zero, so the figure cannot be told from chance."]
    half_range = (high - low) / 2
    size = abs(figure.per_hour)
    if half_range > WIDEST_FIRM_RANGE * size:
        below, above = (abs(end - figure.per_hour) / (size or high - low) for end in figure.range)
        if max(below, above) > _LOPSIDED * min(below, above):
            return [f"The range is wide: from {percent(below)} below the figure to {percent(above)} above it."]
        return [f"The range is wide: about {percent((below + above) / 2)} either way."]
    return []
