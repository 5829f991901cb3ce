"""Where the examples and the manual are, in a checkout and in an installed copy."""

import tomllib
from pathlib import Path

_BESIDE_CORE = Path(__file__).resolve().parent.parent
_INSTALLED = _BESIDE_CORE / "loopworth_files"
_ROOT = _INSTALLED if _INSTALLED.is_dir() else _BESIDE_CORE

EXAMPLES_FOLDER = _ROOT / "projects"
MANUAL_FOLDER = _ROOT / "docs"
ICON = MANUAL_FOLDER / "images" / "icon.png"


def example_names() -> list[str]:
    """Names of the examples that ship with Loopworth."""
    return sorted(path.stem for path in EXAMPLES_FOLDER.glob("*.toml"))


def example_path(name: str) -> Path:
    return EXAMPLES_FOLDER / f"{name}.toml"


def example_title(name: str) -> str:
    return str(tomllib.loads(example_path(name).read_text(encoding="utf-8"))["title"])
