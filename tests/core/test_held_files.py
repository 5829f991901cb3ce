"""A file that another program holds open. Windows refuses to replace it; elsewhere the refusal is acted."""

import errno
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

from core import InputError, Progress, files
from core.files import written_aside
from main import main
from tests.support.commands import pdf_pages

HELD = "it seems to be open in another program"


@pytest.fixture
def hold(tmp_path, monkeypatch):
    """Opens a file as a viewer would, and returns it."""
    opened, replace = {}, Path.replace

    def replace_as_windows_does(source, target):
        if (file := opened.get(target.resolve())) and not file.closed:
            raise PermissionError(errno.EACCES, "Access is denied")
        return replace(source, target)

    def hold_open(name):
        path = (tmp_path / name).resolve()
        opened[path] = stack.enter_context(path.open("ab"))
        return opened[path]

    if sys.platform != "win32":
        monkeypatch.setattr(Path, "replace", replace_as_windows_does)
    monkeypatch.chdir(tmp_path)
    with ExitStack() as stack:
        yield hold_open


def test_a_file_that_is_soon_let_go_is_written(hold, tmp_path, monkeypatch):
    scanner = hold("a.txt")
    monkeypatch.setattr(files.time, "sleep", lambda seconds: scanner.close())
    with written_aside(tmp_path / "a.txt") as scratch:
        scratch.write_text("new")
    assert scanner.closed and (tmp_path / "a.txt").read_text() == "new"


def test_a_file_that_stays_open_is_named_and_kept(hold, tmp_path):
    (tmp_path / "a.txt").write_text("old")
    hold("a.txt")
    with pytest.raises(InputError, match=rf"a\.txt: {HELD}"), written_aside(tmp_path / "a.txt") as scratch:
        scratch.write_text("new")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_projects_other_outputs_are_written(hold, tmp_path, capsys, qapp):
    hold("p.h5")
    assert main(["run", "column-model", "--out", "p.h5", "--report", "p.pdf"]) == 2
    assert f"Cannot write p.h5: {HELD}" in capsys.readouterr().err
    assert "$172,000 a year" in pdf_pages(tmp_path / "p.pdf")[0]


@pytest.mark.parametrize("held", ["site.csv", "site.pdf", "out/column-model.h5"])
def test_a_sites_other_outputs_are_written(held, hold, tmp_path, capsys, monkeypatch, qapp):
    # A worker process would not meet the acted refusal.
    monkeypatch.setattr("core.parallel._pooled", run_here)
    (tmp_path / "out").mkdir()
    hold(held)
    assert main(["run", "column-model", "--table", "site.csv", "--report", "site.pdf", "--folder", "out"]) == 2
    printed = capsys.readouterr()
    assert f"Cannot write {Path(held)}: {HELD}" in printed.err and "172,000" in printed.out
    written = {path.relative_to(tmp_path).as_posix() for path in tmp_path.rglob("*.*") if path.stat().st_size}
    assert written == {"site.csv", "site.pdf", "out/column-model.h5", "out/column-model.pdf"} - {held}


def run_here(work, items, workers, answers, report):
    answers.update({index: work(item, Progress()) for index, item in items.items()})
