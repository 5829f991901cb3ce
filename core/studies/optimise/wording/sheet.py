"""The sheet for the shift: what to set and when, what to watch, and when to go back."""

import numpy as np

from core.identification.judging.next_test import duration_text
from core.presentation.next_step import watch_table
from core.results.blocks import Block, Column, Table, Text, numbers, texts
from core.results.formatting import number
from core.studies.optimise.computing.campaign import Campaign

_DIGITS = 9


def sheet_blocks(campaign: Campaign) -> list[Block]:
    """No money, so that the sheet stands whatever the verdict, and can be pinned up."""
    wait = duration_text(campaign.project, campaign.step.wait)
    end = campaign.samples.timeline.text(float(campaign.position_after(campaign.plan.end)))
    rules = (
        "At each time, set the values of that row, and leave them until the next.",
        "A move that is late does no harm, since the history shows what was really done.",
        f"If a row was missed, catch up in moves no larger than the sheet's own. A wait is about {wait}.",
        "If a reason to go back is met, return to the last row at which all was well, and tell the engineer.",
        f"The round ends at {end}. Keep the last row's values until there is a new sheet.",
    )
    blocks: list[Block] = [_moves_table(campaign), Text(title="How to go about it", text="\n".join(rules))]
    watches = [watch for watch in campaign.step.watches if watch.limit is not None]
    return [*blocks, *([watch_table(campaign.project, watches)] if watches else []), _limits_table(campaign)]


def _moves_table(campaign: Campaign) -> Table:
    """A row in which nothing changes is left out."""
    plan = campaign.plan
    timeline = campaign.samples.timeline
    levels = np.column_stack(list(plan.levels.values()))
    is_a_move = np.append(True, np.diff(levels, axis=0).any(axis=1))
    starts = campaign.position_after(plan.times[is_a_move])
    columns = [Column(name=timeline.label, numbers=starts, clock=timeline.dated, digits=_DIGITS)]
    for (name, source), values in zip(campaign.project.inputs.items(), levels[is_a_move].T, strict=True):
        heading = f"{name}: {source.tag}" if source.tag and source.tag != name else name
        columns.append(numbers(heading, values, source.unit, _DIGITS))
    now = ", ".join(f"{name} {number(at, 6)}" for name, at in zip(plan.levels, campaign.present, strict=True))
    note = f"The sheet starts from {now}. If the round starts later, move all its times alike."
    return Table(title=f"Moves of round {len(campaign.rounds) + 1}", columns=columns, note=note)


def _limits_table(campaign: Campaign) -> Table:
    limited = {name: keys for name, keys in campaign.project.limited.items() if (keys.min, keys.max) != (None, None)}
    columns = [
        texts("Variable", limited),
        texts("Unit", (keys.unit for keys in limited.values())),
        numbers("Low limit", [keys.min for keys in limited.values()], digits=_DIGITS),
        numbers("High limit", [keys.max for keys in limited.values()], digits=_DIGITS),
    ]
    return Table(title="Limits to keep", columns=columns)
