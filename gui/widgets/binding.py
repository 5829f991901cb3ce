"""The link between one project key and the field or cell that edits it."""

import math
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal, get_args, get_origin

from core.data.spelling import number_in
from core.errors import InputError, listed
from core.project.base import KeyPath, Part, Period
from core.project.description import Project
from gui.widgets.spelling import MONEY_SIGNS, number_text, read_aloud, two_way_numbers

Kind = Literal[
    "number",
    "integer",
    "text",
    "flag",
    "choice",
    "numbers",
    "pairs",
    "number_or_name",
    "texts",
    "moment",
    "period",
    "periods",
    "equation",
    "fixed",
]


@dataclass(frozen=True)
class Binding:
    """`choices` maps values to what is shown; for text they are only proposals. A 'fixed' one cannot be edited.

    `read` and `write` replace the plain access to `path`. `default` shows, faintly, while the key is absent.
    """

    path: KeyPath
    label: str
    kind: Kind
    tip: str = ""
    choices: Mapping[Any, str] = field(default_factory=dict)
    default: Any = None
    read: Callable[[Project], Any] | None = None
    write: Callable[[Project, Any], Project] | None = None
    fault: str = ""

    @property
    def holds_numbers(self) -> bool:
        return self.kind in ("number", "integer", "numbers", "pairs", "number_or_name", "moment", "period", "periods")

    def value(self, project: Project) -> Any:
        return self.read(project) if self.read else project.value_at(self.path)

    def applied(self, project: Project, value: Any) -> Project:
        return self.write(project, value) if self.write else project.edited({self.path: value})

    def shown(self, value: Any) -> str:
        if self.kind == "choice":
            return self.choices.get(value, "" if value is None else str(value))
        if self.kind == "periods":
            return "; ".join(map(replace(self, kind="period").shown, value or ()))
        if isinstance(value, tuple | list):
            return (" to " if self.kind == "period" else "; ").join(map(self.shown, value))
        return "" if value is None else number_text(value) if isinstance(value, float) else str(value)

    def parsed(self, text: str) -> Any:
        """The value that typed or pasted text stands for; None, which removes the key, for no text."""
        text = text.strip()
        if not text:
            return None
        if self.kind in ("number", "integer"):
            return self._number(text)
        if self.kind == "flag":
            return text.casefold() in ("yes", "true", "1", "x", "on", "wahr")
        if self.kind == "choice":
            for value, shown in self.choices.items():
                if text.casefold() in (shown.casefold(), shown.partition(" (")[0].casefold(), str(value).casefold()):
                    return value
            raise InputError(f"{self.label}: '{text}' is not one of {listed(self.choices.values())}.")
        if self.kind == "periods":
            return [replace(self, kind="period").parsed(part) for part in text.split(";") if part.strip()]
        if self.kind == "period" and text not in self.choices:
            if len(ends := re.split(r"\s+to\s+", text)) != 2:
                raise InputError(f"{self.label}: write a start and an end with 'to' between them.")
            return [replace(self, kind="moment").parsed(end) for end in ends]
        if self.kind == "moment":
            return text if math.isnan(number_in(text)) else self._number(text)
        if self.kind in ("numbers", "texts"):
            parts = [part.strip() for part in re.split(";|, " if self.kind == "numbers" else ";", text)]
            return [self._number(part) if self.kind == "numbers" else part for part in parts if part]
        return text

    def echo(self, text: str) -> str:
        """How a number was understood, where it was not typed plainly."""
        if self.kind not in ("number", "integer") or re.fullmatch(r"\s*-?\d*\s*", text):
            return ""
        return f"{self.label}: '{text.strip()}' was read as {read_aloud(self._number(text))}."

    def _number(self, text: str) -> float:
        """One that can be read two ways is never guessed: `asking.clarified` must have settled it."""
        for number in two_way_numbers(text):
            if not number.is_usual:
                spellings = f"{number.respelled(is_decimal=False)} or {number.respelled(is_decimal=True)}"
                raise InputError(f"{self.label}: '{text}' can be read in two ways. Write {spellings}.")
        value = number_in(MONEY_SIGNS.sub("", text).removeprefix("="))
        if math.isnan(value):
            raise InputError(f"{self.label}: '{text}' is not a number.")
        return int(value) if self.kind == "integer" and value.is_integer() else value


def _leaves(annotation: Any) -> Iterator[Any]:
    yield annotation
    if get_origin(annotation) is not Literal:
        for argument in get_args(annotation):
            yield from _leaves(argument)


def bound(part: type[Part], table: KeyPath, key: str, unit: str = "", **overrides: Any) -> Binding:
    """The binding of a key, with the label, tooltip and kind of editor that its declaration implies."""
    info = part.model_fields[key]
    types = list(_leaves(info.annotation))
    options = [value for each in types if get_origin(each) is Literal for value in get_args(each)]
    several = any(get_origin(each) is tuple for each in types)
    kinds: dict[Kind, bool] = {
        "periods": info.annotation == tuple[Period, ...],
        "period": Period in types,
        "choice": bool(options),
        "numbers": float in types and several,
        "texts": several,
        "flag": bool in types,
        "integer": int in types,
        "number": float in types,
        "text": True,
    }
    choices = ({None: ""} if info.default is None and options else {}) | {value: value for value in options}
    label = f"{info.title} ({unit})" if unit else str(info.title)
    default = None if info.is_required() or isinstance(info.default, dict) else info.default
    kind = next(kind for kind, applies in kinds.items() if applies)
    return replace(Binding((*table, key), label, kind, info.description or "", choices, default), **overrides)


def fixed(label: str, text: str, tip: str = "") -> Binding:
    return Binding((), label, "fixed", tip, read=lambda project: text)


def among(names: Any) -> dict[Any, str]:
    return {name: name for name in names}


def optional(names: Any, absent: str = "Automatic") -> dict[Any, str]:
    """Choices that begin with leaving the key out."""
    return {None: absent} | among(names)
