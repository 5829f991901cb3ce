"""An identified model as a DMCplus .mdl file, or as a workbook."""

import math
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path

import numpy as np

from core.arrays import Floats
from core.files import WRITER, written_aside
from core.progress import Progress
from core.project.description import Project
from core.project.editing import unused_name
from core.results.blocks import Table, numbers, texts
from core.results.export import write_workbook
from core.results.result import Result

MODEL_SUFFIXES = (".mdl", ".xlsx")
_MOST_COEFFICIENTS, _COEFFICIENTS_STEP = 600, 15
_SETTLING_MARGIN = 1.5


def export_model(project: Project, result: Result, path: Path, progress: Progress) -> None:
    """The name's ending chooses the form. `result` must hold an identified model."""
    model = _Exported(project, result)
    with written_aside(path) as scratch:
        if path.suffix.lower() == ".mdl":
            scratch.write_text("\n".join([*model.dmcplus_lines(), ""]), encoding="utf-8", newline="\r\n")
        else:
            write_workbook(model.tables(), scratch, progress)


class _Exported:
    """Every curve at the same times, which begin one interval after the step."""

    def __init__(self, project: Project, result: Result) -> None:
        self._project, self._figures = project, result.figures
        self._steps = result.figures["step_responses"]
        self._outputs, self._sources = list(self._steps), list(next(iter(self._steps.values())))
        self._sample_time = result.figures["sample_time"]
        samples = _SETTLING_MARGIN * result.figures["settling_time"] / self._sample_time
        stride = math.ceil(samples / _MOST_COEFFICIENTS)
        self._at = stride * np.arange(
            1, _COEFFICIENTS_STEP * max(math.ceil(samples / stride / _COEFFICIENTS_STEP), 2) + 1
        )

    def _is_ramp(self, output: str) -> bool:
        return any(cell.get("integrating") for cell in self._figures["responses"][output].values())

    def _unit(self, name: str) -> str:
        return " ".join(self._project.variables[name].unit.split()) if name in self._project.variables else ""

    def _curve(self, output: str, source: str) -> Floats:
        """A controller takes the last value for the gain, so what is still to come is blended into the last third."""
        steps, gain = self._steps[output][source] or [0.0], self._figures["gains"][output][source] or 0.0
        curve = np.interp(self._at, np.arange(len(steps)), steps)
        if self._is_ramp(output):
            return curve + gain * self._sample_time * np.maximum(self._at - len(steps) + 1, 0)
        return curve + (gain - curve[-1]) * np.clip(3 * self._at / self._at[-1] - 2, 0, 1)

    def dmcplus_lines(self) -> Iterator[str]:
        names: dict[str, str] = {}
        for name in [*self._sources, *self._outputs]:  # fields are separated by blanks
            names[name] = unused_name("_".join(name.split()), names.values(), "_")
        curves = {(y, u): self._curve(y, u) for y in self._outputs for u in self._sources}
        minutes = self._project.seconds_per_unit / 60
        yield f"Last Run: {datetime.now():%m/%d/%y, %H:%M:%S} by {WRITER}"
        used = sum(curve.any() for curve in curves.values())
        yield from (
            f"{n:12d}" for n in (0, len(self._sources), len(self._outputs), len(self._at), used * len(self._at))
        )
        yield f"{self._at[-1] * self._sample_time * minutes:16.6f}"
        yield f"{9896:16.6f}"
        yield from (f"{-999:16.6f}{names[u]:>22} {self._unit(u):<22}" for u in self._sources)
        for y in self._outputs:
            own = sum(curves[y, u].any() for u in self._sources)
            yield f"{0:16.6f}{names[y]:>22} {self._unit(y):<22}{self._is_ramp(y):6d}{own:6d}"
        for y in self._outputs:
            yield f"{names[y]:<13} {self._unit(y):<13}{self._is_ramp(y):3d}{0:14.6f}"
            yield from [f"{0:16.6f}"] * 10
            for u in self._sources:
                gain = (self._figures["gains"][y][u] or 0.0) / (minutes if self._is_ramp(y) else 1.0)
                yield f"{names[u]:<13} {self._unit(u):<31} {gain:23.15e}"
                yield from ("".join(f"{value:15.6e}" for value in line) for line in curves[y, u].reshape(-1, 5))

    def tables(self) -> list[Table]:
        figures, unit = self._figures, self._project.time_unit
        pairs = [(y, u) for y in self._outputs for u in self._sources]
        ranges = [figures["gain_ranges"][y][u] or (None, None) for y, u in pairs]
        shapes = [figures["responses"][y].get(u, {}) for y, u in pairs]
        gains = [
            texts("Output", (y for y, _ in pairs)),
            texts("Input", (u for _, u in pairs)),
            numbers("Gain", [figures["gains"][y][u] for y, u in pairs]),
            numbers("90 % range from", [low for low, _ in ranges]),
            numbers("to", [high for _, high in ranges]),
            *(
                numbers(title, [shape.get(key, 0.0) for shape in shapes], unit)
                for key, title in (("lag", "Lag"), ("lag2", "Second lag"), ("lead", "Lead"), ("delay", "Dead time"))
            ),
            texts("Grade", (figures["grades"][y].get(u, "typed") for y, u in pairs)),
        ]
        curves = [
            numbers(f"{u} on {y}", np.append((self._steps[y][u] or [0.0])[0], self._curve(y, u))) for y, u in pairs
        ]
        time = numbers("Time", np.append(0, self._at) * self._sample_time, unit)
        return [Table(title="Gains", columns=gains), Table(title="Step responses", columns=[time, *curves])]
