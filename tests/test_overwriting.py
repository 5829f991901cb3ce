"""No output replaces an input or someone else's data, and a monthly run still replaces its own."""

import shutil

import docx
import h5py
import pytest
from xlsxwriter import Workbook

from core.resources import EXAMPLES_FOLDER
from core.runs.naming import named_sources
from core.storage.opening import files_named_by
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
    return tmp_path


@pytest.mark.parametrize(
    ("option", "name", "reason"),
    [
        ("--table", "column.csv", "one of the project's inputs"),
        ("--table", "other.csv", "something other"),
        ("--table", "lab.xlsx", "something other"),
        ("--table", "broken.xlsx", "something other"),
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
    words = "run", "evaporator", "--report", "copy.docx"
    assert [loopworth(*words, cwd=tmp_path).returncode for _ in range(2)] == [0, 0]
    copy = docx.Document(tmp_path / "copy.docx")
    copy.core_properties.last_modified_by = "Process control"
    copy.save(tmp_path / "copy.docx")
    assert "was not replaced" in loopworth(*words, cwd=tmp_path).stderr
