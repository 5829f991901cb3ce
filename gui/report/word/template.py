"""An empty Word document with the PDF's paper, margins, type and footer."""

from datetime import UTC, datetime
from typing import Any

from docx import Document
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_LINE_SPACING, WD_TAB_ALIGNMENT
from docx.opc.constants import RELATIONSHIP_TYPE
from docx.shared import Mm, Pt, RGBColor
from PySide6.QtGui import QFontInfo, QPageSize

from core.files import WRITER
from gui.report import styles
from gui.report.elements import Tone
from gui.report.styles import BOTTOM_MARGIN, PARAGRAPH_GAP, SIDE_MARGIN, TOP_MARGIN, Style
from gui.report.word.markup import add_field, clean, length, rule_paragraph, tag
from gui.theme import LIGHT

TONE_NAMES: dict[Tone, str] = {
    "lead": "Lead",
    "decision": "Decision",
    "body": "Normal",
    "small": "Small",
    "note": "Caption",
    "alarm": "Alarm",
}
_HEADINGS = {"Heading 1": styles.MAJOR_HEADING, "Heading 2": styles.HEADING, "Heading 3": styles.SUBHEADING}
# Each other style's type, and the space below it.
_STYLES: dict[str, tuple[Style, float]] = {
    **{name: (styles.TONES[tone], PARAGRAPH_GAP) for tone, name in TONE_NAMES.items()},
    "Title": (styles.TITLE, PARAGRAPH_GAP),
    "Subtitle": (styles.NOTE, PARAGRAPH_GAP),
    "Fine Print": (styles.CELL, PARAGRAPH_GAP),
    "Table Text": (styles.CELL, 0),
    "Table Heading": (styles.CELL_HEAD, 0),
    "Verdict": (styles.BADGE, 0),
    "Label": (styles.NOTE, 0),
    "Key Figure": (Style(25, bold=True, colour=LIGHT.accent), 0),
    "Remark": (styles.SMALL, 0),
    "toc 1": (styles.SUBHEADING, 2),
    "toc 2": (styles.SMALL, 2),
    "Picture": (Style(2), 0),
    "Footer": (styles.NOTE, 0),
}
_WORD_2013 = 15  # an earlier mode is announced in Word's title bar, and sets tables out into the margin


def blank_document(title: str, paper: QPageSize) -> Any:
    document = Document()
    section = document.sections[0]
    millimetres = paper.size(QPageSize.Unit.Millimeter)
    section.page_width = Mm(millimetres.width())
    section.page_height = Mm(millimetres.height())
    section.left_margin = section.right_margin = length(SIDE_MARGIN)
    section.top_margin = length(TOP_MARGIN)
    # Word rounds lengths in its own way. With a line to spare, a full page of the PDF is still one page.
    section.bottom_margin = length(BOTTOM_MARGIN - 12)
    section.header_distance = length(TOP_MARGIN / 2)
    section.footer_distance = length(BOTTOM_MARGIN - 36)
    _define_styles(document)
    _describe(document, title)
    return document


def add_footer(document: Any, text: str, width: float, pages: int) -> None:
    style = document.styles["Footer"]
    style.paragraph_format.tab_stops.add_tab_stop(length(width), WD_TAB_ALIGNMENT.RIGHT)
    rule_paragraph(style, "top", LIGHT.line, space=3)
    paragraph = document.sections[0].footer.paragraphs[0]
    paragraph.add_run(f"{clean(text)}\tPage ")
    add_field(paragraph, "PAGE", 1)
    paragraph.add_run(" of ")
    add_field(paragraph, "NUMPAGES", pages)


def points(style: Style) -> Pt:
    """Word's sizes are whole half points. Rounding down keeps every line of the PDF within a line."""
    return Pt(int(1.5 * style.pixels) / 2)


def _define_styles(document: Any) -> None:
    for name, (style, below) in _STYLES.items():
        _define(document, name, style).paragraph_format.space_after = length(below)
    for level, (name, style) in enumerate(_HEADINGS.items()):
        heading = _define(document, name, style)
        heading.paragraph_format.keep_with_next = True
        # Of the space below one paragraph and above the next, Word takes the larger, where the PDF has both.
        heading.paragraph_format.space_before = length(style.space_above + PARAGRAPH_GAP)
        heading.paragraph_format.space_after = length(PARAGRAPH_GAP)
        heading.element.pPr.append(tag("outlineLvl", val=level))


def _define(document: Any, name: str, style: Style) -> Any:
    if name not in document.styles:
        added = document.styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH, builtin=name.startswith("toc"))
        added.base_style = document.styles["Normal"]
    defined = document.styles[name]
    for inherited in defined.element.xpath("w:pPr | w:rPr"):
        defined.element.remove(inherited)
    if name == "Normal":
        defined.font.name = _family(style)
    defined.font.size = points(style)
    defined.font.bold = style.bold
    defined.font.color.rgb = RGBColor.from_string(style.colour.lstrip("#").upper())
    defined.paragraph_format.keep_together = True
    defined.paragraph_format.line_spacing = length(style.leading)
    defined.paragraph_format.line_spacing_rule = WD_LINE_SPACING.AT_LEAST
    return defined


def _family(style: Style) -> str:
    """The PDF's on Windows. The others that it may have are as wide as Arial, which every reader has."""
    return "Segoe UI" if QFontInfo(style.font).family() == "Segoe UI" else "Arial"


def _describe(document: Any, title: str) -> None:
    """Replaces what python-docx's own template says of itself."""
    properties = document.core_properties
    properties.title = clean(title)[:250]
    properties.author = properties.comments = ""
    properties.created = properties.modified = datetime.now(UTC)
    properties.last_modified_by = WRITER  # until someone edits it, and then no command replaces it
    relations = document.part.package.rels
    for key, relation in list(relations.items()):
        if relation.reltype in (RELATIONSHIP_TYPE.THUMBNAIL, RELATIONSHIP_TYPE.EXTENDED_PROPERTIES):
            del relations[key]
    for mode in document.settings.element.xpath("w:compat/w:compatSetting[@w:name='compatibilityMode']"):
        mode.set(mode.tag.replace("compatSetting", "val"), str(_WORD_2013))
