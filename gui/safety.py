"""Keeping the application alive: unexpected errors, and garbage collection beside a worker thread."""

import gc
import sys
from types import TracebackType

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QWidget

from core.errors import LoopworthError
from core.log import log_unexpected
from gui.widgets import dialogs


def message_for(error: BaseException) -> str:
    if isinstance(error, LoopworthError):
        return str(error)
    if isinstance(error, MemoryError):
        return "There is not enough memory for this. Use a shorter period, a longer sample time or fewer tags."
    return f"{log_unexpected(error)} Your work is still open and can be saved."


def guard_application(window: QWidget) -> None:
    showing = False

    def show_error(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        nonlocal showing
        message = message_for(error)
        if not showing:  # an error while painting would otherwise open dialogs without end
            showing = True
            dialogs.show_error(window, message)
            showing = False

    sys.excepthook = show_error
    collect_on_this_thread(window)


def collect_on_this_thread(owner: QWidget) -> None:
    """Python collects cycles on whichever thread allocates, and Qt crashes if a worker destroys its objects."""

    def collect() -> None:
        due = [age for age, (n, limit) in enumerate(zip(gc.get_count(), gc.get_threshold(), strict=True)) if n > limit]
        if due:
            gc.collect(due[-1])

    gc.disable()
    timer = QTimer(owner, interval=500)
    timer.timeout.connect(collect)
    timer.start()
