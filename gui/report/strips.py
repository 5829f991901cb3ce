"""A strip is a line of text, a table's row or a chart, across the page. Strips stack into pages."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QColor, QPainter, QPen

from gui.report.styles import Style
from gui.theme import LIGHT


@dataclass(frozen=True, eq=False)
class Strip:
    """Paints from the origin down. `header` is set again above it when it is first on a page.

    What is to `keep_with_next` is parted from it only if no page holds both. What `introduces` the next never is.
    """

    height: float
    paint: Callable[[QPainter], None] | None = None
    keep_with_next: bool = False
    introduces: bool = False
    header: "Strip | None" = None
    starts_page: bool = False


NEW_PAGE = Strip(0, starts_page=True)


def gap(height: float, keep_with_next: bool = False) -> Strip:
    return Strip(height, keep_with_next=keep_with_next)


def height_of_all(strips: Sequence[Strip]) -> float:
    return sum(strip.height for strip in strips)


def draw_lines(painter: QPainter, lines: Sequence[str], style: Style, x: float, y: float, right: bool = False) -> None:
    """With `right`, x is where the lines end."""
    painter.setFont(style.font)
    painter.setPen(QColor(style.colour))
    for index, line in enumerate(lines):
        left = x - style.width_of(line) if right else x
        painter.drawText(QPointF(left, y + style.pixels + index * style.leading), line)


def draw_rule(painter: QPainter, y: float, width: float, colour: str = LIGHT.line, left: float = 0) -> None:
    painter.setPen(QPen(QColor(colour), 0.7, c=Qt.PenCapStyle.FlatCap))
    painter.drawLine(QPointF(left, y), QPointF(left + width, y))


def paginated(strips: Sequence[Strip], height: float) -> list[list[Strip]]:
    pages: list[list[Strip]] = [[]]
    for group in _unbroken(strips, height):
        first = group[0]
        overflows = height_of_all(pages[-1]) + height_of_all(group) > height
        if pages[-1] and (first.starts_page or overflows):
            pages.append([first.header] if first.header else [])
        for strip in group:
            if strip.paint or pages[-1]:  # no page begins with a gap
                pages[-1].append(strip)
    return [page for page in pages if page]


def _unbroken(strips: Sequence[Strip], height: float) -> list[list[Strip]]:
    """The groups between which a page may end: the largest that are asked for and that a page can hold."""
    ties: list[Callable[[Strip], bool]] = [
        lambda strip: strip.keep_with_next or strip.introduces,
        lambda strip: strip.introduces,
        lambda strip: False,
    ]
    groups = _runs(strips, ties[0])
    for is_tied in ties[1:]:
        smaller = []
        for group in groups:
            header = group[0].header
            room = height - header.height if header else height
            smaller += [group] if height_of_all(group) <= room else _runs(group, is_tied)
        groups = smaller
    return groups


def _runs(strips: Sequence[Strip], is_tied: Callable[[Strip], bool]) -> list[list[Strip]]:
    runs: list[list[Strip]] = []
    for strip in strips:
        if runs and is_tied(runs[-1][-1]) and not strip.starts_page:
            runs[-1].append(strip)
        else:
            runs.append([strip])
    return runs
