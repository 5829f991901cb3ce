"""Each of a report's elements in Word, at the sizes that the PDF gives it."""

import io
from collections.abc import Sequence
from itertools import compress
from pathlib import Path
from typing import Any

from docx.enum.table import WD_CELL_VERTICAL_ALIGNMENT
from docx.enum.text import WD_ALIGN_PARAGRAPH, WD_LINE_SPACING, WD_TAB_ALIGNMENT, WD_TAB_LEADER
from PySide6.QtCore import QBuffer, QSizeF
from PySide6.QtGui import QImage, QPageSize, QPainter

from core.files import written_aside
from core.results.blocks import Matrix, Table, Text
from core.results.result import VERDICT_TITLES, Result
from gui.charts.output import picture_of
from gui.report import panels
from gui.report.columns import CELL_PADDING, Part, Row, note_under, parts_of
from gui.report.elements import (
    Blocks,
    Contents,
    Heading,
    KeyFigures,
    Masthead,
    NewPage,
    Paragraph,
    Picture,
    Signatures,
    Verdict,
)
from gui.report.layout import Layout
from gui.report.strips import Strip, height_of_all, paginated
from gui.report.styles import PARAGRAPH_GAP
from gui.report.typesetting import ROW_PADDING, UNRULED_PADDING, Charts, note_under_charts, side_by_side
from gui.report.word import markup
from gui.report.word.markup import Margins, clean, length
from gui.report.word.template import TONE_NAMES, add_footer, blank_document, points
from gui.theme import LIGHT

# A ruled row is as high as in the PDF, with its rule. Without the bottom margin it is as high as an unruled one.
_CELL_MARGINS = Margins(CELL_PADDING, UNRULED_PADDING, ROW_PADDING - UNRULED_PADDING - 0.7)
_NO_MARGINS = Margins(0, 0, 0)
_HEADINGS_ROOM = 120  # above a picture that would fill a page


def write_word(layout: Layout, title: str, footer: str, paper: QPageSize, path: Path) -> None:
    document = blank_document(title, paper)
    add_footer(document, footer, layout.setter.width, len(layout.pages))
    writer = _Writer(document, layout)
    for place in range(len(layout.elements)):
        writer.add(place)
    with written_aside(path) as scratch:
        document.save(str(scratch))


class _Writer:
    def __init__(self, document: Any, layout: Layout) -> None:
        self._document, self._layout = document, layout
        self._setter = layout.setter
        self._width = layout.setter.width
        # python-docx searches every style each time that it is given one by name.
        self._style_ids = {style.name: style.style_id for style in document.styles}
        self._lists: dict[str, int] = {}  # by the marker that would continue each
        self._page_ends = False

    def add(self, place: int) -> None:
        match element := self._layout.elements[place]:
            case Masthead():
                self._masthead(element)
            case Heading(text, major) if text:
                self._page_ends |= element.starts_page
                markup.bookmark(self._paragraph(text, "Heading 1" if major else "Heading 2"), place)
            case Paragraph(text) if text:
                self._prose(element)
            case Verdict(result):
                self._verdict(result)
            case KeyFigures(figures):
                self._key_figures(figures)
            case Blocks(blocks):
                for row in side_by_side(blocks):
                    self._block(row)
            case Picture(chart, height):
                self._charts([chart], height)
            case NewPage():
                self._page_ends = True
            case Contents():
                self._contents(self._layout.entries_after(place))
            case Signatures(roles) if roles:
                self._signatures(roles)

    def _fill(self, paragraph: Any, text: str, style: str, keep_with_next: bool = False) -> Any:
        paragraph._p.style = self._style_ids[style]
        if text:
            paragraph.add_run(clean(text))
        if keep_with_next:
            paragraph.paragraph_format.keep_with_next = True
        return paragraph

    def _paragraph(self, text: str, style: str, keep_with_next: bool = False) -> Any:
        paragraph = self._fill(self._document.add_paragraph(), text, style, keep_with_next)
        if self._page_ends:
            paragraph.paragraph_format.page_break_before = True
            paragraph.paragraph_format.space_before = 0  # no page of the PDF begins with a gap
            self._page_ends = False
        return paragraph

    def _gap(self, height: float, keep_with_next: bool = False) -> Any:
        """A table has no space of its own below it, and would join the next one."""
        paragraph = self._paragraph("", "Picture", keep_with_next)
        paragraph.paragraph_format.line_spacing = length(height)
        paragraph.paragraph_format.line_spacing_rule = WD_LINE_SPACING.EXACTLY
        return paragraph

    def _grid(self, widths: Sequence[float], padding: Margins = _NO_MARGINS) -> Any:
        if self._page_ends:
            self._gap(1)
        return markup.new_table(self._document, widths, padding)

    def _boxes(self, count: int, between: float, padding: Margins = _NO_MARGINS, may_break: bool = False) -> list[Any]:
        """Cells of one width, side by side, with empty ones between them."""
        widths = [panels.each_of(count, self._width, between), between] * count
        grid = self._grid(widths[:-1], padding)
        cells = (grid.add_row() if may_break else markup.new_row(grid)).cells
        for empty in cells[1::2]:
            markup.pad_cell(empty, left=0, right=0)  # or Word would widen it
        return list(cells[::2])

    def _masthead(self, head: Masthead) -> None:
        logo = QImage.fromData(head.logo)
        if logo.isNull():
            self._paragraph(head.title, "Title")
            self._paragraph(head.byline, "Subtitle")
        else:
            words, corner = markup.new_row(self._grid([self._width - panels.LOGO_COLUMN, panels.LOGO_COLUMN])).cells
            self._fill(words.paragraphs[0], head.title, "Title")
            self._fill(words.add_paragraph(), head.byline, "Subtitle")
            paragraph = self._fill(corner.paragraphs[0], "", "Picture")
            paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT
            _add_picture(paragraph, logo, panels.logo_size(logo).width(), "Logo")
        rule = self._gap(3)
        rule.paragraph_format.space_after = length(10)
        markup.rule_paragraph(rule, "bottom", LIGHT.accent)

    def _prose(self, prose: Paragraph) -> None:
        paragraph = self._paragraph(prose.text, TONE_NAMES[prose.tone])
        if prose.marker:
            markup.enlist(paragraph, self._list_of(prose.marker))
        if prose.aside:
            paragraph.add_run(clean(f" ({prose.aside})")).bold = True

    def _list_of(self, marker: str) -> int:
        """A number continues the list whose last number came before it. Any other begins a list."""
        number = self._lists.pop(marker, None) or markup.new_list(self._document, marker)
        count = marker.rstrip(".)")
        following = f"{int(count) + 1}{marker[len(count) :]}" if count.isdecimal() else marker
        self._lists[following] = number
        return number

    def _verdict(self, result: Result) -> None:
        width = panels.badge_width(result) + 2
        badge, meaning = markup.new_row(
            self._grid([width, self._width - width], Margins(panels.BADGE_PADDING, 2, 3))
        ).cells
        markup.shade_cell(badge, LIGHT.of_grade(result.verdict).name())
        self._fill(badge.paragraphs[0], VERDICT_TITLES[result.verdict], "Verdict", keep_with_next=True)
        self._fill(meaning.paragraphs[0], result.verdict_meaning, "Remark", keep_with_next=True)
        self._gap(8, keep_with_next=True)

    def _key_figures(self, figures: Sequence[tuple[str, str, str]]) -> None:
        _, large, _ = panels.figure_styles(figures, panels.each_of(len(figures), self._width, panels.BOX_GAP))
        boxes = self._boxes(len(figures), panels.BOX_GAP, Margins(panels.BOX_PADDING, 8, 10))
        for box, (label, figure, remark) in zip(boxes, figures, strict=True):
            markup.shade_cell(box, LIGHT.tint)
            self._fill(box.paragraphs[0], label, "Label")
            paragraph = self._fill(box.add_paragraph(), "", "Key Figure")
            paragraph.add_run(clean(figure)).font.size = points(large)
            paragraph.paragraph_format.line_spacing = length(large.leading)
            paragraph.paragraph_format.line_spacing_rule = WD_LINE_SPACING.EXACTLY
            if remark:
                self._fill(box.add_paragraph(), remark, "Remark")
        self._gap(panels.BOX_GAP)

    def _contents(self, entries: Sequence[panels.Entry]) -> None:
        columns = panels.in_columns(entries)
        width = panels.each_of(len(columns), self._width, panels.COLUMN_GAP)
        for cell, column in zip(self._boxes(len(columns), panels.COLUMN_GAP, may_break=True), columns, strict=True):
            for entry in column:
                paragraph = cell.paragraphs[0] if entry is column[0] else cell.add_paragraph()
                self._fill(paragraph, "", "toc 1" if entry.heading.major else "toc 2")
                shape = paragraph.paragraph_format
                shape.left_indent = length(entry.indent)
                shape.tab_stops.add_tab_stop(length(width - 1), WD_TAB_ALIGNMENT.RIGHT, WD_TAB_LEADER.DOTS)
                markup.add_link(paragraph, entry.text_within(width), entry.place, entry.page)
        self._gap(6)

    def _signatures(self, roles: Sequence[str]) -> None:
        width = panels.each_of(len(roles), self._width, panels.COLUMN_GAP)
        for cell, role in zip(self._boxes(len(roles), panels.COLUMN_GAP), roles, strict=True):
            title = self._fill(cell.paragraphs[0], role, "Table Heading")
            title.paragraph_format.space_before = length(4)
            title.paragraph_format.space_after = length(panels.SIGNING_HEIGHT - 2)
            fields = self._fill(cell.add_paragraph(), "\t".join(panels.SIGNATURE_FIELDS), "Label")
            left = 0.0
            for share in list(panels.SIGNATURE_FIELDS.values())[:-1]:
                left += share * width
                fields.paragraph_format.tab_stops.add_tab_stop(length(left))
            markup.rule_paragraph(fields, "top", LIGHT.faint)
        self._gap(1)

    def _block(self, block: Text | Table | Matrix | Charts) -> None:
        if isinstance(block, Text):
            self._subheading(block.title)
            self._paragraph(str(block.text), "Fine Print")
        elif isinstance(block, Table):
            self._table(block)
        elif isinstance(block, Matrix):
            self._matrix(block)
        else:
            self._charts(block)

    def _subheading(self, title: str) -> None:
        if title:
            self._paragraph(title, "Heading 3")
        else:
            self._gap(8, keep_with_next=True)

    def _note(self, note: str) -> None:
        if note:
            self._paragraph(note, "Caption")

    def _table(self, table: Table) -> None:
        note = note_under(table)
        parts = parts_of(table, self._width)
        for part in parts:
            self._subheading(part.title)
            self._table_part(part, has_note=bool(note) and part is parts[-1])
        self._note(note)

    def _table_part(self, part: Part, has_note: bool) -> None:
        grid = self._grid(part.widths, _CELL_MARGINS)
        for cell in self._row(markup.new_row(grid, repeats=True), part, part.heading, keep_with_next=True):
            markup.rule_cell(cell, "bottom", LIGHT.ink)
            cell.vertical_alignment = WD_CELL_VERTICAL_ALIGNMENT.BOTTOM
        for row, strip in zip(part.rows, self._setter.table_body(part), strict=True):
            keep = strip.keep_with_next or (has_note and row is part.rows[-1])
            for cell in self._row(markup.new_row(grid), part, row, keep):
                markup.rule_cell(cell, "bottom", LIGHT.line)
        self._gap(PARAGRAPH_GAP if has_note else 1, keep_with_next=has_note)

    def _row(self, grid_row: Any, part: Part, row: Row, keep_with_next: bool) -> list[Any]:
        """Returns the cells that have a rule below them."""
        cells = list(grid_row.cells)
        if row.spans:
            cells = [cells[0].merge(cells[-1])]
        style = "Table Heading" if row.style.bold else "Table Text"
        for cell, text, right, indent in zip(cells, row.texts, part.flush_right, part.indents(row), strict=False):
            paragraph = self._fill(cell.paragraphs[0], text, style, keep_with_next)
            if right:
                paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT
            if indent:
                paragraph.paragraph_format.left_indent = length(indent)
            if not row.is_ruled:
                markup.pad_cell(cell, bottom=0)
        return list(compress(cells, part.ruled)) if row.is_ruled else []

    def _charts(self, charts: Charts, tallest: int | None = None) -> None:
        note = note_under_charts(charts)
        titles = "; ".join(chart.title for chart in charts)
        self._drawing([self._setter.drawing(charts, tallest)], titles, keep_with_next=bool(note))
        self._note(note)

    def _matrix(self, matrix: Matrix) -> None:
        for title, strips in self._setter.matrix_parts(matrix):
            self._subheading(title)
            for page in paginated(strips, self._setter.height - _HEADINGS_ROOM):
                self._drawing(page, title, keep_with_next=False)
        self._note(str(matrix.note))

    def _drawing(self, strips: Sequence[Strip], description: str, keep_with_next: bool) -> None:
        def paint(painter: QPainter) -> None:
            for strip in strips:
                if strip.paint:
                    strip.paint(painter)
                painter.translate(0, strip.height)

        image = picture_of(QSizeF(self._width, height_of_all(strips)), paint)
        _add_picture(self._paragraph("", "Picture", keep_with_next), image, self._width - 1, description)


def _add_picture(paragraph: Any, image: QImage, width: float, description: str) -> None:
    buffer = QBuffer()
    buffer.open(QBuffer.OpenModeFlag.WriteOnly)
    image.save(buffer, "PNG")  # type: ignore[call-overload]
    picture = paragraph.add_run().add_picture(io.BytesIO(buffer.data().data()), length(width))
    picture._inline.docPr.set("descr", clean(description))
    for side in ("distT", "distB", "distL", "distR"):
        picture._inline.set(side, "0")  # or LibreOffice leaves 3 mm beside it
