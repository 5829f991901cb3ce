"""The handle through which long work reports how far it is and learns that it should stop."""

from collections.abc import Callable
from contextlib import suppress
from threading import Event
from typing import TypeVar

from core.errors import Cancelled

Done = TypeVar("Done")


class Progress:
    """Give it a listener to follow the work; call `cancel` from any thread to stop it."""

    def __init__(self, listener: Callable[[float, str], None] | None = None) -> None:
        self._listener = listener
        self._cancelled = Event()

    def cancel(self) -> None:
        self._cancelled.set()

    @property
    def cancelled(self) -> bool:
        return self._cancelled.is_set()

    def check(self) -> None:
        """Raise `Cancelled` if the work should stop. Call it between solves."""
        if self.cancelled:
            raise Cancelled("Cancelled.")

    def report(self, fraction: float, message: str) -> None:
        """Say that `fraction` (0 to 1) is done and what is under way. Also checks for cancelling."""
        self.check()
        if self._listener:
            self._listener(fraction, message)

    def part(self, start: float, end: float) -> "Progress":
        """A handle for one stage, whose 0 to 1 covers `start` to `end` of this one."""
        stage = Progress(lambda fraction, message: self.report(start + fraction * (end - start), message))
        stage._cancelled = self._cancelled
        return stage


def within_time(
    work: Callable[[Progress], Done], seconds: float, clock: Callable[[], float], progress: Progress
) -> Done | None:
    """None if the work is still reporting after so many seconds on this clock. A real cancelling is passed on."""
    deadline = clock() + seconds

    def report_until_deadline(fraction: float, message: str) -> None:
        progress.report(fraction, message)
        if clock() > deadline:
            raise Cancelled("Out of time.")

    with suppress(Cancelled):
        return work(Progress(report_until_deadline))
    progress.check()
    return None
