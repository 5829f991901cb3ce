"""Work on a background thread, so that the window never freezes."""

import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass
from threading import Thread
from typing import Any, TypeVar

from PySide6.QtCore import QCoreApplication, QEventLoop, QObject, Qt, QTimer, Signal
from PySide6.QtWidgets import QApplication, QMessageBox, QProgressDialog, QWidget
from shiboken6 import isValid

from core.errors import Cancelled
from core.progress import Progress
from gui.safety import message_for

T = TypeVar("T")
_POLL_MS = 30
_WORK_SECONDS, _REST_SECONDS = 0.015, 0.001
_DIALOG_AFTER_SECONDS = 0.4


class Task:
    """One call on its own thread. The window polls it, so the worker never touches Qt."""

    def __init__(self, work: Callable[[Progress], Any]) -> None:
        self.status = (0.0, "Starting")
        self.progress, self._rested = Progress(self._report), time.monotonic()
        self.outcome: Future[Any] = Future()
        self.thread = Thread(target=self._run, args=(work,), daemon=True)
        self.thread.start()

    def _report(self, share: float, message: str) -> None:
        self.status = (share, message)
        # Many tiny numpy calls drop and retake Python's lock so quickly that the window's thread never gets it.
        if time.monotonic() - self._rested > _WORK_SECONDS:
            time.sleep(_REST_SECONDS)
            self._rested = time.monotonic()

    def _run(self, work: Callable[[Progress], Any]) -> None:
        try:
            self.outcome.set_result(work(self.progress))
        except BaseException as error:
            self.outcome.set_exception(error)


@dataclass(frozen=True)
class Job:
    title: str
    work: Callable[[Progress], Any]
    done: Callable[[Any], None]
    failed: Callable[[str], None]
    owner: QObject | None = None  # if this is deleted meanwhile, the answer is dropped


class Jobs(QObject):
    """Runs jobs one at a time, since IPOPT is not safe in two threads. A cancelled job's answer is dropped."""

    progressed = Signal(float, str)
    busy_changed = Signal()

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self._queue: deque[Job] = deque()
        self._task: Task | None = None
        self._timer = QTimer(self, interval=_POLL_MS)
        self._timer.timeout.connect(self._poll)

    @property
    def titles(self) -> list[str]:
        """The running job, then those that wait."""
        return [job.title for job in self._queue]

    def submit(self, job: Job) -> None:
        self._queue.append(job)
        self._timer.start()
        self._poll()
        self.busy_changed.emit()

    def cancel(self) -> None:
        self._queue.clear()
        if self._task:
            self._task.progress.cancel()
        self.busy_changed.emit()

    def shut_down(self) -> None:
        """Cancel, and give the worker time to leave its solver before the process ends."""
        self.cancel()
        if self._task:
            self._task.thread.join(10)

    def _poll(self) -> None:
        if isinstance(QApplication.activeModalWidget(), QMessageBox):
            return  # a result could rebuild the very field that the user is being asked about
        task = self._task
        if task and task.outcome.done():
            self._task = None
            if not task.progress.cancelled:
                self._deliver(self._queue.popleft(), task.outcome)
        elif task and not task.progress.cancelled:
            self.progressed.emit(task.status[0], f"{self._queue[0].title}: {task.status[1]}")
        if self._task is None and self._queue:
            self._task = Task(self._queue[0].work)
        elif self._task is None:
            self._timer.stop()

    def _deliver(self, job: Job, outcome: Future[Any]) -> None:
        self.busy_changed.emit()
        if job.owner is not None and not isValid(job.owner):
            return
        if error := outcome.exception():
            job.failed(message_for(error))
        else:
            job.done(outcome.result())


def keep_painting() -> None:
    """For the few long jobs that must run on the window's thread."""
    QCoreApplication.processEvents(QEventLoop.ProcessEventsFlag.ExcludeUserInputEvents)


def waited(parent: QWidget, title: str, work: Callable[[Progress], T], cancellable: bool = True) -> T:
    """Do work that the user must wait for, while the window keeps painting. Raises what the work raises."""
    task, loop, started = Task(work), QEventLoop(), time.monotonic()
    timer = QTimer(interval=_POLL_MS)
    timer.timeout.connect(loop.quit)
    timer.start()
    while not task.outcome.done() and time.monotonic() - started < _DIALOG_AFTER_SECONDS:
        loop.exec(QEventLoop.ProcessEventsFlag.ExcludeUserInputEvents)
    if not task.outcome.done():
        dialog = QProgressDialog(title, "Cancel", 0, 100 * cancellable, parent)
        dialog.setWindowTitle("Loopworth")
        dialog.setWindowModality(Qt.WindowModality.ApplicationModal)
        dialog.setAutoReset(False)
        if cancellable:
            dialog.canceled.connect(task.progress.cancel)
        else:
            dialog.setCancelButton(None)
        dialog.show()
        while not task.outcome.done():
            dialog.setValue(round(100 * task.status[0]) * cancellable)
            loop.exec()
        dialog.hide()
        dialog.deleteLater()
    timer.stop()
    if task.progress.cancelled:
        raise Cancelled("Cancelled.")
    result: T = task.outcome.result()
    return result
