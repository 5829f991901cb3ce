"""A draft without its money, for a figure that is withheld. The engineering figures stay."""

from collections.abc import Sequence
from dataclasses import replace

from core.results.blocks import BarChart, Block, Chart, Table, Text
from core.results.draft import Draft
from core.results.ledger import Ledger
from core.sentences import Passage, Prose, money_in, passage


def without_money(draft: Draft) -> Draft:
    sections = [each.model_copy(update={"blocks": _unpriced_blocks(each.blocks)}) for each in draft.sections]
    return replace(
        draft,
        ledger=Ledger(draft.ledger.currency, draft.ledger.hours_per_year),
        range_note="",
        caveats=(),
        choices=(),
        sums=(),
        dearest_limit=None,
        findings=[finding for finding in draft.findings if not money_in(finding)],
        highlights=[line for line in draft.highlights if not money_in(line)],
        warnings=list(filter(None, map(_unpriced_sentences, draft.warnings))),
        chart=None,  # it shows the money, or the proposal that the money stands on
        sections=[section for section in sections if section.blocks],
    )


def _unpriced_sentences(prose: Prose) -> Passage:
    return passage(*(sentence for sentence in passage(prose).sentences if not money_in(sentence)))


def _unpriced_blocks(blocks: Sequence[Block]) -> list[Block]:
    return [block for block in map(_unpriced_block, blocks) if block]


def _unpriced_block(block: Block) -> Block | None:
    if isinstance(block, Text):
        text = _unpriced_sentences(block.text)
        return block.model_copy(update={"text": text}) if text else None
    if isinstance(block, Chart | BarChart) and block.is_money:
        return None
    block = block.model_copy(update={"note": _unpriced_sentences(block.note)})
    return _unpriced_table(block) if isinstance(block, Table) else block


def _unpriced_table(table: Table) -> Table | None:
    """None where all its numbers were money."""
    kept = [column for column in table.columns if not column.is_money]
    if len(kept) == len(table.columns):
        return table
    has_numbers = any(column.numbers is not None for column in kept[1:])
    return table.model_copy(update={"columns": kept}) if has_numbers else None
