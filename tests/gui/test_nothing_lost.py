import os
import subprocess
import sys

import pytest
from PySide6.QtTest import QTest

from core import Project, Workspace, open_project, save_project
from core.log import user_folder
from gui import safety
from gui.autosave import abandoned_copies
from gui.studies import page as study_page
from tests.support.commands import ROOT

CRASH = """
import os
from gui.startup import application
app = application(window=False)
from gui.window import MainWindow
window = MainWindow()
window.files.open("evaporator")
window.document.edit("Retitle", {("title",): "An hour of work"})
window.files.autosave.save_if_due()
window.files.autosave.wait()
os._exit(9)
"""


def test_work_is_recovered_after_a_crash(user):
    assert subprocess.run([sys.executable, "-c", CRASH], cwd=ROOT).returncode == 9
    user.answers.append("Recover")
    user.window.files.offer_recovery()
    assert user.project.title == "An hour of work" and user.window.isWindowModified()
    assert abandoned_copies() == [], "a running workbench's own copy is not on offer"
    user.window.close()
    assert list((user_folder() / "autosave").iterdir()) == []


def test_unsaved_work_is_not_discarded_without_asking(user, tmp_path):
    user.window.files.open("evaporator")
    field = user.go_to("Project").form.field(("title",))
    field.setFocus()
    QTest.keyClicks(field, "Typed, not entered: ")
    user.answers += ["Cancel", "Cancel", "Save"]
    assert not user.window.close()
    user.window.files.open("column")
    user.paths.append(tmp_path / "kept.h5")
    assert user.window.close() and len(user.questions) == 3
    assert "Typed, not entered: " in open_project(tmp_path / "kept.h5").project.title


def test_a_change_on_disk_is_noticed(user, tmp_path):
    path = tmp_path / "p.h5"
    save_project(Workspace(Project(title="mine")), path)
    user.command("open", path)
    save_project(Workspace(Project(title="theirs, and longer")), path)
    user.answers += ["Keep what is open", "Cancel"]
    user.window.files.notice_change_on_disk()
    user.command("save")
    assert "changed on disk" in user.questions[0] and open_project(path).project.title == "theirs, and longer"
    os.utime(path, (0, 0))
    user.answers.append("Reload")
    user.window.files.notice_change_on_disk()
    assert user.project.title == "theirs, and longer"


@pytest.mark.parametrize(("name", "content"), [("bad.h5", b"\x89HDF\r\n\x1a\n junk"), ("bad.toml", b"format = 7")])
def test_a_project_that_cannot_be_opened_leaves_the_open_one(user, tmp_path, name, content):
    user.window.files.open("evaporator")
    user.document.edit("Retitle", {("title",): "Still here"})
    (tmp_path / name).write_bytes(content)
    user.command("open", tmp_path / name)
    assert name in user.errors[0] and user.project.title == "Still here" and user.document.undo_stack.canUndo()


def test_a_failed_save_keeps_the_work_unsaved(user, tmp_path):
    user.window.files.open("evaporator")
    user.document.edit("Retitle", {("title",): "Still here"})
    user.command("save", tmp_path / "no such folder" / "p.h5")
    assert "Cannot write" in user.errors[0] and user.window.isWindowModified()


def test_editing_removing_and_closing_during_a_run_are_safe(user):
    user.window.files.open("evaporator")
    user.command("run")
    user.document.edit("Reprice", {("outputs", "product", "price"): 2})
    user.wait_for_jobs()
    assert user.document.workspace.is_stale("benefit")
    user.command("run")
    user.press(user.go_to(("study", "benefit")), "Remove")
    user.wait_for_jobs()
    user.command("undo")
    assert not user.document.workspace.is_stale("benefit")
    user.command("run")
    user.window.files.open("reactor-interior")
    user.command("run")
    assert user.window.close() and not user.document.workspace.results and user.errors == []


def test_an_unexpected_error_gives_a_dialog_and_a_log_and_the_work_survives(user, monkeypatch):
    monkeypatch.setattr(study_page, "run_study", lambda *_: 1 / 0)
    monkeypatch.setattr(sys, "excepthook", sys.excepthook)
    safety.guard_application(user.window)
    user.window.files.open("evaporator")
    user.command("run")
    user.wait_for_jobs()
    assert "ZeroDivisionError" in user.go_to(("study", "benefit")).failure.text()
    user.window.commands["about"].triggered.connect(lambda: [][1])
    user.answers.append("Close")
    user.command("about")
    assert "IndexError" in user.errors[0] and "errors.log" in user.errors[0] and "product" in user.project.outputs
    assert (user_folder() / "errors.log").read_text().count("Traceback") == 2
