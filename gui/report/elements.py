"""What a report is made of, apart from how it is set: on pages, or in Word."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

from core.results.blocks import Block, Chart
from core.results.result import Result

Tone = Literal["lead", "decision", "body", "small", "note", "alarm"]


@dataclass(frozen=True)
class Masthead:
    title: str
    byline: str
    logo: bytes


@dataclass(frozen=True)
class Heading:
    """A `major` one begins a new page, unless it is told to run on. `new_page` means nothing for the others."""

    text: str
    major: bool = False
    new_page: bool = True

    @property
    def starts_page(self) -> bool:
        return self.major and self.new_page


@dataclass(frozen=True)
class Paragraph:
    """`marker` is a bullet or a number before it, and `aside` its money."""

    text: str
    tone: Tone = "body"
    marker: str = ""
    aside: str = ""


@dataclass(frozen=True)
class Verdict:
    result: Result


@dataclass(frozen=True)
class KeyFigures:
    """Boxes of (label, figure, remark)."""

    figures: Sequence[tuple[str, str, str]]


@dataclass(frozen=True)
class Blocks:
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Picture:
    """The first page's chart, at a height that lets the page hold it."""

    chart: Chart
    height: int


@dataclass(frozen=True)
class NewPage:
    pass


@dataclass(frozen=True)
class Contents:
    """Lists every heading that follows it, with its page."""


@dataclass(frozen=True)
class Signatures:
    """For each role, side by side, a place for a name, a signature and a date."""

    roles: Sequence[str]


Element = Masthead | Heading | Paragraph | Verdict | KeyFigures | Blocks | Picture | NewPage | Contents | Signatures
# Whether these elements fit on one page.
Fits = Callable[[Sequence[Element]], bool]


def bullets(title: str, lines: Sequence[str]) -> list[Element]:
    items = [Paragraph(line, "small", "•") for line in lines if line]
    return [Heading(title), *items] if items else []


def shown(*blocks: Block | None) -> Blocks:
    return Blocks([block for block in blocks if block])
