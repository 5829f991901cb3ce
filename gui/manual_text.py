"""The manual as the window shows it: without what is of use only to someone who has the source."""

import re
from pathlib import Path

from core.resources import MANUAL_FOLDER

_FOR_DEVELOPERS = "code.md"
_MARKED_PASSAGE = re.compile(r"<!-- source -->.*?<!-- end -->", re.DOTALL)
_SOURCE = r"(?:\btests[./]\w|\b(?:core|gui|packaging)/|\btest_\w+\.py)"
_COMMAND_WITH_ITS_INTRODUCTION = re.compile(rf"(?:[^\n.]*:\n\n)?(?:^ {{4}}.*{_SOURCE}.*\n)+", re.MULTILINE)
_CODE = re.compile(r"(\n\n|\.\s)?(```.*?```|`[^`]*`)", re.DOTALL)
_FOLDER_OF_EXAMPLES = re.compile(r"(?:\.\./)?\bprojects/(?=[\w*-]+\.\w)")
# Beside the user's own settings, another plant's figures would mislead, and the method is not needed.
_SECTIONS_NOT_IN_A_GUIDE = re.compile(r"^## (A worked example|Method)\n.*?(?=^## |\Z)", re.MULTILINE | re.DOTALL)
_CODE_WITH_ITS_INTRODUCTION = re.compile(r"[^\n.]*:?\n\n(```.*?```\s*)+", re.DOTALL)


def users_pages() -> list[Path]:
    return [page for page in MANUAL_FOLDER.glob("*.md") if page.name != _FOR_DEVELOPERS]


def page_text(name: str) -> str:
    """A page's Markdown, with no path in the source."""
    text = (MANUAL_FOLDER / name).read_text(encoding="utf-8")
    text = _MARKED_PASSAGE.sub("", text)
    text = _COMMAND_WITH_ITS_INTRODUCTION.sub("\n\n", text)
    text = _CODE.sub(_in_words, text)
    return _FOLDER_OF_EXAMPLES.sub("", text)


def guide_text(name: str) -> str:
    """What a page says of its use: no example, method or code."""
    text = _SECTIONS_NOT_IN_A_GUIDE.sub("", page_text(name))
    return _CODE_WITH_ITS_INTRODUCTION.sub("\n\n", text)


def _in_words(code: re.Match[str]) -> str:
    if not re.search(_SOURCE, code[0]):
        return code[0]
    sentence_end = code[1]
    return f"{sentence_end}A script of the developers" if sentence_end else "a script of the developers"
