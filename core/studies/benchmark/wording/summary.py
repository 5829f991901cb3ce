"""The benchmark in a manager's words: the answer, what to do, and what else was found."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from core.benefit.assessment import Assessment
from core.benefit.ladder import Ladder
from core.economics.operating_point import OperatingPoint, accepted_rate
from core.presentation.data_section import screening_findings
from core.presentation.grounds import dearest_limit, sum_of_choice
from core.presentation.model_doubts import analyser_findings, effects
from core.presentation.set_points import BREAKS_BACKOFF, limit_chart, set_point_moves
from core.presentation.two_answers import NEXT_STEP_METHOD
from core.results.blocks import Bar, BarChart, Chart
from core.results.draft import Advice, Claim, Option
from core.results.formatting import number, percent
from core.results.ledger import HEADLINE, Ledger
from core.results.sums import Sum
from core.sentences import Amount, Mention, Prose, RangeOf, Sentence, mentions, say, series
from core.studies.benchmark.computing.ranges import Ranges
from core.studies.benchmark.wording.amounts import CONTROL

# Chosen, as shares of the best gain: set points that earn this much make a project needless, and better control is
# only advised where it adds more than the second.
_NEARLY_ALL = 0.98
_WORTH_ADVISING = 0.005
# Chosen: a project is not ruled out while its range reaches this share, as it does where a peak is only inferred.
_STILL_OPEN = 0.25
# Chosen: a spread that changes by less than a tenth is not worth a word.
_STEADIER = 0.9
_LOOSER = 1.1
# Chosen: chance alone can give violations up to this many times the accepted rate.
_OFTEN = 2
_MOST_NAMED = 4
_MOST_BARS = 12
_METHOD = (
    "Each variable must keep its back-off, a number of standard deviations, from its limits. A linear program "
    "finds the most profitable steady operating point that does so, along the plant's steady gains. With "
    "today's standard deviations that is the set-point shift. The other rungs use the exact standard "
    "deviations of linear-quadratic-Gaussian (LQG) controllers: with weights from prices, with one sweep of "
    "coordinate search (Marshman, Chmelyk, Sidhu, Gopaluni and Dumont, 'Economic performance assessment with "
    "optimized LQG benchmarking in MIMO systems'), and with the best weights, which are bracketed from above "
    "and below. The bound gives every output its minimum variance with no input movement at all."
)


def method(assessment: Assessment, ranges: Ranges) -> str:
    sentences = [_METHOD]
    if assessment.identification:
        sentences.append("Responses are identified as in the identify study.")
    if ranges.by_name:
        sentences.append(
            "The range comes from draws of the model's errors, of the curves that the data cannot rule out, and of a "
            "block bootstrap of the data."
        )
    sentences.append(NEXT_STEP_METHOD)
    return " ".join(sentences)


def claim(ledger: Ledger) -> Claim:
    figure = ledger.get(HEADLINE)
    if figure is None:
        return Claim()
    shift = ledger.get("shift")
    best = ledger.get("best")
    how = "even with the best control" if best else "with today's control"
    plain = Claim(
        above=say("Better control, with set points moved to match, is worth ", figure, "."),
        below=say(BREAKS_BACKOFF, figure, f", {how}."),
        nothing="The data shows no gain that can be told from chance.",
    )
    if best is None:
        above = say("New set points alone are worth ", figure, ". Better control could add to that.")
        return replace(plain, above=above)
    if best.per_hour <= 0:
        return plain
    if shift is None or shift.per_hour <= 0:
        return replace(plain, remark="New set points alone would earn nothing: there is no room today.")
    if shift.range and shift.range[0] < 0:
        return replace(plain, remark="What new set points alone would earn cannot be told from chance.")
    if shift.per_hour >= _NEARLY_ALL * best.per_hour:
        _, most_added = ledger[CONTROL].range or (0.0, 0.0)
        is_open = most_added > _STILL_OPEN * best.per_hour
        ending = "so a control project cannot yet be justified" if is_open else "so a control project is not needed"
        return replace(plain, remark=f"New set points alone would earn about as much, {ending}.")
    return replace(plain, part=say("Of that, ", shift, " needs only new set points."))


def choices(ledger: Ledger) -> list[Option]:
    options = []
    if shift := ledger.get("shift"):
        options.append(Option("set_points", "Move the set points", earns=shift, adds=shift))
    if best := ledger.get("best"):
        options.append(Option("project", "Better control, at best", earns=best, adds=ledger.get(CONTROL) or best))
    return options


def actions(assessment: Assessment, ledger: Ledger) -> list[Advice]:
    """Those that need more than new set points."""
    ladder = assessment.ladder
    if ladder is None or ladder.is_beaten_by_the_plant:
        return []
    if ladder.best is None:
        missing = effects(assessment.baseline.gain_only, _MOST_NAMED)
        return [Advice(say("To price better control too, find the lag and dead time of ", missing, "."))]
    if ladder.shift and ledger[CONTROL].per_hour <= _WORTH_ADVISING * abs(ladder.best.gain):
        return []
    moved_before = bool(ladder.shift and set_point_moves(assessment, assessment.baseline.means, ladder.shift.means))
    return [_better_control(assessment, ladder, ladder.best, ledger[CONTROL if moved_before else "best"])]


def _better_control(assessment: Assessment, ladder: Ladder, best: OperatingPoint, adds: Amount) -> Advice:
    today = assessment.baseline
    names = np.array(assessment.names)
    steadier = names[(best.shadow_prices > 0) & (best.stds < _STEADIER * today.stds)].tolist()
    looser = [name for name in names[best.stds > _LOOSER * today.stds].tolist() if name in assessment.project.outputs]
    moves = set_point_moves(assessment, ladder.shift.means if ladder.shift else today.means, best.means)
    text = say("Improve the control")
    if steadier:
        text = say(text, " to steady ", mentions(steadier, _MOST_NAMED))
    if moves:
        text = say(text, ", which makes room to take the set points further, step by step: ", moves.words)
    if looser:
        text = say(text, ". In return, ", mentions(looser, _MOST_NAMED), " will vary more")
    title = "Improve the control, then move on"
    return Advice(say(text, "."), adds, title=title, changes=moves.named)


def sums(assessment: Assessment, options: list[Option]) -> list[Sum]:
    points = (assessment.rung(option.earns.name) for option in options)
    return [sum_of_choice(assessment, option, point) for option, point in zip(options, points, strict=True) if point]


def findings(assessment: Assessment, ledger: Ledger) -> list[Prose]:
    lines: list[Prose] = []
    if evidence := assessment.baseline.evidence:
        lines += screening_findings(evidence.left_out, len(evidence.routine))
        lines += analyser_findings(assessment.project, evidence.routine)
    lines += _frequent_violations(assessment)
    if assessment.ladder:
        lines += _dearest_limit(assessment, assessment.ladder, ledger)
    return [*lines, *_what_control_adds(ledger)]


def _frequent_violations(assessment: Assessment) -> Iterator[Sentence]:
    often = [
        say(Mention(name), f" ({percent(rate)})")
        for name, rate in zip(assessment.names, assessment.violation_rates, strict=True)
        if rate > _OFTEN * accepted_rate(assessment.project.backoff_of(name))
        and not assessment.project.off_spec_cost_of(name)
    ]
    if often:
        evidence = assessment.baseline.evidence
        moved = evidence and evidence.has_deliberate_moves
        when = "In the data, deliberate moves included," if moved else "Today"
        yield say(f"{when} these are beyond a limit over twice as often as the back-off accepts: ", series(often), ".")


def _dearest_limit(assessment: Assessment, ladder: Ladder, ledger: Ledger) -> Iterator[Sentence]:
    limit = dearest_limit(assessment, ladder.top)
    if limit is None:
        return
    spread = ladder.program.scales[assessment.names.index(limit.name)]
    round_step = float(f"{spread:.0e}")
    easing = f"{number(round_step)} {limit.unit}".strip()
    worth = ledger.enter("easing the dearest limit", limit.per_hour * round_step)
    name = Mention(limit.name)
    opening = "With the best control, the" if ladder.top_name == "best" else "The"
    yield say(
        f"{opening} {limit.side} limit of ", name, f" costs most: easing it by {easing} would add up to ", worth, "."
    )


def _what_control_adds(ledger: Ledger) -> Iterator[Sentence]:
    control = ledger.get(CONTROL)
    if control and control.range and control.range[1] > 0:
        proof = "" if control.range[0] > 0 else ", so the data does not prove that it adds anything"
        yield say("Better control adds ", RangeOf(control), f" to new set points alone{proof}.")


def chart(assessment: Assessment) -> Chart | BarChart | None:
    if assessment.ladder:
        return limit_chart(assessment, assessment.ladder.top)
    bars = [
        Bar(label=name, value=None if np.isnan(distance) else distance, remark="no limit, or no variation")
        for name, distance in zip(assessment.names, assessment.distances_in_stds, strict=True)
    ]
    return BarChart(title="Room to the nearer limit today", axis_label="Standard deviations", bars=bars[:_MOST_BARS])
