"""What every part of a project description shares: frozen values, strict keys and readable errors."""

from collections.abc import Sequence
from datetime import date, datetime
from typing import Annotated, Any, Literal, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from core.errors import InputError

KeyPath = tuple[str | int, ...]
TimeUnit = Literal["s", "min", "h"]
SECONDS_PER: dict[str, float] = {"s": 1.0, "min": 60.0, "h": 3600.0}
# Chosen: far beyond any plant's figures, and small enough that products of several do not overflow.
LARGEST_NUMBER = 1e30
_LONGEST_NAME = 200
_MOST_MESSAGES = 5


def _checked_name(name: str) -> str:
    if not name.strip() or len(name) > _LONGEST_NAME or not name.isprintable():
        raise ValueError(f"a name needs 1 to {_LONGEST_NAME} printable characters")
    return name


def _checked_number(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("should be a number, not true or false")
    if isinstance(value, int | float) and abs(value) > LARGEST_NUMBER:
        raise ValueError("should be a finite number below 1e30; leave the key out for 'none'")
    return value


def _moment_as_text(value: Any) -> Any:
    if isinstance(value, datetime):
        return value.isoformat(sep=" ")
    return value.isoformat() if isinstance(value, date) else value


def _checked_moment(value: float | str) -> float | str:
    if isinstance(value, str):
        try:
            datetime.fromisoformat(value)
        except ValueError:
            raise ValueError(f"'{value}' is not a date and time such as 2026-03-01 14:30") from None
    return value


Name = Annotated[str, AfterValidator(_checked_name)]
Number = Annotated[float, BeforeValidator(_checked_number)]
# A date and time in ISO spelling, or elapsed time in the project's time unit.
Moment = Annotated[float | str, BeforeValidator(_moment_as_text), AfterValidator(_checked_moment)]
# A date as TOML writes it, or in the user's own words, such as "Budget 2026".
DateText = Annotated[str, BeforeValidator(_moment_as_text)]
Period = tuple[Moment, Moment]


class Part(BaseModel):
    """A table of the project file. Each key's title and description are its label and tooltip."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    def plain(self) -> dict[str, Any]:
        """The keys that differ from their defaults, as TOML and JSON can hold them."""
        return self.model_dump(mode="json", exclude_defaults=True)


def key(default: Any, title: str, description: str, **limits: Any) -> Any:
    """Declare a project key. A default of `...` makes it required."""
    return Field(default, title=title, description=description, **limits)


PartT = TypeVar("PartT", bound=Part)


def validated(part: type[PartT], values: Any, at: KeyPath = ()) -> PartT:
    """Build `part` from plain values, or raise an `InputError` that names each wrong key."""
    try:
        return part.model_validate(values)
    except ValidationError as error:
        messages = [_explained(detail, values, at) for detail in error.errors()]
        distinct = list(dict.fromkeys(messages))
        raise InputError(" ".join(distinct[:_MOST_MESSAGES])) from None


def dotted(path: Sequence[str | int]) -> str:
    return ".".join(map(str, path))


def _explained(detail: Any, values: Any, at: KeyPath) -> str:
    """One of pydantic's errors as a sentence."""
    path = [*at, *_path_in(values, detail["loc"])]
    if detail["type"] == "extra_forbidden":
        return f"Unknown key '{dotted(path)}'."
    if detail["type"] == "missing":
        return f"The key '{dotted([*path, detail['loc'][-1]])}' is missing."
    if detail["type"] == "union_tag_not_found":
        return f"The key '{dotted([*path, 'kind'])}' is missing."
    reason = detail["msg"].removeprefix("Value error, ").removeprefix("Input ").rstrip(".")
    given = "" if isinstance(detail["input"], dict | list) else f" (given: {detail['input']!r:.60})"
    return f"{dotted(path) or 'The project'}: {reason}{given}."


def _path_in(values: Any, location: KeyPath) -> list[str | int]:
    """The steps of pydantic's location that the user wrote; it also lists the union members it tried."""
    path = []
    for step in location:
        in_list = isinstance(values, list | tuple) and isinstance(step, int) and step < len(values)
        if in_list or (isinstance(values, dict) and step in values):
            path.append(step)
            values = values[step]
    return path
