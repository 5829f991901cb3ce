import shutil

import h5py
import pytest
from pypdf import PdfReader
from pytest import approx

import core
from core.resources import EXAMPLES_FOLDER
from core.storage.toml_file import write_description
from tests.support.commands import json_of, loopworth, pdf_pages
from tests.support.plants import example


def test_examples_are_listed():
    assert {"column", "column-model", "evaporator"} <= set(loopworth("examples").stdout.split())


def test_inspect():
    summary = json_of("inspect", EXAMPLES_FOLDER / "column.csv")
    assert (summary["rows"], summary["sample_seconds"]) == (5000, 60)
    top = summary["tags"][0]
    assert (top["name"], top["unit"], top["good"]) == ("AI-101.PV", "wt %", 4988) and top["mean"] == approx(
        96.25, abs=0.05
    )
    assert "AI-101.PV" in loopworth("inspect", EXAMPLES_FOLDER / "column.csv").stdout


def test_run_prints_saves_and_reports(tmp_path):
    study = json_of("run", "column-model", "--out", "é a.h5", "--report", "r.pdf", cwd=tmp_path)["studies"]["benefit"]
    assert (study["kind"], study["warnings"], study["gains"]["top"]["steam"]) == ("benchmark", [], -18.9)
    assert study["money_per_hour"] == study["ladder"]["best"] == approx(21.5066, abs=1e-3)
    assert list(study["ladder"]) == ["shift", "cost_weighted", "coordinate", "best", "minimum_variance"]
    assert core.open_project(tmp_path / "é a.h5").results["benefit"].to_json() == study
    first = pdf_pages(tmp_path / "r.pdf")[0]
    for words in (
        "$172,000 a year",
        "$21.50 an hour",
        "Move the set points",
        "today and as proposed",
        "No range is given",
    ):
        assert words in first
    assert not any(page.images for page in PdfReader(tmp_path / "r.pdf").pages), "charts must be vectors"


def test_a_saved_project_needs_no_data_file(tmp_path):
    shutil.copy(EXAMPLES_FOLDER / "column.csv", tmp_path / "march.csv")
    quick = {("studies", "benefit", "draws"): 0, ("studies", "replay"): None}
    write_description(example("column").edited(quick), tmp_path / "p.toml")
    first = json_of("run", "p.toml", "--data", "march.csv", "--out", "p.h5", cwd=tmp_path)
    (tmp_path / "march.csv").unlink()
    assert json_of("run", "p.h5", cwd=tmp_path) == first
    with h5py.File(tmp_path / "p.h5") as file:
        assert file.attrs["format"] == 3 and file["data/tags/AI-101.PV/values"].attrs["unit"] == b"wt %"


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["run", "colum"], "Did you mean 'column'"),
        (["run", "column-model", "--study", "x"], "no study 'x'. It has benefit"),
        (["run", "column", "--data", "absent.csv"], "Cannot read absent.csv"),
        (["run", "column", "--out", "nowhere/p.h5"], "folder nowhere does not exist"),
        (["run", "column", "--out", "p.toml"], "ends in .h5"),
        (["inspect", "."], "is a folder"),
        (["exmples"], "Did you mean 'examples'"),
        (["run"], "required: PROJECT"),
    ],
)
def test_bad_input_exits_with_2(tmp_path, words, message):
    done = loopworth(*words, cwd=tmp_path)
    assert (done.returncode, done.stdout) == (2, "") and message in done.stderr


def test_no_answer_exits_with_1(tmp_path):
    limits = {("outputs", "top", "min"): 96.2, ("outputs", "top", "max"): 96.3}
    write_description(example("column-model").edited(limits), tmp_path / "p.toml")
    done = loopworth("run", tmp_path / "p.toml")
    assert done.returncode == 1 and "limits of top" in done.stderr


def test_a_missing_library_names_its_package(monkeypatch):
    from gui import startup

    monkeypatch.setattr(startup.sys, "platform", "linux")
    monkeypatch.setattr(startup, "_loads", lambda library: library != "libEGL.so.1")
    with pytest.raises(core.InputError, match=r"apt-get install libegl1$"):
        startup.require_libraries(window=False)
