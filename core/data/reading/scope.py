"""TwinCAT Scope exports, whose header has a label above each time column and its value above each channel."""

import re

from core.data.reading.header import Heading, kind_of

_SAMPLE_TIME = re.compile(r"SampleTime ?\[(\w+)\]")


def scope_header(head: list[list[str]]) -> tuple[int, list[Heading]] | None:
    """The first data row and the headings; None for any other sheet."""
    first = next((at for at, row in enumerate(head[:80]) if len(row) > 1 and kind_of(row[0]) == "number"), 0)
    fields = {row[0]: row for row in head[:first] if row}
    names = list(fields.get("Name", []))
    time_unit = next((found[1] for label in fields if (found := _SAMPLE_TIME.fullmatch(label))), None)
    while names and not names[-1]:
        names.pop()
    if not names or not (time_unit or (names.count("Name") > 1 and set(names[::2]) == {"Name"})):
        return None
    if any(kind_of(text) in ("text", "time") for text in head[first][::2]):
        return None

    def entry(label: str, index: int) -> str:
        return "".join(fields.get(label, [])[index : index + 1]).removesuffix("(None)").strip()

    return first, [
        Heading(index, "number", "Time", time_unit or "ms")
        if name == "Name"
        else Heading(index, "number", name, entry("Unit", index), entry("SymbolComment", index))
        for index, name in enumerate(names)
    ]
