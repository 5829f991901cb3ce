"""A report's elements as strips on pages."""

from collections.abc import Sequence
from itertools import chain

from gui.report import panels
from gui.report.elements import (
    Blocks,
    Contents,
    Element,
    Heading,
    KeyFigures,
    Masthead,
    NewPage,
    Paragraph,
    Picture,
    Signatures,
    Verdict,
)
from gui.report.strips import NEW_PAGE, Strip, height_of_all, paginated
from gui.report.styles import HEADING, MAJOR_HEADING, TONES
from gui.report.typesetting import Typesetter


class Layout:
    """The contents take the same room whatever their page numbers are, so a second pass fills in the true ones."""

    def __init__(self, elements: Sequence[Element], setter: Typesetter) -> None:
        self.elements, self.setter = elements, setter
        self._page_of_heading: dict[int, int] = {}
        strips = [self._strips(place) for place in range(len(elements))]
        draft = paginated(list(chain(*strips)), setter.height)
        page_of_strip = {strip: number for number, page in enumerate(draft, 1) for strip in page}
        for place, element in enumerate(elements):
            if isinstance(element, Heading):
                self._page_of_heading[place] = page_of_strip.get(strips[place][-1], 0)
        for place, element in enumerate(elements):
            if isinstance(element, Contents):
                strips[place] = self._strips(place)
        self.pages = paginated(list(chain(*strips)), setter.height)

    def entries_after(self, start: int) -> list[panels.Entry]:
        return [
            panels.Entry(element, place, self._page_of_heading.get(place, 0))
            for place, element in enumerate(self.elements)
            if place > start and isinstance(element, Heading) and element.text
        ]

    def _strips(self, place: int) -> list[Strip]:
        setter = self.setter
        match element := self.elements[place]:
            case Masthead():
                return panels.masthead(element, setter)
            case Heading(text, major):
                strips = setter.heading(text, MAJOR_HEADING if major else HEADING)
                return [NEW_PAGE, *strips] if element.starts_page else strips
            case Paragraph(text, tone, marker, aside):
                return setter.paragraph(text, TONES[tone], marker, aside)
            case Verdict(result):
                return [panels.verdict(result, setter.width)]
            case KeyFigures(figures):
                return [panels.key_figures(figures, setter.width)]
            case Blocks(blocks):
                return setter.blocks(blocks)
            case Picture(chart, height):
                return setter.charts([chart], tallest=height)
            case NewPage():
                return [NEW_PAGE]
            case Contents():
                return panels.contents(self.entries_after(place), setter.width)
            case Signatures(roles):
                return panels.signatures(roles, setter.width)


def fits_one_page(elements: Sequence[Element], setter: Typesetter) -> bool:
    """By their height alone: a heading among them that starts a page does not count against it."""
    endless = Typesetter(setter.width, float("inf"))
    return sum(map(height_of_all, Layout(elements, endless).pages)) <= setter.height
