"""Finding a site's projects, and giving each a name of its own."""

from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from core.errors import InputError
from core.resources import example_names
from core.storage.opening import PROJECT_SUFFIXES


def is_folder(source: str) -> bool:
    return Path(source).is_dir() and source not in example_names()


def named_sources(sources: Sequence[str]) -> dict[str, str]:
    """Each project under a name of its own. A folder stands for the projects directly in it."""
    found: dict[Path, str] = {}
    for source in sources:
        within = [source]
        if is_folder(source):
            within = [str(path) for path in sorted(Path(source).iterdir()) if path.suffix.lower() in PROJECT_SUFFIXES]
            if not within:
                raise InputError(f"The folder {source} holds no project (.toml or .h5).")
        for each in within:
            found.setdefault(Path(each).resolve() if Path(each).is_file() else Path(each), each)
    return dict(zip(_distinct_names(list(found)), found.values(), strict=True))


def _distinct_names(everyone: list[Path]) -> Iterator[str]:
    """With as many folders as tell namesakes apart. Names become file names, and Windows ignores their case."""

    def names(of: Path) -> list[str]:
        own = of.stem if of.suffix.lower() in PROJECT_SUFFIXES else of.name
        if sum((other.parent, other.stem) == (of.parent, of.stem) for other in everyone) > 1:
            own = f"{own} ({of.suffix[1:]})"
        folders = [part for part in of.parent.parts if part != of.anchor]
        return [" - ".join([*folders[start:], own]) for start in range(len(folders), -1, -1)]

    choices = {path: names(path) for path in everyone}
    uses = Counter(name.casefold() for own in choices.values() for name in own)
    for path, own in choices.items():
        yield next((name for name in own if uses[name.casefold()] == 1), f"{own[0]} {sorted(everyone).index(path) + 1}")
