"""Text, tables and charts as strips that stack into pages. Nothing here reads markup."""

from collections.abc import Sequence
from dataclasses import replace

from PySide6.QtCore import QRectF
from PySide6.QtGui import QPainter

from core.results.blocks import BarChart, Block, Chart, Matrix, Table, Text
from gui.charts.drawing import height_of
from gui.charts.matrix import paint_cell, paint_time_axis
from gui.charts.output import paint_chart
from gui.report.columns import CELL_PADDING, Part, Row, note_under, parts_of
from gui.report.strips import Strip, draw_lines, draw_rule, gap, height_of_all
from gui.report.styles import (
    BODY,
    CELL,
    CELL_HEAD,
    HEADING,
    MARKER_INDENT,
    NOTE,
    PARAGRAPH_GAP,
    SUBHEADING,
    Style,
    wrapped,
)
from gui.theme import LIGHT

ROW_PADDING = 6
UNRULED_PADDING = 1
_TALLEST_CHART = 780
_MATRIX_COLUMNS = 5
_SHORT_TABLE = 0.3  # of a page: it stays whole

Charts = list[Chart | BarChart]


def side_by_side(blocks: Sequence[Block]) -> list[Text | Table | Matrix | Charts]:
    """The blocks from top to bottom. Two small charts in a row share the page's width."""
    rows: list[Text | Table | Matrix | Charts] = []
    for block in blocks:
        last = rows[-1] if rows else None
        if _is_small(block) and isinstance(last, list) and len(last) == 1 and _is_small(last[0]):
            rows[-1] = [last[0], block]  # type: ignore[list-item]
        else:
            rows.append([block] if isinstance(block, Chart | BarChart) else block)
    return rows


def _is_small(block: Block) -> bool:
    return isinstance(block, Chart) and block.small


def note_under_charts(charts: Charts) -> str:
    return " ".join(dict.fromkeys(str(chart.note) for chart in charts)).strip()


class Typesetter:
    """Makes strips of one width, for pages of one height."""

    def __init__(self, width: float, height: float) -> None:
        self.width, self.height = width, height

    def paragraph(self, text: str, style: Style = BODY, marker: str = "", aside: str = "") -> list[Strip]:
        """`marker` hangs at the left, as a bullet does; `aside` stands in bold at the right."""
        indent, strong = MARKER_INDENT * bool(marker), replace(style, bold=True)
        lines = wrapped(text, style, self.width - indent - max(strong.width_of(aside) + 16, 130) * bool(aside))

        def strip(index: int) -> Strip:
            def paint(painter: QPainter) -> None:
                if index == 0 and marker:
                    draw_lines(painter, [marker], strong, 2, 0)
                draw_lines(painter, [lines[index]], style, indent, 0)
                if index == 0 and aside:
                    draw_lines(painter, [aside], strong, self.width, 0, right=True)

            return Strip(style.leading, paint, keep_with_next=index < len(lines) - 1 and len(lines) < 8)

        return [*map(strip, range(len(lines))), gap(PARAGRAPH_GAP)] if text else []

    def heading(self, text: str, style: Style = HEADING) -> list[Strip]:
        return [replace(strip, introduces=True) for strip in [gap(style.space_above), *self.paragraph(text, style)]]

    def blocks(self, blocks: Sequence[Block]) -> list[Strip]:
        strips: list[Strip] = []
        for row in side_by_side(blocks):
            if isinstance(row, Text):
                strips += self.heading(row.title, SUBHEADING) + self.paragraph(str(row.text), CELL)
            elif isinstance(row, Table):
                strips += self.table(row)
            elif isinstance(row, Matrix):
                strips += self.matrix(row)
            else:
                strips += self.charts(row)
        return strips

    def charts(self, charts: Charts, tallest: int | None = None) -> list[Strip]:
        notes = self.paragraph(note_under_charts(charts), NOTE)
        return [replace(self.drawing(charts, tallest), keep_with_next=bool(notes)), *notes]

    def drawing(self, charts: Charts, tallest: int | None = None) -> Strip:
        """A chart that is held to a height has the page's width, even if it is a small one."""
        width = self.width / 2 if _is_small(charts[0]) and tallest is None else self.width
        height = min(max(height_of(chart, width) for chart in charts), tallest or _TALLEST_CHART)

        def paint(painter: QPainter) -> None:
            for index, chart in enumerate(charts):
                paint_chart(painter, chart, QRectF(index * width, 6, width, height))

        return Strip(height + 10, paint)

    def matrix(self, matrix: Matrix) -> list[Strip]:
        strips = []
        for title, curves in self.matrix_parts(matrix):
            strips += self.heading(title, SUBHEADING) + curves
        strips[-1] = replace(strips[-1], keep_with_next=bool(matrix.note))
        return [*strips, *self.paragraph(str(matrix.note), NOTE)]

    def matrix_parts(self, matrix: Matrix) -> list[tuple[str, list[Strip]]]:
        """A matrix too wide for the page is split by columns. Each part has a title."""
        count = -(-len(matrix.columns) // _MATRIX_COLUMNS)
        across = -(-len(matrix.columns) // count)
        parts = []
        for first in range(0, len(matrix.columns), across):
            title = f"{matrix.title} (continued)" if first else matrix.title
            parts.append((title, self._matrix_part(matrix, matrix.columns[first : first + across], across)))
        return parts

    def _matrix_part(self, matrix: Matrix, columns: Sequence[str], across: int) -> list[Strip]:
        margin = min(max(map(CELL_HEAD.width_of, matrix.rows)) + 10, 100)
        width = min((self.width - margin) / across, 260)
        heads, height = [wrapped(name, CELL_HEAD, width - 8) for name in columns], min(0.72 * width, 125)

        def paint_heads(painter: QPainter) -> None:
            for index, lines in enumerate(heads):
                draw_lines(painter, lines, CELL_HEAD, margin + index * width + 4, 0)

        def row_strip(row: str) -> Strip:
            def paint(painter: QPainter) -> None:
                draw_lines(painter, wrapped(row, CELL_HEAD, margin - 6), CELL_HEAD, 0, 4)
                for index, column in enumerate(columns):
                    frame = QRectF(margin + index * width, 0, width, height)
                    paint_cell(painter, frame, matrix.cell(row, column), matrix.end, LIGHT)

            return Strip(height, paint, keep_with_next=len(matrix.rows) <= 5 or row == matrix.rows[-1], header=header)

        def paint_axes(painter: QPainter) -> None:
            for index in range(len(columns)):
                paint_time_axis(painter, QRectF(margin + index * width, 0, width, 16), matrix, LIGHT)

        header = Strip(max(map(len, heads)) * CELL_HEAD.leading + 4, paint_heads, introduces=True)
        return [header, *map(row_strip, matrix.rows), Strip(22, paint_axes)]

    def table(self, table: Table) -> list[Strip]:
        strips = []
        for part in parts_of(table, self.width):
            header = replace(self.table_row(part, part.heading), introduces=True)
            strips += [*self.heading(part.title, SUBHEADING), header]
            strips += [replace(row, header=header) for row in self.table_body(part)]
        note = self.paragraph(note_under(table), NOTE)
        strips[-1] = replace(strips[-1], keep_with_next=bool(note))
        return [*strips, gap(PARAGRAPH_GAP, keep_with_next=bool(note)), *note]

    def table_body(self, part: Part) -> list[Strip]:
        """A short table stays whole; a long one leaves no single row behind."""
        rows = [self.table_row(part, row) for row in part.rows]
        is_short = height_of_all(rows) <= _SHORT_TABLE * self.height
        for index in range(len(rows) - 1):
            is_bound = is_short or index in (0, len(rows) - 2) or not part.rows[index].is_ruled
            rows[index] = replace(rows[index], keep_with_next=is_bound)
        return rows

    def table_row(self, part: Part, row: Row) -> Strip:
        style = row.style
        indents = part.indents(row)
        rooms = [width - indent - 2 * CELL_PADDING + 0.5 for width, indent in zip(part.widths, indents, strict=True)]
        rooms[0] += sum(part.widths[1:]) if row.spans else 0
        cells = [wrapped(text, style, room) for text, room in zip(row.texts, rooms, strict=True)]
        height = max(map(len, cells)) * style.leading + (ROW_PADDING if row.is_ruled else UNRULED_PADDING)

        def paint(painter: QPainter) -> None:
            left = 0.0
            for index, (lines, width, right) in enumerate(zip(cells, part.widths, part.flush_right, strict=True)):
                x = left + width - CELL_PADDING if right else left + CELL_PADDING + indents[index]
                y = height - len(lines) * style.leading - 4 if row.is_heading else 2
                draw_lines(painter, lines, style, x, y, right)
                if part.ruled[index] and row.is_ruled:
                    draw_rule(painter, height, width, LIGHT.ink if row.is_heading else LIGHT.line, left)
                left += width

        return Strip(height, paint)
