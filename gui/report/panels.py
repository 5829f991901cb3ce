"""The parts of a page that are neither running text nor a study's blocks.

Each is measured here once, and then either painted or, from the same measures, built in Word.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from PySide6.QtCore import QRectF, QSizeF, Qt
from PySide6.QtGui import QColor, QFontMetricsF, QImage, QPainter

from core.results.result import VERDICT_TITLES, Result
from gui.report.elements import Heading, Masthead
from gui.report.strips import Strip, draw_lines, draw_rule, gap
from gui.report.styles import BADGE, CELL_HEAD, NOTE, SMALL, SUBHEADING, TITLE, Style, wrapped
from gui.report.typesetting import Typesetter
from gui.theme import LIGHT

LOGO_COLUMN = 165
BADGE_HEIGHT, BADGE_PADDING = 22, 10
BOX_GAP, BOX_PADDING = 10, 12
COLUMN_GAP = 24
CONTENTS_INDENT = 14
SIGNING_HEIGHT = 20
SIGNATURE_FIELDS = {"Name": 0.38, "Signature": 0.4, "Date": 0.22}  # shares of a role's width
_LONGEST_SINGLE_COLUMN = 14  # entries of the contents
_PAGE_NUMBER_ROOM = 30


def logo_size(logo: QImage) -> QSizeF:
    return logo.size().toSizeF().scaled(150, 48, Qt.AspectRatioMode.KeepAspectRatio)


def masthead(head: Masthead, setter: Typesetter) -> list[Strip]:
    logo = QImage.fromData(head.logo)
    size = logo_size(logo)
    beside_logo = setter if logo.isNull() else Typesetter(setter.width - LOGO_COLUMN, setter.height)

    def paint_logo(painter: QPainter) -> None:
        if not logo.isNull():
            painter.drawImage(QRectF(setter.width - size.width(), 0, size.width(), size.height()), logo)

    return [
        Strip(0, paint_logo),
        *beside_logo.paragraph(head.title, TITLE),
        *beside_logo.paragraph(head.byline, NOTE),
        Strip(14, lambda painter: draw_rule(painter, 3, setter.width, LIGHT.accent)),
    ]


def badge_width(result: Result) -> float:
    return BADGE.width_of(VERDICT_TITLES[result.verdict]) + 2 * BADGE_PADDING


def verdict(result: Result, width: float) -> Strip:
    """A coloured label with its meaning beside it."""
    badge = badge_width(result)
    meaning = wrapped(result.verdict_meaning, SMALL, width - badge - BADGE_PADDING)

    def paint(painter: QPainter) -> None:
        painter.fillRect(QRectF(0, 0, badge, BADGE_HEIGHT), LIGHT.of_grade(result.verdict))
        draw_lines(painter, [VERDICT_TITLES[result.verdict]], BADGE, BADGE_PADDING, 3)
        draw_lines(painter, meaning, SMALL, badge + BADGE_PADDING, 3)

    return Strip(BADGE_HEIGHT + 8 + (len(meaning) - 1) * SMALL.leading, paint, keep_with_next=True)


def each_of(count: int, width: float, between: float) -> float:
    """The width of each of so many things side by side."""
    return (width - between * (count - 1)) / count


def figure_styles(figures: Sequence[tuple[str, str, str]], box_width: float) -> tuple[Style, Style, Style]:
    """Of the label, the figure and the remark. The figures are as large as the widest allows."""
    room = box_width - 2 * BOX_PADDING
    for pixels in range(25, 10, -1):
        style = Style(pixels, bold=True, colour=LIGHT.accent)
        if all(style.width_of(figure) < room for _, figure, _ in figures):
            break
    return NOTE, style, SMALL


def key_figures(figures: Sequence[tuple[str, str, str]], width: float) -> Strip:
    """Boxes of (label, figure, remark), side by side."""
    box_width = each_of(len(figures), width, BOX_GAP)
    texts = []
    top = 8.0
    for style, across in zip(figure_styles(figures, box_width), zip(*figures, strict=True), strict=True):
        boxes = [wrapped(text, style, box_width - 2 * BOX_PADDING) for text in across]
        texts.append((style, top, boxes))
        if any(across):
            top += max(map(len, boxes)) * style.leading
    height = top + 10

    def paint(painter: QPainter) -> None:
        for index in range(len(figures)):
            left = index * (box_width + BOX_GAP)
            painter.fillRect(QRectF(left, 0, box_width, height), QColor(LIGHT.tint))
            for style, y, boxes in texts:
                draw_lines(painter, boxes[index], style, left + BOX_PADDING, y)

    return Strip(height + BOX_GAP, paint)


def signatures(roles: Sequence[str], width: float) -> list[Strip]:
    """Each role has a line to write on, with its name above and what to write below."""
    if not roles:
        return []
    role_width = each_of(len(roles), width, COLUMN_GAP)
    titles = [wrapped(role, CELL_HEAD, role_width) for role in roles]
    line = 4 + max(map(len, titles)) * CELL_HEAD.leading + SIGNING_HEIGHT

    def paint(painter: QPainter) -> None:
        for index, title in enumerate(titles):
            left = index * (role_width + COLUMN_GAP)
            draw_lines(painter, title, CELL_HEAD, left, 4)
            draw_rule(painter, line, role_width, LIGHT.faint, left)
            for field, share in SIGNATURE_FIELDS.items():
                draw_lines(painter, [field], NOTE, left, line)
                left += share * role_width

    return [Strip(line + NOTE.leading, paint)]


@dataclass(frozen=True)
class Entry:
    """A line of the contents. `place` is the heading's index among the report's elements."""

    heading: Heading
    place: int
    page: int

    @property
    def style(self) -> Style:
        return SUBHEADING if self.heading.major else SMALL

    @property
    def indent(self) -> int:
        return 0 if self.heading.major else CONTENTS_INDENT

    def text_within(self, width: float) -> str:
        room = width - self.indent - _PAGE_NUMBER_ROOM
        text = " ".join(self.heading.text.split())
        return QFontMetricsF(self.style.font).elidedText(text, Qt.TextElideMode.ElideRight, room)


def in_columns(entries: Sequence[Entry]) -> list[Sequence[Entry]]:
    """One column, or two if the list is long. A major heading does not end the first."""
    if len(entries) <= _LONGEST_SINGLE_COLUMN:
        return [entries]
    half = -(-len(entries) // 2)
    if entries[half - 1].heading.major and not entries[half].heading.major:
        half -= 1
    return [entries[:half], entries[half:]]


def contents(entries: Sequence[Entry], width: float) -> list[Strip]:
    columns = in_columns(entries)
    column_width = each_of(len(columns), width, COLUMN_GAP)

    def paint(row: int, painter: QPainter) -> None:
        for index, column in enumerate(columns):
            if row < len(column):
                _paint_entry(painter, column[row], index * (column_width + COLUMN_GAP), column_width)

    rows = [Strip(SMALL.leading + 2, partial(paint, row)) for row in range(max(map(len, columns)))]
    return [*rows, gap(6)] if rows else []


def _paint_entry(painter: QPainter, entry: Entry, left: float, width: float) -> None:
    text, page = entry.text_within(width), str(entry.page)
    draw_lines(painter, [text], entry.style, left + entry.indent, 0)
    dots_end = width - _PAGE_NUMBER_ROOM + 12
    dots_room = dots_end - entry.indent - entry.style.width_of(text) - 3
    draw_lines(painter, [" ." * int(dots_room / NOTE.width_of(" ."))], NOTE, left + dots_end, 1, right=True)
    draw_lines(painter, [page], entry.style, left + width, 0, right=True)
