"""A copy of unsaved work, kept in the user's folder until it is saved or discarded."""

import uuid
from contextlib import suppress
from pathlib import Path

from PySide6.QtCore import QLockFile, QObject, QTimer

from core.log import user_folder
from core.storage.workspace import Workspace
from gui.document import Document
from gui.jobs import Task

INTERVAL_SECONDS = 30


def _folder() -> Path:
    return user_folder() / "autosave"


def _lock_of(copy: Path) -> QLockFile:
    lock = QLockFile(str(copy.with_suffix(".lock")))
    lock.setStaleLockTime(0)  # a lock is stale only when its process is gone, however old it is
    return lock


def abandoned_copies() -> list[Path]:
    """Copies left by a workbench that is no longer running, newest first."""
    copies = sorted(_folder().glob("*.h5"), key=lambda path: -path.stat().st_mtime)
    return [copy for copy in copies if _lock_of(copy).tryLock(0)]


class Autosave(QObject):
    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self._document = document
        self.path = _folder() / f"{uuid.uuid4().hex}.h5"
        self._lock = _lock_of(self.path)
        self._task: Task | None = None
        self._due = False
        document.changed.connect(self._note_change)
        self._timer = QTimer(self, interval=1000 * INTERVAL_SECONDS)
        self._timer.timeout.connect(self.save_if_due)
        self._timer.start()

    def _note_change(self) -> None:
        self._due = True

    def save_if_due(self) -> None:
        if self._task and not self._task.outcome.done():
            return
        failed = self._task and self._task.outcome.exception()
        if not self._document.modified:
            self.discard()
        elif self._due or failed:
            self._due = False
            with suppress(OSError):
                _folder().mkdir(parents=True, exist_ok=True)
                self._lock.tryLock(0)
            workspace = self._document.workspace
            self._task = Task(lambda progress: self._write(workspace))

    def _write(self, workspace: Workspace) -> None:
        from core.storage.hdf5_file import save_project

        save_project(workspace, self.path)

    def wait(self) -> None:
        if self._task:
            self._task.thread.join()

    def discard(self) -> None:
        self.wait()
        self._task = None
        with suppress(OSError):
            self.path.unlink(missing_ok=True)
        self._lock.unlock()

    def stop(self) -> None:
        self._timer.stop()
        self.discard()
