"""No output replaces an input or someone else's data, and a monthly run still replaces its own."""

import re
import shutil
import zipfile

import docx
import h5py
import pytest
from pypdf import PdfWriter
from xlsxwriter import Workbook

from core import InputError, Progress
from core.resources import EXAMPLES_FOLDER
from core.results.blocks import Table, texts
from core.results.export import export_table
from core.runs.naming import named_sources
from core.storage.opening import files_named_by
from core.storage.overwriting import refuse_foreign
from core.storage.toml_file import read_description, write_description
from tests.support.commands import loopworth


@pytest.fixture
def folder(tmp_path):
    for name in ("column.toml", "column.csv"):
        shutil.copy(EXAMPLES_FOLDER / name, tmp_path)
    shutil.copy(EXAMPLES_FOLDER / "column.csv", tmp_path / "other.csv")
    (tmp_path / "vendor.mdl").write_text("Last Run: 01/02/26, 10:00:00\n")
    (tmp_path / "broken.xlsx").write_text("no workbook")
    with h5py.File(tmp_path / "lab.h5", "w") as file:
        file["readings"] = [1.0, 2.0]
    with Workbook(tmp_path / "lab.xlsx") as book:
        book.add_worksheet().write_row(0, 0, ["Unit", "Flow"])
    drawing = PdfWriter()
    drawing.add_blank_page(100, 100)
    drawing.write(tmp_path / "drawing.pdf")
    return tmp_path


@pytest.mark.parametrize(
    ("option", "name", "reason"),
    [
        ("--table", "column.csv", "one of the project's inputs"),
        ("--table", "other.csv", "something other"),
        ("--table", "lab.xlsx", "something other"),
        ("--table", "broken.xlsx", "something other"),
        ("--report", "drawing.pdf", "something other"),
        ("--out", "lab.h5", "something other"),
        ("--model", "vendor.mdl", "something other"),
    ],
)
def test_data_is_not_replaced(folder, option, name, reason):
    before = (folder / name).read_bytes()
    done = loopworth("run", "column.toml", option, name, cwd=folder)
    assert done.returncode == 2 and name in done.stderr and reason in done.stderr
    assert (folder / name).read_bytes() == before


@pytest.mark.parametrize("words", [("--table", "t.csv"), ("--table", "t.xlsx"), ("--out", "p.h5")])
def test_an_earlier_output_is(tmp_path, words):
    assert [loopworth("run", "column-model", *words, cwd=tmp_path).returncode for _ in range(2)] == [0, 0]


def test_namesakes_are_told_apart_by_their_folders_in_any_order(tmp_path):
    paths = [tmp_path / name for name in ("north/unit.toml", "south/Unit.toml", "south/boiler.toml", "south/boiler.h5")]
    for path in paths:
        path.parent.mkdir(exist_ok=True)
        path.touch()
    sources = list(map(str, paths))
    expected = dict(zip(["north - unit", "south - Unit", "boiler (toml)", "boiler (h5)"], sources, strict=True))
    assert named_sources(sources) == named_sources(sources[::-1]) == expected


def test_a_pattern_skips_excels_mark_of_an_open_file(tmp_path):
    (tmp_path / "p.toml").write_text('[data]\nfile = "*.xlsx"\n')
    for name in ("june.xlsx", "~$june.xlsx"):
        (tmp_path / name).touch()
    assert files_named_by(tmp_path / "p.toml") == [tmp_path / "june.xlsx"]


def test_a_word_copy_is_replaced_only_until_someone_edits_it(tmp_path):
    words = "run", "column-model", "--report", "copy.docx"
    assert [loopworth(*words, cwd=tmp_path).returncode for _ in range(2)] == [0, 0]
    copy = docx.Document(tmp_path / "copy.docx")
    copy.core_properties.last_modified_by = "Process control"
    copy.save(tmp_path / "copy.docx")
    assert "was not replaced" in loopworth(*words, cwd=tmp_path).stderr


def test_a_pdf_is_replaced_only_until_someone_adds_to_it(tmp_path):
    report = tmp_path / "report.pdf"
    assert loopworth("run", "column-model", "--report", report).returncode == 0
    refuse_foreign(report)
    for incremental in (True, False):
        copy = PdfWriter(report, incremental=True) if incremental else PdfWriter(clone_from=report)
        copy.add_blank_page()
        copy.write(tmp_path / "copy.pdf")
        with pytest.raises(InputError, match="has been edited since"):
            refuse_foreign(tmp_path / "copy.pdf")


@pytest.mark.parametrize(
    ("part", "old", "new"),
    [
        ("docProps/core.xml", b"lastModifiedBy>Loopworth", b"lastModifiedBy>Process control"),
        ("docProps/core.xml", rb"\d\dZ</dcterms:modified", b"60Z</dcterms:modified"),
        ("xl/sharedStrings.xml", b"", b"<sst/>"),
    ],
)
def test_a_workbook_is_replaced_only_until_a_spreadsheet_saves_it(tmp_path, part, old, new):
    path = tmp_path / "site.xlsx"
    export_table(Table(title="Ranking", columns=[texts("Unit", ["column"])]), path, Progress())
    refuse_foreign(path)
    with zipfile.ZipFile(path) as book:
        parts = {name: book.read(name) for name in book.namelist()}
    parts[part] = re.sub(old, new, parts.get(part, b""))
    with zipfile.ZipFile(path, "w") as book:
        for name, content in parts.items():
            book.writestr(name, content)
    with pytest.raises(InputError, match="has been edited since"):
        refuse_foreign(path)


def test_a_control_character_in_the_currency_does_not_stop_the_word_copy(tmp_path):
    project = read_description(EXAMPLES_FOLDER / "column-model.toml").edited({("economics", "currency"): "EU\x01R"})
    write_description(project, tmp_path / "p.toml")
    assert loopworth("run", "p.toml", "--report", "copy.docx", cwd=tmp_path).returncode == 0
    assert any("EUR" in paragraph.text for paragraph in docx.Document(tmp_path / "copy.docx").paragraphs)
