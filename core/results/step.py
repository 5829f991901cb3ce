"""The next step has a verdict of its own, a line on the first page, and a tab with its sheet."""

from dataclasses import dataclass, replace

from core.results.blocks import Section, Text
from core.results.draft import Draft, StepDraft
from core.results.records import Step
from core.results.verdict import Judgement, judged
from core.results.wording import Wording
from core.sentences import Passage, RangeOf, passage, say

SHEET_TITLE = "Next step"


@dataclass(frozen=True)
class JudgedStep:
    step: StepDraft
    judgement: Judgement

    @property
    def summary(self) -> Passage:
        gain = self.step.gain
        verb = "would earn" if gain.per_hour >= 0 else "would cost"
        bounds = say(" (range ", RangeOf(gain.size), ")") if gain.range else ""
        money = say(f"The next step {verb} about ", gain.size, bounds, ".")
        return passage(money, f"That figure is {self.judgement.verdict}.", *self.judgement.reasons[:1])

    def added_to(self, draft: Draft) -> Draft:
        """Withholding the whole prize has emptied the ledger and the actions, so the step is put back into both."""
        step = self.step
        draft.ledger.enter(step.gain.name, step.gain.per_hour, step.gain.range)
        is_advised = any(advice.is_next_step for advice in draft.actions)
        sheet = Section(title=SHEET_TITLE, blocks=[Text(text=self.summary), *step.sheet], is_sheet=True)
        return replace(
            draft,
            actions=draft.actions if is_advised else [replace(step.advice, adds=None), *draft.actions],
            sums=[step.sum, *draft.sums],
            highlights=[self.summary, *draft.highlights],
            sections=[sheet, *draft.sections],
        )

    def record(self, wording: Wording) -> Step:
        gain = self.step.gain
        return Step(
            set_points=self.step.set_points,
            money_per_hour=gain.per_hour,
            money_range=gain.range,
            verdict=self.judgement.verdict,
            verdict_reasons=[wording.text(reason) for reason in self.judgement.reasons],
        )


def judged_step(draft: Draft) -> JudgedStep | None:
    """None where there is no step, or where the evidence against it would withhold its figure."""
    step = draft.next_step
    if step is None:
        return None
    judgement = judged(step.gain, step.doubts, draft.measured)
    return None if judgement.verdict == "withheld" else JudgedStep(step, judgement)
