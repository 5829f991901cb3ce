"""How far a figure can be trusted. A study supplies evidence; what it amounts to is decided here, for all of them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

from core.results.formatting import percent
from core.results.result import Action, Result, Verdict
from core.results.withholding import without_money
from core.results.wording import Claim, answer

Evidence = Literal[
    "no_answer", "unconfirmed_model", "contradicted_model", "vague_gains", "poor_curves", "beyond_the_data",
    "abnormal_operation", "little_data", "skewed", "failed_prediction", "broken_limits", "failed_solves",
    "untuned", "no_model", "failed_replay", "unstable_draws",
]  # fmt: skip

# The sizes beyond which evidence makes a figure rough, and withholds it.
THRESHOLDS: dict[Evidence, tuple[float, float]] = {
    "no_answer": (0.0, 0.0),
    "unconfirmed_model": (0.0, 0.0),
    "contradicted_model": (0.1, 0.5),  # by how much the money or the advice would change, as a share
    "vague_gains": (0.4, 1.0),  # half the range that they cause, as a share of the money
    "no_model": (0.0, math.inf),
    "failed_replay": (0.15, 0.6),  # how far a replayed spread is from the record's, as a share
    "unstable_draws": (0.0, 0.25),  # the share of the drawn plants
    "poor_curves": (0.0, math.inf),
    "beyond_the_data": (0.25, math.inf),  # how far the advice goes, in widths of the data
    "abnormal_operation": (0.0, math.inf),
    "little_data": (0.5, 0.95),  # the share of the period that is unusable
    "skewed": (0.25, math.inf),  # by how much the money would change, as a share of it
    "failed_prediction": (0.0, math.inf),
    "untuned": (0.5, math.inf),  # the share of a lead that tuning would close
    "broken_limits": (0.05, 0.4),  # the share of the time, beyond what was accepted
    "failed_solves": (0.01, 0.25),  # the share of the samples
}
# Half the range, as a share of the figure.
WIDEST_FIRM_RANGE = 0.4


@dataclass(frozen=True)
class Doubt:
    """`reason` is a sentence for a manager. `remedies` say what would settle it."""

    evidence: Evidence
    reason: str
    remedies: Sequence[str] = ()
    size: float = 1.0

    @property
    def verdict(self) -> Verdict:
        rough, withheld = THRESHOLDS[self.evidence]
        return "withheld" if self.size > withheld else "rough" if self.size > rough else "firm"


@dataclass(frozen=True)
class Draft:
    """A result before it is judged. Its headline is made from the `claim`; a study without money words its own.

    A figure that is `measured` comes from plant data, and needs a range.
    """

    result: Result
    claim: Claim | None
    doubts: Sequence[Doubt] = field(default_factory=tuple)
    measured: bool = False


def judged(draft: Draft) -> Result:
    result = draft.result
    grave = [doubt for doubt in draft.doubts if doubt.verdict == "withheld"]
    doubts = [*grave, *(doubt for doubt in draft.doubts if doubt.verdict == "rough")]
    reasons = [doubt.reason for doubt in doubts]
    remedies = list(dict.fromkeys(remedy for doubt in grave or doubts for remedy in doubt.remedies))
    warnings = list(dict.fromkeys([*reasons, *result.warnings]))
    if not grave and result.money_per_hour is not None:
        reasons = [*_range_reasons(result, draft.measured), *reasons]
    verdict: Verdict = "withheld" if grave else "rough" if reasons else "firm"
    result = result.model_copy(
        update={"verdict": verdict, "verdict_reasons": reasons, "remedies": remedies, "warnings": warnings}
    )
    if draft.claim is None:
        return result
    if grave:
        headline = f"No figure can be given. {reasons[0]}"
        actions = [Action(text=remedy) for remedy in remedies]
        return without_money(result).model_copy(update={"headline": headline, "actions": actions})
    return result.model_copy(update={"headline": answer(result, draft.claim)})


def _range_reasons(result: Result, measured: bool) -> list[str]:
    if result.money_range is None:
        return ["The figure comes from data, and has no range."] if measured else []
    (low, high), size = result.money_range, abs(result.money_per_hour or 0.0)
    if result.spans_zero:
        return ["The range includes zero, so the figure cannot be told from chance."]
    if high - low > 2 * WIDEST_FIRM_RANGE * size:
        return [f"The range is wide: about {percent((high - low) / 2 / (size or high - low))} either way."]
    return []
