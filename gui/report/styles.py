"""The report's type and margins, which the PDF and the Word copy share.

Lengths are pixels at 96 to the inch, whatever the device.
"""

import re
from dataclasses import dataclass
from functools import cache

from PySide6.QtGui import QFont, QFontMetricsF

from gui.charts.items import chart_font
from gui.report.elements import Tone
from gui.theme import LIGHT

SIDE_MARGIN, TOP_MARGIN, BOTTOM_MARGIN = 62, 54, 72
PARAGRAPH_GAP = 4
MARKER_INDENT = 18


@dataclass(frozen=True)
class Style:
    pixels: int
    bold: bool = False
    colour: str = LIGHT.ink

    @property
    def font(self) -> QFont:
        font = chart_font()
        font.setPixelSize(self.pixels)
        font.setBold(self.bold)
        return font

    @property
    def leading(self) -> float:
        return 1.36 * self.pixels

    @property
    def space_above(self) -> float:
        """As a heading."""
        return 0.7 * self.pixels

    def width_of(self, text: str) -> float:
        """That of its longest line."""
        return max(map(_metrics(self).horizontalAdvance, text.split("\n")))


@cache
def _metrics(style: Style) -> QFontMetricsF:
    return QFontMetricsF(style.font)


TITLE = Style(22, bold=True)
MAJOR_HEADING = Style(19, bold=True)
HEADING = Style(15, bold=True, colour=LIGHT.accent)
SUBHEADING = Style(12, bold=True)
BODY = Style(13)
SMALL = Style(12)
NOTE = Style(11, colour=LIGHT.faint)
CELL = Style(11)
CELL_HEAD = Style(11, bold=True)
BADGE = Style(12, bold=True, colour=LIGHT.paper)
TONES: dict[Tone, Style] = {
    "lead": Style(14),
    "decision": Style(14, bold=True),
    "body": BODY,
    "small": SMALL,
    "note": NOTE,
    "alarm": Style(13, bold=True, colour=LIGHT.alarm),
}


def words_of(line: str) -> list[str]:
    """Lines break at ordinary blanks only, so that units such as $/h stay whole, and never before a per cent sign."""
    return re.split(r"[^\S\xa0]+(?!%)", line.strip())


def wrapped(text: str, style: Style, width: float) -> list[str]:
    """A word too long for any line is cut."""
    measure = _metrics(style).horizontalAdvance
    lines: list[str] = []
    for part in text.split("\n"):
        lines.append("")
        for word in words_of(part):
            if lines[-1] and measure(joined := f"{lines[-1]} {word}") <= width:
                lines[-1] = joined
                continue
            lines += [""] if lines[-1] else []
            for piece in [word] if measure(word) <= width else word:
                lines += [""] if lines[-1] and measure(lines[-1] + piece) > width else []
                lines[-1] += piece
    return lines
