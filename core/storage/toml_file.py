"""The description alone, as TOML."""

import re
import tomllib
from pathlib import Path

import tomli_w

from core.errors import InputError
from core.files import read_bytes, written_aside
from core.project.base import validated
from core.project.description import FORMAT, Project
from core.studies.registry import with_checked_studies

_MAX_MB = 50


def description_text(project: Project) -> str:
    return tomli_w.dumps(project.plain())


def parsed_description(text: str, place: str) -> Project:
    try:
        values = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        hint = (
            " Write Windows paths with / or in single quotes."
            if "\\" in text and re.search("scape|hex", str(error))
            else ""
        )
        raise InputError(f"{place} is not valid TOML: {error}.{hint}") from None
    check_format(values.get("format", FORMAT), FORMAT, place)
    try:
        return with_checked_studies(validated(Project, values))
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def check_format(version: object, newest: int, place: str) -> None:
    if isinstance(version, int) and version > newest:
        raise InputError(
            f"{place} has format {version}, and this Loopworth reads up to format {newest}. Install a newer one."
        )


def read_description(path: str | Path) -> Project:
    """Read a TOML project, without its data."""
    path = Path(path)
    content = read_bytes(path, _MAX_MB)
    # Notepad writes all of these. Whole words of high bytes would be another code page, which cannot be told for sure.
    western = ["cp1252"] if not re.search(rb"[\x80-\xff]{3}|[\xc2\xc3][\x80-\xbf]", content) else []
    for encoding in ["utf-16"] if content.startswith((b"\xff\xfe", b"\xfe\xff")) else ["utf-8-sig", *western]:
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            continue
        return parsed_description("\n".join(text.replace("\r\n", "\n").split("\r")), path.name)
    raise InputError(f"{path.name} is not UTF-8 text. Save it with that encoding.")


def write_description(project: Project, path: str | Path) -> None:
    """Write a project's description as TOML."""
    with written_aside(Path(path)) as scratch:
        scratch.write_text(description_text(project), encoding="utf-8")
