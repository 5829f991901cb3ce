"""TwinCAT Scope exports, whose header has a label above each time column and its value above each channel."""

import re

from core.data.reading.header import Heading, kind_of

_SAMPLE_TIME = re.compile(r"sampletime ?\[(\w+)\]")


def scope_header(head: list[list[str]]) -> tuple[int, list[Heading]] | None:
    """The first data row and the headings; None for any other sheet."""
    first = next((at for at, row in enumerate(head[:80]) if len(row) > 1 and kind_of(row[0]) == "number"), 0)
    fields = {row[0].casefold(): row for row in head[:first] if row}
    names = max((row for row in reversed(head[:first]) if row and row[0].casefold() == "name"), key=_width, default=[])
    names = names[: _width(names)]
    times = [index for index, name in enumerate(names) if name.casefold() == "name"]
    time_unit = next((found[1] for label in fields if (found := _SAMPLE_TIME.fullmatch(label))), None)
    if not times or not (time_unit or times[:2] == [0, 2]):
        return None

    def entry(label: str, index: int) -> str:
        return "".join(fields.get(label, [])[index : index + 1]).removesuffix("(None)").strip()

    return first, [
        Heading(index, "number", "Time", time_unit or "ms")
        if index in times
        else Heading(index, "number", name, entry("unit", index), entry("symbolcomment", index))
        for index, name in enumerate(names)
    ]


def _width(row: list[str]) -> int:
    return max((index + 1 for index, text in enumerate(row) if text), default=0)
