"""How the page's width is shared among a table's columns, in the PDF and in Word alike."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise, zip_longest
from typing import NamedTuple

from core.results.blocks import Column, Table
from gui.report.styles import CELL, CELL_HEAD, Style, words_of

CELL_PADDING = 5
MOST_ROWS = 400
# Chosen by eye, in pixels. A letter is about 5 wide.
_BRIEF = 175  # such as "Rough: $120,000 to $1,700,000", which reads badly on two lines
_PROSE = 270  # a wider text is a sentence, and is expected to wrap
_PROSE_WIDTHS = (130, 190, 250)  # cramped, fair and comfortable
_LONGEST_WORD = 150
_BRIEF_HEADING = 80
_LONGEST_HEADING = 110
_MOST_STRETCH = 1.8  # beyond it the eye loses the row between two columns
_FOLDED_ROWS = 12
_GUTTER = Column(name="")
_GUTTER_WIDTH = 20
_FIGURE = re.compile(r"[-+\u2212]?[\d,]*\.?\d+(?: ?%)?|\u2013|")
_DETAIL_INDENT = 12
_INSET = 10
_BOLD_WIDENING = 1.07


@dataclass(frozen=True)
class Row:
    """A row that `spans` has only its first text, which then takes the table's whole width."""

    texts: Sequence[str]
    style: Style
    is_heading: bool = False
    indent: float = 0.0
    is_ruled: bool = True
    spans: bool = False


@dataclass(frozen=True)
class Part:
    """As many of a table's columns as stand side by side, with the texts of each row."""

    title: str
    columns: Sequence[Column]
    widths: Sequence[float]
    rows: Sequence[Row]

    @property
    def heading(self) -> Row:
        return Row([column.heading for column in self.columns], CELL_HEAD, is_heading=True)

    @cached_property
    def flush_right(self) -> list[bool]:
        return [_holds_figures(column) for column in self.columns]

    @property
    def ruled(self) -> list[bool]:
        return [column is not _GUTTER for column in self.columns]

    def indents(self, row: Row) -> list[float]:
        return [row.indent, *_insets(self.flush_right)[1:]]


def _insets(flush_right: Sequence[bool]) -> list[float]:
    """Text that follows figures keeps its distance, or the two columns would read as one."""
    return [0, *(_INSET if before and not own else 0 for before, own in pairwise(flush_right))]


class _Claims(NamedTuple):
    """The widths that a column asks for. Every column gets one claim before any gets the next."""

    least: float
    short_on_two_lines: float
    brief_on_one_line: float
    prose_on_one_line: float
    all_on_one_line: float


def parts_of(table: Table, width: float) -> list[Part]:
    """A table too wide for the page is split by columns, each part repeating the first."""
    rows = range(min(table.rows, MOST_ROWS))
    cells = [[column.shown(row) for row in rows] for column in table.columns]
    insets = _insets([_holds_figures(column) for column in table.columns])
    claims = list(map(_claims, table.columns, cells, insets))
    if folded := _folded(table, cells, [claim.all_on_one_line for claim in claims], width):
        return [folded]
    if table.main_rows:
        claims = _with_room_for_bold(claims)
    groups = [[0]]
    for index in range(1, len(claims)):
        needed = sum(claims[member].least for member in [*groups[-1], index])
        if needed > width and len(groups[-1]) > 1:
            groups.append([0])
        groups[-1].append(index)
    return [
        Part(
            title=table.title if group is groups[0] else f"{table.title} (continued)",
            columns=[table.columns[index] for index in group],
            widths=_shared([claims[index] for index in group], width),
            rows=[_row(table, row, [cells[index][row] for index in group]) for row in rows],
        )
        for group in groups
    ]


def _holds_figures(column: Column) -> bool:
    """Some are texts, because each was rounded in its own way."""
    if column.numbers is not None:
        return not column.clock
    return column.is_money or all(map(_FIGURE.fullmatch, column.texts))


def _folded(table: Table, cells: Sequence[Sequence[str]], widths: Sequence[float], width: float) -> Part | None:
    """A long, narrow table of figures, such as a test's plan, is cut into pieces that stand side by side."""
    pieces = -(-table.rows // _FOLDED_ROWS)
    room = (width - _GUTTER_WIDTH * (pieces - 1)) / max(pieces, 1)
    if pieces < 2 or sum(widths) > room or not all(column.clock or _holds_figures(column) for column in table.columns):
        return None
    length = -(-table.rows // pieces)
    stretch = min(room / sum(widths), _MOST_STRETCH)
    texts: list[Sequence[str]] = []
    for first in range(0, pieces * length, length):
        texts += [*(column[first : first + length] for column in cells), []]
    return Part(
        title=table.title,
        columns=([*table.columns, _GUTTER] * pieces)[:-1],
        widths=([*(stretch * each for each in widths), _GUTTER_WIDTH] * pieces)[:-1],
        rows=[Row(row, CELL) for row in zip_longest(*texts[:-1], fillvalue="")],
    )


def _row(table: Table, index: int, texts: Sequence[str]) -> Row:
    """A main row and its details are one group, with a rule under its last row."""
    if not table.main_rows:
        return Row(texts, CELL)
    ends_group = index + 1 in (*table.main_rows, table.rows)
    if index not in table.main_rows:
        return Row(texts, CELL, indent=_DETAIL_INDENT, is_ruled=ends_group)
    has_figures = any(texts[1:])
    return Row(texts, CELL_HEAD if has_figures else CELL, is_ruled=ends_group, spans=not has_figures)


def _with_room_for_bold(claims: Sequence[_Claims]) -> list[_Claims]:
    return [_Claims(*(_BOLD_WIDENING * width for width in column)) for column in claims]


def note_under(table: Table) -> str:
    omitted = f"The first {MOST_ROWS} of {table.rows:,} rows are shown." if table.rows > MOST_ROWS else ""
    return f"{table.note} {omitted}".strip()


def _claims(column: Column, texts: Sequence[str], inset: float) -> _Claims:
    distinct = set(texts)
    whole = max(map(CELL.width_of, distinct), default=0.0)
    if column.numbers is not None:
        widths = [whole] * 5
    elif whole > _PROSE:
        widths = [*_PROSE_WIDTHS, whole, whole]
    else:
        halved = max(map(_on_two_lines, distinct), default=0.0)
        unless_long = whole if whole <= _BRIEF else halved
        widths = [min(halved, _LONGEST_WORD), halved, unless_long, unless_long, whole]
    heading_word = max(map(CELL_HEAD.width_of, words_of(column.heading)))
    heading = CELL_HEAD.width_of(column.heading)
    unless_long = heading if heading <= _BRIEF_HEADING else heading_word
    for_heading = [heading_word, heading_word, unless_long, unless_long, heading]
    widths = [max(width, min(wanted, _LONGEST_HEADING)) for width, wanted in zip(widths, for_heading, strict=True)]
    return _Claims(*(width + inset + 2 * CELL_PADDING + 1 for width in widths))


def _on_two_lines(text: str) -> float:
    """The least width at which a text takes two lines, or as many as it has already."""
    if "\n" in text:
        return CELL.width_of(text)
    words = words_of(text)
    breaks = (f"{' '.join(words[:count])}\n{' '.join(words[count:])}" for count in range(len(words)))
    return min(map(CELL.width_of, breaks))


def _shared(claims: Sequence[_Claims], width: float) -> list[float]:
    """The last claim that can be met in full, and the same share of the next one for every column."""
    stages: list[Sequence[float]] = list(zip(*claims, strict=True))
    for met, wanted in pairwise(stages):
        if sum(met) <= width < sum(wanted):
            share = (width - sum(met)) / (sum(wanted) - sum(met))
            return [low + share * (high - low) for low, high in zip(met, wanted, strict=True)]
    nearest = stages[0] if width < sum(stages[0]) else stages[-1]
    return [claim * min(width / sum(nearest), _MOST_STRETCH) for claim in nearest]
