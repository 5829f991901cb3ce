"""The next step in words, and its sheet for the control room."""

from collections.abc import Iterator, Sequence

import numpy as np

from core.identification.judging.next_test import duration_text
from core.project.description import Project
from core.results.blocks import Block, Table, Text, texts
from core.results.change import Change
from core.results.draft import Advice, StepDraft
from core.results.formatting import level, number
from core.results.ledger import NEXT_STEP, Ledger
from core.results.sums import Sum, Term
from core.results.verdict import Doubt
from core.sentences import Amount, Prose, mentions, passage, say, series
from core.surface.next_step import Move, NextStep, Watch

STEP_BY_STEP = "Go there only step by step, and run this study again on the data that follows each step."
_MOST_NAMED = 5
# Chosen: four times the usual 2.5 %, which chance will seldom give during one wait.
_TOO_LONG_BEYOND = "a tenth"


def unit_of(project: Project, name: str) -> str:
    """Blank for a name that is no variable of the project, as a surveyed loop's is."""
    return project.variables[name].unit if name in project.variables else ""


def step_draft(project: Project, step: NextStep, ledger: Ledger, doubts: Sequence[Doubt]) -> StepDraft:
    """Enters the step's money in the ledger."""
    gain = ledger.enter(NEXT_STEP, step.gain, step.gain_range)
    changes = [change_of(project, move) for move in step.moves]
    advice = Advice(
        _advice(project, step, changes),
        gain,
        title="Move the set points now: the next step",
        changes=changes,
        choice="set_points",
        is_next_step=True,
    )
    return StepDraft(
        set_points={move.name: move.end for move in step.moves},
        gain=gain,
        doubts=doubts,
        advice=advice,
        sheet=sheet(project, step),
        sum=step_sum(project, step, gain),
    )


def step_sum(project: Project, step: NextStep, gain: Amount) -> Sum:
    terms = [
        Term.of_variable(mean.name, unit_of(project, mean.name), mean.start, mean.end, mean.price)
        for mean in step.priced_means
    ]
    terms += Term.of_off_spec(step.off_spec)
    return Sum.of("The next step", gain, terms, rest="Curves, and what else is known of the profit")


def rest_of_the_way(text: Prose, gain: Amount, changes: Sequence[Change], step: StepDraft | None) -> Advice:
    """The `changes` are from today. On the first page they stand under the next step's, so they go on from those."""
    reached = {change.name: change.end for change in step.advice.changes} if step else {}
    onward = [change.model_copy(update={"start": reached.get(change.name, change.start)}) for change in changes]
    title = "Take the set points further, step by step" if step else "Move the set points later, and only step by step"
    return Advice(text, gain, title=title, changes=onward, choice="set_points", beyond_the_data=True)


def change_of(project: Project, move: Move) -> Change:
    return Change.of(move.name, unit_of(project, move.name), move.start, move.end, move.scale)


def _advice(project: Project, step: NextStep, changes: Sequence[Change]) -> Prose:
    purpose = say("to restore the back-off of ", mentions(step.restores)) if step.restores else "with no new equipment"
    moves = series((change.words for change in changes), _MOST_NAMED)
    wait = duration_text(project, step.wait)
    pace = f"Do it in {step.stages} moves, {wait} apart" if step.stages > 1 else f"Then wait {wait}"
    return passage(say("Move the set points now, ", purpose, ": ", moves, "."), f"{pace}, as under Next step.")


def sheet(project: Project, step: NextStep) -> list[Block]:
    wait = duration_text(project, step.wait)
    rules = passage(
        f"Make each move on all the variables together, and wait {wait} before the next.",
        "At the end of each wait, compare the averages with the table below.",
        "If a reason to go back is met, return to the values before that move, and tell the engineer.",
    )
    blocks: list[Block] = [_moves_table(project, step), Text(title="How to go about it", text=rules)]
    return [*blocks, watch_table(project, step.watches)] if step.watches else blocks


def _moves_table(project: Project, step: NextStep) -> Table:
    moves = step.moves

    def levels(share: float) -> Iterator[str]:
        """With enough digits to show each stage, however small the move is."""
        for move in moves:
            change = move.end - move.start
            yield level(move.start + share * change, min(move.scale, abs(change) / step.stages) or move.scale)

    columns = [
        texts("Variable", (move.name for move in moves)),
        texts("Unit", (unit_of(project, move.name) for move in moves)),
        texts("What to set", ("value" if move.name in project.inputs else "set point" for move in moves)),
        texts("From", levels(0.0)),
    ]
    for stage, share in enumerate(np.linspace(0, 1, step.stages + 1)[1:], 1):
        title = f"To (move {stage})" if stage == step.stages else f"Move {stage}"
        columns.append(texts(title, levels(share)))
    note = "From is the average of today's operation. Whatever is not listed stays as it is."
    return Table(title="What to move", columns=columns, note=note)


def watch_table(project: Project, watches: Sequence[Watch]) -> Table:
    columns = [
        texts("Variable", (watch.name for watch in watches)),
        texts("Unit", (unit_of(project, watch.name) for watch in watches)),
        texts("Average now", (level(watch.today, watch.scale) for watch in watches)),
        texts("Expected at the end", map(_expected, watches)),
        texts("Go back if", map(_alarm, watches)),
    ]
    return Table(title="What to watch", columns=columns)


def _expected(watch: Watch) -> str:
    if np.isnan(watch.expected):
        return "not known"
    middle = level(watch.expected, watch.scale)
    low, high = (level(end, watch.scale) for end in watch.expected_range or (watch.expected, watch.expected))
    return middle if low == high else f"{middle} ({low} to {high})"


def _alarm(watch: Watch) -> str:
    if watch.limit is not None:
        side = "above" if watch.is_high_limit else "below"
        return f"it is {side} {number(watch.limit, 6)} for over {_TOO_LONG_BEYOND} of a wait"
    rises = watch.expected > watch.today
    if watch.is_a_cost:
        low, high = watch.expected_range or (watch.expected, watch.expected)
        worst = f"above {level(high, watch.scale)}" if rises else f"below {level(low, watch.scale)}"
        return f"it ends {worst}, at the same feed"
    wrong_way = "fallen" if rises else "risen"
    return f"it has {wrong_way} after the last move, at the same feed"
