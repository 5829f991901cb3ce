"""DMCplus files: collected data (.clc) and step-response models (.mdl).

The vendor publishes no specification; docs/data.md gives the layouts as they are read here.
"""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from core.data.reading.decoding import as_utf8
from core.data.reading.delimited import DelimitedSheet
from core.data.reading.grid import Extract
from core.data.reading.layouts import extract_of
from core.data.reading.sheet import Context
from core.errors import InputError
from core.files import read_bytes
from core.progress import Progress
from core.project.base import SECONDS_PER, KeyPath
from core.project.data_source import Reading
from core.project.description import Project

_SECTION_BREAK = re.compile(rb'^"?={10,}"?[ ,\r]*\n', re.MULTILINE)
_INPUT_MARK = re.compile(rb"^\s*9896(\.0*)?\s*\n\s*-999(\.0*)?\s", re.MULTILINE)
_MAX_MODEL_MB = 100


def is_collection(text: bytes) -> bool:
    return bool(_SECTION_BREAK.search(text[:4000])) and b"~~~" in text[:8000]


def is_model(text: bytes) -> bool:
    return bool(_INPUT_MARK.search(text[:8000]))


def is_model_file(path: Path) -> bool:
    return path.suffix.lower() == ".mdl"


def collection_extracts(text: bytes, name: str, context: Context) -> list[Extract]:
    """Each data block is a small wide table with quality columns, so it is given a header and read as one."""
    sections = [section for section in _SECTION_BREAK.split(text) if section.strip()]
    if len(sections) < 3:
        raise InputError(f"{name} is cut short: a DMCplus collection has a header, a tag list and data.")
    lines = [line.strip() for line in sections[1].decode().splitlines() if line.strip()]
    quoted = [next(csv.reader([line]))[0] if line.startswith('"') else line for line in lines]
    entries = [[*(part.strip() for part in line.split("~~~")), "", "", ""] for line in quoted]
    widths = [block.lstrip().split(b"\n", 1)[0].rstrip(b", \r").count(b",") // 2 for block in sections[2:]]
    if sum(widths) != len(entries) or not all(widths):
        raise InputError(f"{name} lists {len(entries)} tags, but its data blocks hold {sum(widths)}.")
    fixed = {"separator": "comma", "decimal": ".", "names_row": 1, "first_row": 2, "layout": "wide"}
    fixed["date_order"] = context.options.date_order or "month-first"
    blocks = replace(context, options=context.options.model_copy(update=fixed))
    extracts = []
    for number, (block, width) in enumerate(zip(sections[2:], widths, strict=True), 1):
        header = "Time" + "".join(f",tag {index},Quality" for index in range(width)) + "\n"
        extract = extract_of(DelimitedSheet(header.encode() + block, f"{name}, block {number}", blocks), blocks)
        if len(extract.tags) != width:
            raise InputError(f"{name}, block {number}: expected a value and a status for each of {width} tags.")
        extract.tags = [
            replace(tag, name=entry[0], description=entry[2], unit=entry[3])
            for tag, entry in zip(extract.tags, entries, strict=False)
        ]
        entries = entries[width:]
        extracts.append(extract)
    return extracts


@dataclass(frozen=True)
class StepModel:
    """Step responses by output and input. The first coefficient is at one `interval`, not at zero."""

    units: dict[str, str]
    inputs: list[str]
    ramps: dict[str, bool]
    gains: dict[str, dict[str, float]]
    curves: dict[str, dict[str, list[float]]]
    coefficients: int
    settling_minutes: float

    def to_json(self) -> dict[str, Any]:
        """What `loopworth inspect --json` prints."""
        return {
            "rows": self.coefficients,
            "sample_seconds": 60 * self.settling_minutes / self.coefficients,
            "warnings": ["The file does not state its time unit; minutes are assumed."],
            "tags": [
                {"name": f"{y}/{u}", "unit": "", "good": len(c), "mean": sum(c) / len(c), "std": None}
                for y, row in self.curves.items()
                for u, c in row.items()
            ],
            "inputs": self.inputs,
            "outputs": list(self.ramps),
            "integrating": self.ramps,
            "time_to_steady_state": self.settling_minutes,
            "gains": self.gains,
        }

    def loaded_into(self, project: Project) -> Project:
        """The project with these responses, and with any variable that it lacked."""
        interval = self.settling_minutes / self.coefficients * SECONDS_PER["min"] / project.seconds_per_unit
        changes: dict[KeyPath, Any] = {}
        for role, names in (("outputs", self.ramps), ("inputs", self.inputs)):
            changes |= {(role, n): {"unit": self.units[n]} for n in names if n not in project.variables}
        for output, row in self.curves.items():
            changes["responses", output] = {
                source: {"steps": curve, "step_interval": interval, "integrating": self.ramps[output]}
                for source, curve in row.items()
                if any(curve)
            }
        return project.edited(changes)


def read_model(path: str | Path) -> StepModel:
    """Read a DMCplus .mdl file."""
    path = Path(path)
    text = as_utf8(read_bytes(path, _MAX_MODEL_MB), path.name, Context(Reading(), Progress()))
    if not is_model(text):
        raise InputError(f"{path.name} is not a DMCplus model file.")
    lines = _Lines(text.decode().splitlines())
    try:
        return _parsed_model(lines)
    except (StopIteration, ValueError, IndexError, OverflowError):
        fault = "the file ends too early" if lines.ended else "this is not what a DMCplus model has here"
        raise InputError(f"{path.name}, line {lines.number}: {fault}.") from None


class _Lines:
    """Lines as lists of fields, with the number of the last one taken, for messages."""

    def __init__(self, lines: list[str]) -> None:
        self._lines: Iterator[tuple[int, str]] = ((n, s) for n, s in enumerate(lines, 1) if n > 1 and s.strip())
        self.number, self.ended = 1, False

    def fields(self) -> list[str]:
        self.ended = True
        self.number, line = next(self._lines)
        self.ended = False
        return line.split()

    def numbers(self, count: int) -> list[float]:
        numbers: list[float] = []
        while len(numbers) < count:
            numbers += map(float, self.fields())
        if len(numbers) != count or not all(abs(number) < 1e30 for number in numbers):
            raise ValueError
        return numbers


def _parsed_model(lines: _Lines) -> StepModel:
    for _ in range(int(lines.numbers(1)[0])):
        lines.fields()
    input_count, output_count, coefficients, _total, settling, _flag = lines.numbers(6)
    if min(input_count, output_count, coefficients - 1) < 1 or settling <= 0:
        raise ValueError
    inputs = [lines.fields() for _ in range(int(input_count))]
    outputs = [lines.fields() for _ in range(int(output_count))]
    units = {f[1]: " ".join(f[2:]) for f in inputs} | {f[1]: " ".join(f[2:-2]) for f in outputs}
    ramps = {fields[1]: float(fields[-2]) != 0 for fields in outputs}
    gains: dict[str, dict[str, float]] = {output: {} for output in ramps}
    curves: dict[str, dict[str, list[float]]] = {output: {} for output in ramps}
    for output in ramps:
        if lines.fields()[0] != output:
            raise ValueError
        lines.numbers(10)
        for _mark, source, *_unit in inputs:
            heading = lines.fields()
            if heading[0] != source:
                raise ValueError
            gains[output][source] = float(heading[-1])
            curves[output][source] = lines.numbers(int(coefficients))
    return StepModel(units, [f[1] for f in inputs], ramps, gains, curves, int(coefficients), settling)
