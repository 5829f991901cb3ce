"""Text, tables and charts, described as data and drawn elsewhere. All text is plain: never markup."""

from collections.abc import Iterable, Sequence
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, InstanceOf, PlainValidator, field_validator, model_validator

from core.arrays import Floats
from core.results.formatting import moment, number
from core.sentences import Passage, Prose, Sentence

# Chosen: a number below this, and below this share of its column's largest, is what rounding has left of zero.
_DUST = 1e-9


def _as_vector(values: Any) -> Floats:
    vector = np.asarray(values, dtype=float)
    if vector.ndim != 1:
        raise ValueError("should be one row of numbers")
    return vector


Vector = Annotated[Floats, PlainValidator(_as_vector)]
# A study's draft may hold sentences here. In a result they have been worded, and are strings.
DraftText = str | InstanceOf[Sentence] | InstanceOf[Passage]


class Record(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)


class Text(Record):
    block: Literal["text"] = "text"
    text: DraftText
    title: str = ""


class Column(Record):
    """Numbers, in which NaN is a blank, or text. With `clock`, the numbers are seconds since 1970.

    What `is_money`, here and in a chart, is left out where the figure is withheld.
    """

    name: str
    unit: str = ""
    numbers: Vector | None = None
    texts: tuple[str, ...] = ()
    digits: int = Field(4, ge=1, le=17)
    clock: bool = False
    hint: str = ""
    is_money: bool = False

    def __len__(self) -> int:
        return len(self.texts if self.numbers is None else self.numbers)

    @property
    def heading(self) -> str:
        return with_unit(self.name, self.unit)

    def shown(self, row: int) -> str:
        if self.numbers is None:
            return self.texts[row]
        value = self.numbers[row]
        if self.clock:
            return moment(value)
        is_dust = 0 < abs(value) < _DUST and abs(value) < _DUST * np.nanmax(np.abs(self.numbers))
        return number(0.0 if is_dust else value, self.digits)


def numbers(name: str, values: Any, unit: str = "", digits: int = 4, hint: str = "") -> Column:
    """A column of numbers, shown to `digits` significant digits. None is a blank."""
    return Column(name=name, numbers=values, unit=unit, digits=digits, hint=hint)


def money_numbers(name: str, values: Any, unit: str, digits: int = 3, hint: str = "") -> Column:
    return Column(name=name, numbers=values, unit=unit, digits=digits, hint=hint, is_money=True)


def texts(name: str, values: Iterable[Prose], hint: str = "") -> Column:
    return Column(name=name, texts=tuple(map(str, values)), hint=hint)


def with_unit(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit and not name.rstrip(")]").endswith(unit) else name


class Table(Record):
    """The first column names the rows: the report repeats it when it must split a wide table.

    If there are `main_rows`, each of the others is a detail of the main row above it.
    """

    block: Literal["table"] = "table"
    title: str
    columns: Sequence[Column]
    note: DraftText = ""
    main_rows: tuple[int, ...] = ()

    @field_validator("columns")
    @classmethod
    def _without_blank_columns(cls, columns: Sequence[Column]) -> Sequence[Column]:
        """Such as the units of variables that have none."""
        return [
            column
            for index, column in enumerate(columns)
            if not index or column.numbers is not None or any(column.texts)
        ]

    @model_validator(mode="after")
    def _rectangular(self) -> Self:
        if len({len(column) for column in self.columns}) != 1:
            raise ValueError("columns must be equally long")
        return self

    @property
    def rows(self) -> int:
        return len(self.columns[0])


class Series(Record):
    """NaN breaks a line. `band` and `columns` fill from `base` up to `y`; `area` fills the outline x, y.

    `limit` is a dashed `step`. `spans` are pairs of points that make thick level strokes, for maps of what held when.
    A `contour` carries its name on the line. Series with the same `shade` look alike;
    by default each takes the next one. An empty name keeps a series out of the legend.
    """

    name: str
    x: Vector
    y: Vector
    style: Literal[
        "line", "dashed", "thin", "step", "limit", "points", "band", "columns", "area", "spans", "contour"
    ] = "line"
    base: Vector | None = None
    shade: int | None = None

    @model_validator(mode="after")
    def _paired(self) -> Self:
        if len(self.x) != len(self.y) or (self.base is not None and len(self.base) != len(self.y)):
            raise ValueError("x, y and base must be equally long")
        return self


class Rule(Record):
    """A labelled straight line across a chart, such as a limit."""

    axis: Literal["x", "y"]
    at: float
    label: str = ""


class Chart(Record):
    """Charts of one section that have the same `link` pan and zoom together. With `clock`, x is a date.

    `shaded` holds the two ends of each stretch of x that was left out.
    """

    block: Literal["chart"] = "chart"
    title: str
    x_label: str
    y_label: str
    series: Sequence[Series]
    rules: Sequence[Rule] = ()
    clock: bool = False
    log_x: bool = False
    y_names: Sequence[str] = ()
    link: str = ""
    small: bool = False
    shaded: Vector | None = None
    is_money: bool = False
    note: DraftText = ""


class Bar(Record):
    """From `start` to `start + value`: starts make a waterfall. None shows `remark` in place of the bar.

    `caption` stands at the bar's end, instead of its value.
    """

    label: str
    value: float | None
    start: float = 0.0
    range: tuple[float, float] | None = None
    emphasis: bool = False
    remark: str = ""
    caption: str = ""


class BarChart(Record):
    block: Literal["bars"] = "bars"
    title: str
    axis_label: str
    bars: Sequence[Bar]
    baseline: float = 0.0
    is_money: bool = False
    note: DraftText = ""


class MatrixCell(Record):
    """One step curve, with its 90 % band and the flexible fit behind it. Without `x` there is only the caption."""

    caption: str
    grade: str = ""
    x: Vector | None = None
    y: Vector | None = None
    low: Vector | None = None
    high: Vector | None = None
    behind: Vector | None = None


class Matrix(Record):
    """Step curves on one time axis, from 0 to `end`. `cells` run along each row in turn."""

    block: Literal["matrix"] = "matrix"
    title: str
    rows: Sequence[str]
    columns: Sequence[str]
    cells: Sequence[MatrixCell]
    end: float
    time_unit: str
    note: DraftText = ""

    def cell(self, row: str, column: str) -> MatrixCell | None:
        if row not in self.rows or column not in self.columns:
            return None
        return self.cells[self.rows.index(row) * len(self.columns) + self.columns.index(column)]


Block = Annotated[Text | Table | Chart | BarChart | Matrix, Field(discriminator="block")]


class Section(Record):
    """One result tab, and one heading of the report. A sheet is for the control room, so it is not in the appendix."""

    title: str
    blocks: Sequence[Block]
    is_sheet: bool = False
