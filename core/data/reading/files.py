"""The ways in: files, and text pasted from a spreadsheet."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from core.data.dataset import Dataset
from core.data.reading import dmcplus
from core.data.reading.decoding import as_utf8
from core.data.reading.delimited import DelimitedSheet
from core.data.reading.joining import assembled
from core.data.reading.layouts import Extract, extract_of
from core.data.reading.sheet import Context, NotPlantData
from core.data.reading.workbook import is_workbook, sheets_of
from core.errors import InputError
from core.files import read_bytes
from core.progress import Progress
from core.project.data_source import Reading

MAX_FILE_MB = 2000


def read_data(
    files: str | Path | Sequence[str | Path], options: Reading | None = None, progress: Progress | None = None
) -> Dataset:
    """Read one data file, or join several by time and by tag. `options` overrule what is detected."""
    paths = [Path(file) for file in ([files] if isinstance(files, str | Path) else files)]
    if not paths:
        raise InputError("No data file was given.")
    whole = progress or Progress()
    context = Context(options or Reading(), whole)
    extracts = []
    for index, path in enumerate(paths):
        context.progress = whole.part(index / len(paths), (index + 1) / len(paths))
        context.progress.report(0, f"Reading {path.name}")
        extracts += _extracts_of(read_bytes(path, MAX_FILE_MB), path.name, context)
    return assembled(extracts, " + ".join(path.name for path in paths), context)


def read_pasted(text: str, options: Reading | None = None, progress: Progress | None = None) -> Dataset:
    """Read a range that was copied in a spreadsheet."""
    context = Context(options or Reading(), progress or Progress())
    source = "The pasted range"
    return assembled(_extracts_of(text.encode(errors="replace"), source, context), source, context)


def _extracts_of(content: bytes, name: str, context: Context) -> list[Extract]:
    if is_workbook(content):
        return _workbook_extracts(content, name, context)
    text = as_utf8(content, name, context)
    if dmcplus.is_model(text):
        raise InputError(f"{name} is a DMCplus model, not plant data. Load it as the project's responses.")
    if dmcplus.is_collection(text):
        return dmcplus.collection_extracts(text, name, context)
    return [extract_of(DelimitedSheet(text, name, context), context)]


def _workbook_extracts(content: bytes, name: str, context: Context) -> list[Extract]:
    extracts, passed_over = [], []
    for sheet in sheets_of(content, name, context):
        try:
            extracts.append(_named_by_sheet(extract_of(sheet, context), sheet.title))
        except NotPlantData:
            passed_over.append(sheet)
    if not extracts:
        raise NotPlantData(name, "none of its sheets has rows of numbers")
    # Beside dated sheets, an undated one is a summary or a tag list, not a signal.
    if any(extract.clock == "timestamps" for extract in extracts):
        for extract in extracts:
            if extract.clock != "timestamps":
                context.warn(f"{extract.place} has no dates and was passed over.")
        extracts = [extract for extract in extracts if extract.clock == "timestamps"]
    for sheet in passed_over:
        if sheet.head:
            context.warn(f"{sheet.place} holds no plant data and was passed over.")
    return extracts


def _named_by_sheet(extract: Extract, title: str) -> Extract:
    """A sheet that holds one tag is often titled with the short form of the historian's long path."""
    tag = extract.tags[0]
    if len(extract.tags) == 1 and extract.long_rows and title in re.split(r"[\\/:.]", tag.name)[1:]:
        extract.tags = [replace(tag, name=title, description=tag.name)]
    return extract
