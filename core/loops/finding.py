"""Loops from tag names, in the usual vendors' spellings."""

import re
from collections import defaultdict
from pathlib import Path
from typing import Literal

from core.data.dataset import Dataset, Tag
from core.project.description import Project
from core.project.loops import LoopTags

Kind = Literal["flow", "pressure", "level", "temperature", "analysis", "other"]
# Best first. MV is the output at Yokogawa and the reading at ABB, and CV is as two-faced, so they come last.
_SPELLINGS = {
    "pv": ("pv", "meas", "pv_in", "pvin", "pv_out", "process value", "measurement", "istwert", "value", "mv", "cv"),
    "op": ("op", "out", "co", "lmn", "output", "cvEU", "valve", "stellwert", "mv", "cv"),
    "sp": ("wsp", "sp", "sv", "spt", "set point", "setpoint", "sp_int", "sp_wrk", "sollwert", "set"),
    "mode": ("mode.actual", "mode", "md", "ma", "am", "a/m", "auto", "man", "manual"),
}  # fmt: skip
_WORDS = "|".join(sorted({re.escape(word) for words in _SPELLINGS.values() for word in words}, key=len, reverse=True))
_GAP = r"[\s._:/\\\-]"
# DeltaV and OPC servers add a field after the parameter.
_FIELD = r"(?:\.(?:cv|f_cv|a_cv|value))?"
_PATTERNS = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        rf"(?P<stem>)(?P<word>{_WORDS})",
        rf"(?P<stem>.+?){_GAP}+(?P<word>{_WORDS}){_FIELD}",
        rf"(?P<stem>.+?)\s*[(\[](?P<word>{_WORDS})[)\]]",
        r"(?P<stem>.*\d[a-z]??)(?P<word>pv|op|sp|sv|mv|co|out|mode)",
        rf"(?P<word>pv|op|sp|sv|mv|co|out|mode){_GAP}+(?P<stem>.+)",
    )
]
_BLOCK = re.compile(rf"{_GAP}(pid[a\d]*|daca)$", re.IGNORECASE)
_INSTRUMENT = re.compile(
    r"(?P<before>.*?)(?<![A-Za-z])(?P<letter>[FPLTA]D?)(?P<role>I?T|I|C?V)(?P<number>[\W_]?\d+\w?)"
)
_LETTERS: dict[str, Kind] = {
    "F": "flow",
    "P": "pressure",
    "L": "level",
    "T": "temperature",
    "A": "analysis",
    "Q": "analysis",
}
_KIND_WORDS: dict[str, Kind] = {"flow": "flow", "press": "pressure", "level": "level", "temp": "temperature"}


def loops_of(project: Project, data: Dataset) -> dict[str, LoopTags]:
    """Those that the project lists, if any."""
    return project.loops or found_loops(data)


def found_loops(data: Dataset) -> dict[str, LoopTags]:
    groups: dict[str, dict[str, Tag]] = defaultdict(dict)
    stems: dict[str, str] = {}
    for tag in data.tags:
        stem, word = _split(tag.short_name)
        stems.setdefault(stem.casefold(), stem)
        groups[stem.casefold()].setdefault(word, tag)
    found = {
        stems[stem] or Path(data.source).stem or "loop": loop
        for stem, words in groups.items()
        if (loop := _loop(words))
    }
    used = {name for loop in found.values() for name in (loop.pv, loop.op)}
    return _instrument_pairs([tag for tag in data.tags if tag.name not in used]) | found


def _split(name: str) -> tuple[str, str]:
    """A tag without an ending may be its loop's reading."""
    match = next(filter(None, (pattern.fullmatch(name.strip()) for pattern in _PATTERNS)), None)
    return (_BLOCK.sub("", match["stem"]), match["word"].casefold()) if match else (name.strip(), "")


def _loop(words: dict[str, Tag]) -> LoopTags | None:
    left = {word: tag for word, tag in words.items() if tag.statistics["good"]}
    # Where both two-faced endings are all there is, CV is the controlled variable.
    bare_reading = "" in left and not left.keys() & set(_SPELLINGS["pv"][:-2])
    readings = ("",) if bare_reading else ("cv",) if left.keys() >= {"cv", "mv"} and "pv" not in left else ()
    chosen = {}
    for role, spellings in _SPELLINGS.items():
        for word in (*readings, *spellings) if role == "pv" else spellings:
            if (tag := left.get(word.casefold())) and (role == "mode" or not tag.states):
                chosen[role] = left.pop(word.casefold()).name
                break
    return LoopTags.model_validate(chosen) if chosen.keys() >= {"pv", "op"} else None


def _instrument_pairs(tags: list[Tag]) -> dict[str, LoopTags]:
    """A transmitter and a valve with the same number, such as FT-211 and FV-211."""
    pairs: dict[str, dict[str, str]] = defaultdict(dict)
    for tag in tags:
        stem, word = _split(tag.short_name)
        if word in ("", "pv", "op", "out") and not tag.states and (match := _INSTRUMENT.fullmatch(stem)):
            name = f"{match['before']}{match['letter']}C{match['number']}"
            pairs[name].setdefault("op" if match["role"].endswith("V") else "pv", tag.name)
    return {name: LoopTags.model_validate(pair) for name, pair in pairs.items() if len(pair) == 2}


def kind_of_loop(name: str, tags: LoopTags, data: Dataset) -> Kind:
    """By the instrument's letters, or else by a word in its name or description."""
    if tags.integrating:
        return "level"
    reading = data.tag(tags.pv)
    letters = re.search(r"(?<![A-Z])([FPLTAQ])[DF]?[IR]{0,2}[CT]A?(?![A-Z])", f"{name} {reading.name}".upper())
    text = f"{name} {reading.name} {reading.description}".casefold()
    by_word: Kind = next((kind for word, kind in _KIND_WORDS.items() if word in text), "other")
    kind = _LETTERS[letters[1]] if letters else by_word
    return "other" if kind == "level" and tags.integrating is False else kind
