"""A report's elements as strips for the page."""

from collections.abc import Sequence

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QImage, QPainter

from core.results.result import VERDICT_TITLES
from gui.report.elements import Blocks, Element, Heading, KeyFigures, Masthead, NewPage, Paragraph, Picture, Tone
from gui.report.typesetting import BODY, NEW_PAGE, NOTE, TITLE, Strip, Style, Typesetter, draw_rule
from gui.theme import LIGHT

_STYLES: dict[Tone, Style] = {
    "lead": Style(14),
    "body": BODY,
    "small": Style(12),
    "note": NOTE,
    "alarm": Style(13, True, LIGHT.alarm),
}
_STUDY_TITLE = Style(19, bold=True)


def strips_of(elements: Sequence[Element], setter: Typesetter) -> list[Strip]:
    return [strip for element in elements for strip in _strips(element, setter)]


def _strips(element: Element, setter: Typesetter) -> list[Strip]:
    match element:
        case Masthead():
            return _masthead(element, setter)
        case Heading(text, major):
            return [NEW_PAGE, *setter.heading(text, _STUDY_TITLE)] if major else setter.heading(text)
        case Paragraph(text, tone, marker, aside):
            return setter.paragraph(text, _STYLES[tone], marker, aside)
        case KeyFigures(figures):
            return setter.key_figures(figures)
        case Blocks(blocks):
            return setter.blocks(blocks)
        case Picture(chart, height):
            return setter.charts([chart], tallest=height)
        case NewPage():
            return [NEW_PAGE]
        case _:
            result = element.result
            return setter.verdict(result.verdict, VERDICT_TITLES[result.verdict], result.verdict_meaning)


def _masthead(head: Masthead, setter: Typesetter) -> list[Strip]:
    image = QImage.fromData(head.logo)
    size = image.size().toSizeF().scaled(150, 48, Qt.AspectRatioMode.KeepAspectRatio)
    beside_logo = Typesetter(setter.width - 165 * (not image.isNull()), setter.height)

    def paint_logo(painter: QPainter) -> None:
        if not image.isNull():
            painter.drawImage(QRectF(setter.width - size.width(), 0, size.width(), size.height()), image)

    rule = Strip(14, lambda painter: draw_rule(painter, 3, setter.width, LIGHT.accent))
    return [
        Strip(0, paint_logo),
        *beside_logo.paragraph(head.title, TITLE),
        *beside_logo.paragraph(head.byline, NOTE),
        rule,
    ]
