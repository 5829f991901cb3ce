"""What python-docx has no call for, in WordprocessingML (ECMA-376, part 1). Lengths come in as pixels."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Emu, Length

from gui.report.styles import MARKER_INDENT

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_EMU_PER_PIXEL = 9525


class Margins(NamedTuple):
    """Round the text of a cell."""

    beside: float
    above: float
    below: float


def length(pixels: float) -> Length:
    return Emu(round(pixels * _EMU_PER_PIXEL))


def clean(text: str) -> str:
    """As in the PDF, no line begins with a per cent sign."""
    return _NOT_IN_XML.sub("", text).replace(" %", "\xa0%")


def tag(name: str, /, *children: Any, **attributes: object) -> Any:
    element = OxmlElement(f"w:{name}", {qn(f"w:{key}"): str(value) for key, value in attributes.items()})
    element.extend(children)
    return element


def _rule(side: str, colour: str, space: int = 0) -> Any:
    return tag(side, val="single", sz=4, space=space, color=colour.lstrip("#"))


def rule_paragraph(paragraph_or_style: Any, side: str, colour: str, space: int = 0) -> None:
    """`space` is in points."""
    border = tag("pBdr", _rule(side, colour, space))
    later = ("w:tabs", "w:spacing", "w:ind", "w:jc", "w:outlineLvl", "w:rPr")
    paragraph_or_style._element.get_or_add_pPr().insert_element_before(border, *later)


def add_field(paragraph: Any, instruction: str, shown: object) -> list[Any]:
    """Word shows `shown` until it next works the field out. Returns the field's runs."""
    code = tag("instrText")
    code.text = instruction
    begin, separate, end = (tag("fldChar", fldCharType=kind) for kind in ("begin", "separate", "end"))
    result = tag("t")
    result.text = str(shown)
    runs = [tag("r", part) for part in (begin, code, separate, result, end)]
    paragraph._p.extend(runs)
    return runs


def _bookmark_name(number: int) -> str:
    return f"_Toc{number:09}"  # Word hides a name that begins with an underscore


def bookmark(paragraph: Any, number: int) -> None:
    paragraph.runs[0]._r.addprevious(tag("bookmarkStart", id=number, name=_bookmark_name(number)))
    paragraph._p.append(tag("bookmarkEnd", id=number))


def add_link(paragraph: Any, text: str, number: int, page: int) -> None:
    """The text, a tab and the page of a bookmark, all of which lead there when clicked."""
    name = _bookmark_name(number)
    runs = [paragraph.add_run(clean(text) + "\t")._r, *add_field(paragraph, f"PAGEREF {name} \\h", page)]
    paragraph._p.append(tag("hyperlink", *runs, anchor=name))


def new_list(document: Any, marker: str) -> int:
    """A list whose first marker is this one: a sign, or a number such as "3.". Returns what `enlist` needs."""
    numbering = document.part.numbering_part.element
    count = re.match(r"\d+", marker)
    level = tag(
        "lvl",
        tag("start", val=count[0] if count else 1),
        tag("numFmt", val="decimal" if count else "bullet"),
        tag("lvlText", val=f"%1{marker[count.end() :]}" if count else marker),
        tag("pPr", tag("ind", left=length(MARKER_INDENT).twips, hanging=length(MARKER_INDENT - 2).twips)),
        tag("rPr", tag("b")),
        ilvl=0,
    )
    identity = 1 + max(map(int, numbering.xpath("w:abstractNum/@w:abstractNumId")), default=0)
    numbering.insert_element_before(tag("abstractNum", level, abstractNumId=identity), "w:num")
    return int(numbering.add_num(identity).numId)


def enlist(paragraph: Any, list_number: int) -> None:
    numbering = paragraph._p.get_or_add_pPr().get_or_add_numPr()
    numbering.get_or_add_ilvl().val = 0
    numbering.get_or_add_numId().val = list_number


def new_table(document: Any, widths: Sequence[float], padding: Margins) -> Any:
    """Without rows or borders, and with columns of fixed widths."""
    table = document.add_table(0, len(widths))
    table.autofit = False
    for column, width in zip(table.columns, widths, strict=True):
        column.width = length(width)
    sides = {"top": padding.above, "left": padding.beside, "bottom": padding.below, "right": padding.beside}
    table._tbl.tblPr.insert_element_before(tag("tblCellMar", *_margins(sides)), "w:tblLook")
    return table


def new_row(table: Any, repeats: bool = False) -> Any:
    """It is never split between pages. One that `repeats` heads the table on each page."""
    row = table.add_row()
    properties = row._tr.get_or_add_trPr()
    properties.append(tag("cantSplit"))
    if repeats:
        properties.append(tag("tblHeader"))
    return row


def rule_cell(cell: Any, side: str, colour: str) -> None:
    cell._tc.get_or_add_tcPr().insert_element_before(tag("tcBorders", _rule(side, colour)), "w:shd", "w:vAlign")


def shade_cell(cell: Any, colour: str) -> None:
    shading = tag("shd", val="clear", color="auto", fill=colour.lstrip("#"))
    cell._tc.get_or_add_tcPr().insert_element_before(shading, "w:vAlign")


def pad_cell(cell: Any, **sides: float) -> None:
    cell._tc.get_or_add_tcPr().append(tag("tcMar", *_margins(sides)))


def _margins(sides: dict[str, float]) -> list[Any]:
    return [tag(side, w=length(pixels).twips, type="dxa") for side, pixels in sides.items()]
