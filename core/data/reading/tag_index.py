"""Long lists that give each tag as a number, with a table of the names above them or in another file or sheet."""

import csv
import io
import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from itertools import islice, takewhile

from core.data.reading.grid import Extract
from core.data.reading.header import TIME_NAME
from core.data.reading.sheet import Context, TagTable
from core.errors import listed

INDEX_COLUMN = re.compile(r"(t?tag|var|variable|point|item|signal|channel|value)[ _]?(index|idx|id|no|nr)", re.I)
_NAME_COLUMN = re.compile(r"(tag|var|variable|point|item|signal|channel|value)?[ _]?(name|path)|tag", re.I)
_TITLE_LINES = 6
_SAMPLE_COLUMN = re.compile(r"val|.*value|.*time.*|date.*", re.I)


def table_in(rows: Iterable[list[str]]) -> tuple[TagTable, int]:
    """The table with which these rows begin, and how many rows it takes; empty if they begin otherwise."""
    rows = iter(rows)
    labels = [text.strip(" ;#") for text in next(rows, [])]
    index = next((at for at, text in enumerate(labels) if INDEX_COLUMN.fullmatch(text) or text.lower() == "id"), None)
    name = next((at for at, text in enumerate(labels) if _NAME_COLUMN.fullmatch(text)), None)
    if index is None or name is None or any(_SAMPLE_COLUMN.fullmatch(t) or TIME_NAME.fullmatch(t) for t in labels):
        return {}, 0
    unit = next((at for at, text in enumerate(labels) if text.casefold() in ("unit", "units")), None)
    padded = ([text.strip() for text in row] + [""] * len(labels) for row in rows)
    entries = list(takewhile(lambda row: row[index].isdecimal() and row[name], padded))
    table = {row[index].lstrip("0") or "0": (row[name], "" if unit is None else row[unit]) for row in entries}
    return (table, len(entries) + 1) if len(table) == len(entries) > 0 else ({}, 0)


def split_off_table(text: bytes) -> tuple[TagTable, bytes]:
    """The table near the top of a text, if there is one, and the text below it."""
    for skipped, labels in enumerate(text[:4000].split(b"\n")[:_TITLE_LINES]):
        lines = (line.decode(errors="replace") for line in islice(io.BytesIO(text), skipped, None))
        separator = max(",;\t|", key=labels[1:].decode(errors="replace").count)
        with suppress(csv.Error):
            table, rows = table_in(csv.reader(lines, delimiter=separator))
            if table:
                return table, b"".join(text.split(b"\n", skipped + rows)[skipped + rows :])
    return {}, text


def name_numbered_tags(extracts: list[Extract], table: TagTable, context: Context) -> None:
    for extract in extracts:
        if not extract.numbered or not table:
            continue
        if unknown := [tag.name for tag in extract.tags if tag.name not in table]:
            context.warn(f"{extract.place}: the table of tags has no name for number {listed(unknown)}.")
        entries = [table.get(tag.name, (tag.name, "")) for tag in extract.tags]
        extract.tags = [
            replace(tag, name=name, unit=tag.unit or unit)
            for tag, (name, unit) in zip(extract.tags, entries, strict=True)
        ]
