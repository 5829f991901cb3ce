import docx
import numpy as np
import pytest
from pypdf import PdfReader
from PySide6.QtGui import QImage, QPainter
from PySide6.QtPrintSupport import QPrintDialog, QPrinter

from core import Project, Result, Workspace
from core.resources import ICON
from core.results.blocks import Section, Table, numbers, texts
from gui.report.output import Report
from tests.support.commands import pdf_pages


def test_the_business_case_over_chosen_studies(user, tmp_path):
    user.window.files.open("column-model")
    user.document.edit("Another study", {("studies", "backup"): {"kind": "benchmark", "every_rung": False}})
    user.command("run all")
    user.wait_for_jobs()
    page = user.go_to("Report")
    user.type_in(page.case, ("report", "project_cost"), "258000")
    for key, text in {"company": "Acme Oy", "author": "Process control", "paper": "Letter"}.items():
        user.type_in(page.head, ("report", key), text)
    user.paths.append(ICON)
    user.press(page, "Choose a logo")
    pages = user.report(tmp_path / "both.pdf")
    for words in (
        "Acme Oy · Process control",
        "$172,000 a year",
        "4.2 years",
        "adds $62,000 a year and costs $258,000",
        "-$23,000",  # 62,000 * 3.7908 - 258,000
    ):
        assert words in pages[0]
    assert "not added up" in pages[0] + pages[1]
    assert (
        "$344,000" not in " ".join(pages) and "Loopworth 0." in pages[-1] and "Fingerprint of all inputs" in pages[-1]
    )
    first = PdfReader(tmp_path / "both.pdf").pages[0]
    assert (first.mediabox.width, first.mediabox.height) == (612, 792) and len(first.images) == 1
    user.click(page.studies.field(("report", "backup")))
    assert "backup" not in " ".join(user.report(tmp_path / "one.pdf"))


def test_print_and_pdf_come_from_one_document_and_say_when_it_is_stale(user, tmp_path, monkeypatch):
    def print_to_file(dialog):
        dialog.printer().setOutputFormat(QPrinter.OutputFormat.PdfFormat)
        dialog.printer().setOutputFileName(str(tmp_path / "printed.pdf"))
        return 1

    monkeypatch.setattr(QPrintDialog, "exec", print_to_file)
    user.window.files.open("evaporator")
    user.run("benefit")
    user.document.edit("Reprice", {("outputs", "product", "price"): 2})
    user.command("print")
    assert pdf_pages(tmp_path / "printed.pdf") == user.report(tmp_path / "saved.pdf")
    assert "Out of date" in pdf_pages(tmp_path / "printed.pdf")[0]


def test_a_summary_has_two_pages_and_a_word_copy_has_the_same_words(user, tmp_path):
    user.window.files.open("fractionator")
    user.document.edit("Retitle", {("title",): "<b>Crude</b> & co\x0b"})
    user.command("run all")
    user.wait_for_jobs()
    page = user.go_to("Report")
    user.paths.append(tmp_path / "report.docx")
    user.click(page.word_button)
    word = docx.Document(tmp_path / "report.docx")
    paragraphs = [paragraph.text.replace("\xa0", " ") for paragraph in word.paragraphs]
    assert any(text.startswith("<b>Crude</b> & co") for text in paragraphs[:2])
    assert user.document.workspace.results["clamps"].headline in paragraphs
    assert len(word.tables) > 3 and len(word.inline_shapes) > 3
    full = user.report(tmp_path / "full.pdf")
    user.type_in(page.studies, ("report", "length"), "Two-page")
    first, second = user.report(tmp_path / "summary.pdf")
    assert len(full) > 5 and first.partition("Page 1")[0] == full[0].partition("Page 1")[0]
    assert "Behind the decision" in second and " %" in first and "$" not in first + second


@pytest.mark.parametrize("paper", ["A4", "Letter"])
def test_no_table_is_clipped_with_thirty_long_names(qapp, paper, tmp_path):
    names = [f"Crude_unit_overhead_accumulator_pressure_controller_{n}.PV" for n in range(30)]
    values = np.arange(900).reshape(30, 30) + 100_000.5
    table = Table(
        title="Gains",
        columns=[texts("Output", names), *(numbers(n, v, "kPa", 7) for n, v in zip(names, values, strict=True))],
    )
    result = Result(
        kind="benchmark",
        headline="x" * 300,
        money_label="Gain",
        money_per_hour=1e9,
        sections=[Section(title="S", blocks=[table])],
    )
    report = Report.of(Workspace(Project(title="T" * 150, report={"paper": paper}), results={"s": result}))
    report.write_pdf(tmp_path / "r.pdf")
    text = " ".join(pdf_pages(tmp_path / "r.pdf"))
    assert all(f"{value:,}" in text for value in values.ravel())
    for index, strips in enumerate(report.pages):
        image, done = QImage(report.size, QImage.Format.Format_Grayscale8), 0
        image.fill(255)
        with QPainter(image) as painter:
            while done < len(strips):
                done = report.paint_part(painter, index, done)
        ink = np.frombuffer(image.constBits(), np.uint8).reshape(image.height(), -1)[:, : image.width()] < 250
        assert not (ink[:, :58].any() or ink[:, -58:].any() or ink[:50].any() or ink[-70:-60].any())
