"""The handle through which long work reports how far it is and learns that it should stop."""

from collections.abc import Callable
from threading import Event

from core.errors import Cancelled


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
