"""The first page's table of actions: what, from, to, worth, cost, and how sure."""

from collections.abc import Iterator
from typing import NamedTuple

from core.results.blocks import Column, Table, texts, with_unit
from core.results.business_case import BusinessCase
from core.results.formatting import BLANK
from core.results.ledger import NEXT_STEP
from core.results.records import Action, ChoiceKey
from core.results.result import VERDICT_TITLES, Result
from core.results.verdict import verdict_of_part
from core.sentences import Amount


class _Row(NamedTuple):
    what: str
    start: str = ""
    end: str = ""
    worth: str = ""
    cost: str = ""
    sureness: str = ""


def action_table(case: BusinessCase, most_actions: int, most_changes: int) -> Table | None:
    """A row for each action, and under it one for each setting that it changes."""
    ranked = case.ranked_actions()
    shown = ranked[:most_actions]
    if not shown:
        return None
    is_mixed = len({study for study, _ in shown}) > 1
    rows: list[_Row] = []
    main_rows = []
    costed: set[ChoiceKey | None] = set()
    for rank, (study, action) in enumerate(shown, 1):
        result = case.results[study]
        what = f"{rank}. {action.title or action.text}{f' [{study}]' if is_mixed else ''}"
        row = _Row(what)
        if amount := _amount_of(result, action):
            cost = _cost_text(case, action, costed) if study == case.lead_name else BLANK
            worth = result.worth_in_table(amount.per_hour)
            row = row._replace(worth=worth, cost=cost, sureness=_sureness(result, action, amount))
            costed.add(action.choice)
        main_rows.append(len(rows))
        rows += [row, *_change_rows(action, most_changes)]
    whats, starts, ends, worths, costs, surenesses = zip(*rows, strict=True)
    columns = [
        texts("What", whats),
        texts("From", starts),
        texts("To", ends),
        Column(name="Worth" if case.lead.basis else "Worth a year", texts=worths, is_money=True),
        Column(name="Cost", texts=costs, is_money=True),
        texts("How sure", surenesses),
    ]
    further = f"There are {len(ranked)} actions in all." if len(ranked) > len(shown) else ""
    note = f"{case.lead.actions_note} {further}".strip()
    return Table(title=case.lead.actions_title, columns=columns, main_rows=tuple(main_rows), note=note)


def _amount_of(result: Result, action: Action) -> Amount | None:
    """The next step has money of its own, even where the study's figure is withheld or is about the past."""
    if action.is_next_step:
        return result.entry(NEXT_STEP)
    if action.money_per_hour is None:
        return None
    return Amount(action.text, action.money_per_hour, action.money_range)


def _cost_text(case: BusinessCase, action: Action, costed: set[ChoiceKey | None]) -> str:
    if action.choice is None:
        return BLANK
    cost = case.appraisal.cost_text(action.choice)
    if cost is None:
        return "none" if action.choice == "set_points" else "not given"
    if action.choice in costed:
        return "included"
    paid_for = [each for each in case.lead.actions if each.choice == action.choice and each.money_per_hour is not None]
    return f"{cost} for all" if len(paid_for) > 1 and not case.lead.choices else cost


def _sureness(result: Result, action: Action, amount: Amount) -> str:
    if result.verdict is None:
        return VERDICT_TITLES[None]
    if action.is_next_step and result.next_step:
        verdict = result.next_step.verdict
    else:
        verdict = "rough" if action.beyond_the_data else verdict_of_part(amount, result.verdict)
    title = VERDICT_TITLES[verdict]
    if result.is_ideal(action.choice):
        title += " as an ideal"
    if amount.range is None:
        return title
    bounds = result.worth_range(amount.range, named=False).removesuffix(" a year")
    return f"{title}: {bounds}"


def _change_rows(action: Action, most: int) -> Iterator[_Row]:
    """To name one more takes no more room than to count it."""
    changes = action.changes if len(action.changes) <= most + 1 else action.changes[:most]
    for change in changes:
        yield _Row(with_unit(change.name, change.unit), change.start, change.end)
    if unnamed := len(action.changes) - len(changes):
        yield _Row(f"and {unnamed} more")
