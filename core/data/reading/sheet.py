"""What every format hands to the layouts, and what all stages of one import share."""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any, Protocol

from core.data.reading.cells import Cells
from core.errors import InputError
from core.progress import Progress
from core.project.data_source import Reading

HEAD_ROWS = 400
MAX_COLUMNS = 5000
MAX_CELLS = 300_000_000
# Begins each warning about which the import preview asks.
SUSPECT = "Possibly misread: "

# A tag's name and unit, by the number that stands for it in a long list.
TagTable = dict[str, tuple[str, str]]


class NotPlantData(InputError):
    def __init__(self, place: str, reason: str) -> None:
        super().__init__(f"{place} does not look like plant data: {reason}.")


@dataclass
class Context:
    options: Reading
    progress: Progress
    warnings: list[str] = field(default_factory=list)
    detected: dict[str, Any] = field(default_factory=dict)
    tag_table: TagTable = field(default_factory=dict)

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)

    def suspect(self, message: str) -> None:
        """Warn of a result that is more likely wrong than right."""
        self.warn(SUSPECT + message)

    def note(self, **guesses: Any) -> None:
        """Record guesses for the import preview. With several sheets, it shows those of the first."""
        self.detected = guesses | self.detected


class Sheet(Protocol):
    """A grid of cells. `head` is its first rows as text; `place` names it in messages."""

    place: str
    title: str
    head: list[list[str]]

    def columns(self, first_row: int, width: int, times: Collection[int], words: Collection[int]) -> list[Cells]:
        """All rows from `first_row` on. Columns in `times` stay text; those in `words` keep status words."""
        ...


def check_size(place: str, rows: int, columns: int) -> None:
    if columns > MAX_COLUMNS:
        raise InputError(f"{place} has {columns:,} columns; the limit is {MAX_COLUMNS:,}.")
    if rows * columns > MAX_CELLS:
        raise InputError(
            f"{place} has about {rows * columns:,} cells; the limit is {MAX_CELLS:,}. "
            "Export fewer tags or a shorter period."
        )
