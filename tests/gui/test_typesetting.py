"""How a report is set, in the PDF and in Word, whatever it says."""

import random
import re
import shutil
import subprocess
from datetime import UTC, datetime, timedelta

import docx
import pytest

from core.results.blocks import Table, numbers, texts
from gui.report.columns import CELL_PADDING, parts_of
from gui.report.elements import Contents, Heading, KeyFigures, Masthead, Paragraph, Signatures, shown
from gui.report.layout import Layout
from gui.report.output import Report
from gui.report.strips import height_of_all
from gui.report.styles import CELL, wrapped
from gui.report.typesetting import Typesetter
from tests.support.commands import pdf_pages

pytestmark = pytest.mark.usefixtures("qapp")

SENTENCE = "Raise the set point in two steps a day apart, and watch the analyser after each. "
ACTIONS = Table(
    title="What to do",
    columns=[
        texts("What", [3 * SENTENCE, "Retune the level loop"]),
        texts("From", ["101.2 °C", "12,500 kg/h"]),
        texts("To", ["103.5 °C", "13,100 kg/h"]),
        texts("Worth", ["$172,000 a year", "$120,000 to $1,300,000 a year"]),
        texts("Cost", ["none", "$15,000"]),
        texts("How sure", ["Firm", "Rough: needs a step test"]),
    ],
)


def tags(count, title="Tags"):
    return Table(title=title, columns=[texts("Tag", [f"FI{n}" for n in range(count)]), numbers("Mean", range(count))])


def written(elements, path):
    Report("Crude unit", "A4", lambda _: elements).write(path)
    return path


def with_contents():
    elements = [Heading("Before"), Paragraph(SENTENCE), Contents()]
    for study in "ABCD":
        elements.append(Heading(f"Study {study}", major=True, new_page=study != "B"))
        for part in "wxyz":
            elements += [Heading(f"Part {study}{part}"), Paragraph(9 * "Raise\n")]
    return elements


def assert_true_contents(pages):
    listed = dict(re.findall(r"(Study \w|Part \w\w)[ .]+(\d+)", pages[0]))
    assert len(listed) == 20 and pages[0].count("Before") == 1
    for heading, page in listed.items():
        assert heading in pages[int(page) - 1]
    before = {study: pages[int(listed[study]) - 1].partition(study)[0] for study in ("Study B", "Study C")}
    assert "Raise" in before["Study B"] and "Raise" not in before["Study C"]


def test_the_contents_give_the_page_of_each_heading_that_follows(tmp_path):
    assert_true_contents(pdf_pages(written(with_contents(), tmp_path / "r.pdf")))


def test_in_word_the_contents_lead_to_their_headings(tmp_path):
    body = docx.Document(written(with_contents(), tmp_path / "r.docx")).element.body
    links = body.xpath(".//w:hyperlink")
    assert len(links) == 20
    for link in links:
        (heading,) = body.xpath(f"w:p[w:bookmarkStart/@w:name='{link.anchor}']")
        assert link.text.startswith(f"{heading.text}\t") and f"PAGEREF {link.anchor} " in link.xml


def test_the_long_column_wraps_and_the_short_ones_do_not():
    (part,) = parts_of(ACTIONS, 670)
    rooms = [width - 2 * CELL_PADDING for width in part.widths]
    first, second = (
        [len(wrapped(text, CELL, room)) for text, room in zip(row.texts, rooms, strict=True)] for row in part.rows
    )
    assert sum(part.widths) == pytest.approx(670) and part.widths[0] > 200
    assert first[1:] == [1] * 5 and max(second) <= 2


def test_a_long_plan_stands_in_pieces_side_by_side_with_its_figures_flush_right():
    levels = texts("top (wt %)", [f"{96 + hold / 100:.2f}" for hold in range(23)])
    (part,) = parts_of(Table(title="Plan", columns=[numbers("Start", range(0, 690, 30), "min"), levels]), 670)
    assert part.heading.texts == ["Start (min)", "top (wt %)", "", "Start (min)", "top (wt %)"] and all(
        part.flush_right
    )
    assert part.rows[0].texts == ("0", "96.00", "", "360", "96.12") and part.rows[-1].texts == (
        "330",
        "96.11",
        "",
        "",
        "",
    )
    assert sum(part.widths) <= 670


def test_no_heading_ends_a_page_and_a_broken_table_repeats_its_header(tmp_path):
    chance = random.Random(1)
    elements = []
    for n in range(24):
        tall_rows = Table(title=f"Title {n}", columns=[texts("Tag", [30 * "x\n"] * 3), numbers("Mean", range(3))])
        table = tall_rows if n % 8 == 0 else tags(chance.randint(1, 40), f"Title {n}")
        elements += [Heading(f"Title {n}", major=n % 5 == 0, new_page=False), shown(table)]
    for page in pdf_pages(written(elements, tmp_path / "r.pdf")):
        text = re.sub(r"Crude unit · Loopworth \S+ Page \d+ of \d+", "", page).strip()
        assert re.match(r"(Title \d+ )*Tag Mean \S", text)
        assert not re.search(r"(Title \d+|Tag Mean)$", text)


def test_a_place_to_sign_is_compact(tmp_path):
    signing = [Signatures(["Prepared by", "Approved by"])]
    assert height_of_all(Layout(signing, Typesetter(670, 900)).pages[0]) <= 55
    (page,) = pdf_pages(written(signing, tmp_path / "r.pdf"))
    assert "Prepared by Name Signature Date Approved by Name Signature Date" in page


def test_in_word_each_list_begins_again_pages_are_numbered_and_the_date_is_today(tmp_path):
    items = [Paragraph(SENTENCE, marker=f"{n}.") for n in (1, 2, 3, 1, 2, 6)]
    word = docx.Document(written(items, tmp_path / "r.docx"))
    lists = [paragraph._p.pPr.numPr.numId.val for paragraph in word.paragraphs]
    assert [lists.index(number) for number in lists] == [0, 0, 0, 3, 3, 5]
    assert word.part.numbering_part.element.xpath("w:abstractNum/w:lvl/w:start/@w:val")[-3:] == ["1", "1", "6"]
    assert [code.text for code in word.sections[0].footer._element.xpath(".//w:instrText")] == ["PAGE", "NUMPAGES"]
    assert abs(datetime.now(UTC) - word.core_properties.created) < timedelta(hours=1)


@pytest.mark.skipif(not shutil.which("soffice"), reason="needs LibreOffice")
def test_a_full_first_page_is_one_page_in_libreoffice_too(tmp_path):
    grouped = tags(20).model_copy(update={"main_rows": (0, 5, 10, 15)})

    def filled(fits):
        page = [Masthead("Crude unit", "Acme", b""), KeyFigures([("Gain", "$172,000 a year", "or so")] * 3)]
        page += [Heading("Actions"), shown(ACTIONS, grouped), Signatures(["Prepared by", "Approved by"])]
        while fits(longer := [*page, Paragraph(f"Line {len(page)}", "small", "•")]):
            page = longer
        return [*page, Heading("Next", major=True), Paragraph(SENTENCE)]

    Report("Crude unit", "A4", filled).write(tmp_path / "r.docx")
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    subprocess.run(["soffice", profile, "--headless", "--convert-to", "pdf", "r.docx"], cwd=tmp_path, check=True)
    first, second = pdf_pages(tmp_path / "r.pdf")
    assert "Page 1 of 2" in first and "Line" in first and "Line" not in second
