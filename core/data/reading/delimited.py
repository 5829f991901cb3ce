"""Delimited text. The head is read in Python; the body in chunks, on several threads, by pandas."""

import csv
import io
import os
import re
from collections.abc import Collection, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import islice
from pathlib import PurePath

import numpy as np
import pandas as pd

from core.data.reading import cells
from core.data.reading.cells import Cells
from core.data.reading.header import kind_of
from core.data.reading.sheet import HEAD_ROWS, Context, NotPlantData, check_size
from core.data.spelling import decimal_mark_of, doubtful_number, number_in
from core.errors import InputError

SEPARATORS = {"tab": "\t", "semicolon": ";", "bar": "|", "comma": ",", "blanks": " "}
CHUNK_BYTES = 8_000_000
LONGEST_LINE = 1_000_000
_IN_NUMBERS_AND_TIMES = b'0123456789+-.,;:/|" \t\r\neETZAPM'


@dataclass
class _Chunk:
    columns: list[Cells]
    overlong: list[int]
    short: list[int]
    spanning: bool


class DelimitedSheet:
    def __init__(self, content: bytes, place: str, context: Context) -> None:
        self.place, self.title = place, PurePath(place).stem
        self._content, self._context = content, context
        stream = io.BytesIO(content)
        self._lines = list(islice(iter(lambda: stream.readline(LONGEST_LINE), b""), HEAD_ROWS))
        if any(len(line) == LONGEST_LINE for line in self._lines):
            raise NotPlantData(place, "a line of it is over a million characters long")
        lines = [line.decode(errors="replace") for line in self._lines]
        if re.match(r'\s*(<[?!a-zA-Z]|\{\s*("|$)|\[\s*(\{|$))', lines[0]):
            raise NotPlantData(place, "it is HTML, XML or JSON; export a CSV or Excel file instead")
        self._separator = context.options.separator or _separator_of(lines)
        self.head, self._line_of_row = _split(lines, self._separator)
        self._decimal = context.options.decimal or self._decimal_mark()
        context.note(separator=self._separator, decimal=self._decimal)

    def _decimal_mark(self) -> str:
        tail = self._content[-20_000:].decode(errors="replace").splitlines()[1:]
        rows = [*self.head[:100], *_split(tail, self._separator)[0][-50:]]
        texts = [text for row in rows for text in row[:60]]
        if proven := cells.proven_decimal_mark(texts) or decimal_mark_of(texts):
            return proven
        if example := doubtful_number(texts, ","):
            mark = "." if self._separator == "comma" else ","
            self._context.warn(
                f"In {self.place}, '{example}' was read as {number_in(example, mark):g}, but the comma "
                "could be a decimal mark or a thousands separator. If that is wrong, set 'decimal'."
            )
            return mark
        if self._separator == "semicolon" and (example := doubtful_number(texts, ".")):
            self._context.warn(
                f"In {self.place}, the point in '{example}' was read as a decimal mark. "
                "If it separates thousands, set 'decimal' to a comma."
            )
        return "."

    def columns(self, first_row: int, width: int, times: Collection[int], words: Collection[int]) -> list[Cells]:
        first_line = self._line_of_row[first_row]
        start = sum(map(len, self._lines[:first_line]))
        body = self._lines[first_line:]
        check_size(self.place, (len(self._content) - start) * len(body) // sum(map(len, body)), width)
        bounds = list(self._chunk_bounds(start, CHUNK_BYTES * max(width // 120, 1)))
        chunks: list[_Chunk] = []
        with ThreadPoolExecutor(min(4, os.cpu_count() or 1)) as pool:
            for chunk in pool.map(lambda at: self._chunk(at[0], at[1], width, times, words), bounds):
                chunks.append(chunk)
                self._context.progress.report(0.8 * len(chunks) / len(bounds), f"Reading {self.place}")
        self._warn_of_ragged_rows(chunks, first_line)
        # Popping frees each column's chunks as it goes, which halves the peak memory.
        return [cells.concatenated([chunk.columns.pop(0) for chunk in chunks]) for _ in range(width)]

    def _chunk_bounds(self, start: int, size: int) -> Iterator[tuple[int, int]]:
        """Each column of each chunk has a fixed cost, so a wide file needs larger chunks."""
        while start < len(self._content):
            end = self._content.find(b"\n", start + size) + 1 or len(self._content)
            yield start, end
            start = end

    def _chunk(self, start: int, end: int, width: int, times: Collection[int], words: Collection[int]) -> _Chunk:
        self._context.progress.check()
        text = self._content[start:end]
        frame = self._frame(text, width, times, words)
        # An extra cell, or with blanks a missing one, may have shifted the rest into the wrong columns.
        shifted = frame.iloc[:, width:].notna().any(axis=1).to_numpy()
        last_empty = frame[width - 1].isna().to_numpy()
        spanning = b'"' in text and len(frame) < text.count(b"\n")
        short = []
        if last_empty.any() and not spanning:
            lines = text.split(b"\n")
            separator = None if self._separator == "blanks" else SEPARATORS[self._separator].encode()
            rows = np.flatnonzero(last_empty[: len(lines)])
            short = [int(row) for row in rows if 1 < len(lines[row].split(separator)) < width]
        if self._separator == "blanks":
            shifted = shifted.copy()
            shifted[short], short = True, []
        stated = self._context.options.decimal is not None
        damaged, columns = bool(shifted.any()), []
        for index in range(width):
            values = frame[index].to_numpy()
            if index in times:
                columns.append(cells.text_cells(values))
            elif values.dtype.kind in "fiu":
                columns.append(Cells(values.astype(float, copy=damaged)))
            else:
                columns.append(cells.cells_of(values, self._decimal, stated))
        for index, column in enumerate(columns):
            if damaged and index not in times:
                column.numbers[shifted] = np.nan
        return _Chunk(columns, np.flatnonzero(shifted).tolist(), short, spanning)

    def _frame(self, text: bytes, width: int, times: Collection[int], words: Collection[int]) -> pd.DataFrame:
        separator = SEPARATORS[self._separator]

        # Looking each cell up among the status words costs a quarter of the time, so it is done only where one may be.
        blanks = ["", *cells.STATUS_WORDS] if text.translate(None, _IN_NUMBERS_AND_TIMES) else [""]

        def parsed(room: int) -> pd.DataFrame:
            missing = {i: [""] if i in words else blanks for i in range(room)} if words else blanks
            return pd.read_csv(
                # A blank first line keeps pandas from taking its idea of the width from a ragged row.
                io.BytesIO(b"\n" + text),
                sep=r"\s+" if separator == " " else separator,
                names=range(room),
                index_col=False,
                dtype=dict.fromkeys([*times, *words], object),
                decimal=self._decimal,
                na_values=missing,
                keep_default_na=False,
                skip_blank_lines=False,
                skipinitialspace=True,
                low_memory=False,
                encoding_errors="replace",
            ).iloc[1:]

        try:
            return parsed(width + 1)
        except pd.errors.ParserError:
            splitter = None if separator == " " else separator.encode()
            widest = max(len(line.split(splitter)) for line in text.splitlines())
            check_size(self.place, text.count(b"\n"), widest)
        try:
            return parsed(max(widest, width) + 1)
        except pd.errors.ParserError:
            lines = enumerate(io.BytesIO(self._content), 1)
            line = next((number for number, line in lines if line.count(b'"') % 2), None)
            where = f", line {line}" if line else ""
            raise InputError(f"{self.place}{where}: a quotation mark is opened and never closed.") from None

    def _warn_of_ragged_rows(self, chunks: list[_Chunk], first_line: int) -> None:
        starts = np.cumsum([first_line + 1, *(len(chunk.columns[0].numbers) for chunk in chunks)])
        faults = {
            "overlong": "a wrong number of cells, so their values were left out",
            "short": "too few cells; the last columns were taken to be the empty ones",
        }
        for fault, meaning in faults.items():
            lines = [start + row for start, c in zip(starts, chunks, strict=False) for row in getattr(c, fault)]
            if lines:
                self._context.warn(f"{self.place}: {len(lines):,} row(s), from line {lines[0]}, have {meaning}.")
        if any(chunk.spanning for chunk in chunks):
            self._context.warn(
                f"{self.place}: a quoted cell runs over several lines. If that is a stray quotation mark, "
                "the rows inside it were not read."
            )


def _split(lines: list[str], separator: str) -> tuple[list[list[str]], list[int]]:
    """Rows of stripped cells, and the line on which each begins."""
    if separator == "blanks":
        lines = [" ".join(line.split()) for line in lines]
    reader = csv.reader(lines, delimiter=SEPARATORS[separator], skipinitialspace=True)
    rows, starts = [], [0]
    try:
        for row in reader:
            rows.append([" ".join(text.split()) for text in row])
            starts.append(reader.line_num)
    except csv.Error:
        pass  # the rows so far are head enough; the body's reader will name the fault
    return rows, starts


def _separator_of(lines: list[str]) -> str:
    if declared := re.fullmatch(r'"?sep=(.)"?\s*', lines[0]):
        return next((name for name, sign in SEPARATORS.items() if sign == declared[1]), "comma")
    starts = [line[:2000] for line in lines[:120]]
    # Logix writes 08:00:00;500. If no other semicolon occurs, not even among the names, it separates nothing.
    unmarked = [re.sub(r"(?<=:\d\d);(?=\d{3}[,\t\"\r\n])", ".", line) for line in starts]
    if not any(";" in line for line in unmarked) and any(re.search("[,\t]", s) and ";" not in s for s in starts):
        starts = unmarked
    splits = {name: _split(starts, name)[0] for name in SEPARATORS}
    scores = {
        name: sum(len(row) > 1 and any(kind_of(text) in ("number", "time") for text in row[:8]) for row in rows)
        for name, rows in splits.items()
    }
    if not (best := max(scores.values())):
        return "tab"
    # Commas and blanks also occur inside cells, so they only win where nothing else splits the rows.
    winner = next(name for name, score in scores.items() if score >= 0.6 * best)
    first = splits["comma"][0]
    one_name = len(first) == 1 and kind_of(first[0]) == "text"
    if winner == "comma" and one_name and all(re.fullmatch(r"(-?\d+(,\d+)?)?\s*", line) for line in lines[1:]):
        return "tab"
    return winner
