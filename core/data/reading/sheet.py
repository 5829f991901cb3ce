"""What every format hands to the layouts, and what all stages of one import share."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from pathlib import PurePath
from typing import TYPE_CHECKING, Any, Protocol

from core.data.reading.roles import QualityQuestion, SheetTop
from core.errors import InputError
from core.progress import Progress
from core.project.data_source import Reading

if TYPE_CHECKING:  # it loads pandas, which a project without data does not need
    from core.data.reading.cells import Cells

# Chosen: the rows in which the header is looked for, with room for a long list of a logger's settings.
HEAD_ROWS = 400
# Chosen: a file is read whole, so it must fit in the memory of an office computer.
MAX_FILE_MB = 2000
# Chosen: limits that keep a wrong or huge file from filling the memory. A cell takes 8 bytes.
MAX_COLUMNS = 5000
MAX_CELLS = 300_000_000
# Chosen: the rows of values that the import preview shows below a header.
SHOWN_ROWS = 50
# Begins each warning about which the import preview asks.
SUSPECT = "Possibly misread: "


@dataclass(frozen=True)
class TagEntry:
    name: str
    unit: str


# The tags, by the number that stands for each in a long list.
TagTable = dict[str, TagEntry]


class NotPlantData(InputError):
    def __init__(self, place: str, reason: str) -> None:
        super().__init__(f"{place} does not look like plant data: {reason}.")


@dataclass
class Context:
    """What all steps of one import share: the user's options, and what has been noticed so far."""

    options: Reading
    progress: Progress
    warnings: list[str] = field(default_factory=list)
    detected: dict[str, Any] = field(default_factory=dict)
    tag_table: TagTable = field(default_factory=dict)
    questions: list[QualityQuestion] = field(default_factory=list)
    tops: list[SheetTop] = field(default_factory=list)

    def with_options(self, **options: Any) -> "Context":
        """For a part of a file whose form is known. Its warnings are still this import's; its guesses are not."""
        return replace(self, options=self.options.model_copy(update=options), tops=[])

    def apart(self) -> "Context":
        """For a sheet that may yet be passed over. What is noticed in it counts only once it is adopted."""
        return replace(self, warnings=[], detected={}, questions=[])

    def adopt(self, other: "Context") -> None:
        for warning in other.warnings:
            self.warn(warning)
        for question in other.questions:
            self.ask(question)
        self.note(**other.detected)

    def ask(self, question: QualityQuestion) -> None:
        """Roles hold for all sheets, so there is one question for each column."""
        if all(question.column != asked.column for asked in self.questions):
            self.questions.append(question)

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

    def columns(self, first_row: int, width: int, times: Collection[int], words: Collection[int]) -> list["Cells"]:
        """All rows from `first_row` on. Columns in `times` stay text; those in `words` keep status words."""
        ...

    def part(self, rows: slice, place: str) -> "Sheet":
        """Some of its rows, as a sheet of their own."""
        ...


def check_size(place: str, rows: int, columns: int) -> None:
    if columns > MAX_COLUMNS:
        raise InputError(f"{place} has {columns:,} columns; the limit is {MAX_COLUMNS:,}.")
    if rows * columns > MAX_CELLS:
        raise InputError(
            f"{place} has about {rows * columns:,} cells; the limit is {MAX_CELLS:,}. "
            "Export fewer tags or a shorter period."
        )


def file_title(place: str) -> str:
    """A file's name without its folder and its ending. In TT127.csv.gz, that is TT127."""
    return PurePath(place.removesuffix(".gz")).stem
