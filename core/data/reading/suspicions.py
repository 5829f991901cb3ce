"""The net under all readers: results that are possible, but more likely a misreading."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from core.data.dataset import Clock, Tag
from core.data.reading.quality import are_grades
from core.data.reading.sheet import Context
from core.data.reading.time_parts import could_be, parts_named
from core.errors import listed

_DECIMAL_NUMBER = re.compile(r"\W{0,4}\d[\d ]*[.,]\d|[A-Z]{3} \d+[.,]\d")
_WHOLE_NUMBER = re.compile(r"\W{0,4}\d")
_SAMPLED_VALUES = 500


def warn_of_misreadings(tags: Sequence[Tag], clock: Clock, context: Context) -> None:
    if context.options.time_column != 0 and (parts := list(_parts_of_time(tags, clock))):
        context.suspect(
            f"{listed(parts)} look(s) like the time or a part of it, but stayed among the tags. If the times are "
            "wrong, set 'time_column', or export the date and time in one column."
        )
    for tag in tags:
        if spell_numbers(tag.states):
            context.suspect(
                f"{tag.name} holds numbers with other signs, such as '{tag.states[0]:.40}', and was read as "
                f"{len(tag.states)} state(s) counted from 0. If it is a measurement, export plain numbers."
            )
        elif are_grades(tag.states):
            context.suspect(
                f"{tag.name} holds a quality, such as {tag.states[0]}, but was read as a tag and failed no value. "
                "If it grades the column before it, name it Quality."
            )
        elif not tag.states and (finding := _giant_values(tag)):
            context.suspect(finding)


def spell_numbers(words: Sequence[str]) -> bool:
    """Whether words are numbers in a spelling that was not understood. A few numbered states are not."""
    pattern = _WHOLE_NUMBER if len(words) > 6 else _DECIMAL_NUMBER
    return 2 * sum(bool(pattern.match(word) or _DECIMAL_NUMBER.match(word)) for word in words) > len(words)


def _parts_of_time(tags: Sequence[Tag], clock: Clock) -> Iterator[str]:
    for tag in tags:
        # One letter is more often a quantity, as Y and H are.
        meanings = parts_named(tag.name) if len(tag.name) > 1 or not tag.name.isascii() else []
        if tag.states:
            continue
        if any(could_be(meaning, tag.values) for meaning in meanings) or (clock == "rows" and _ticks(tag)):
            yield tag.name
    if clock != "timestamps" and len(tags) > 3 and np.fmin.reduce(tags[0].values, initial=np.inf) >= 1970:
        unnamed_date = zip(("year", "month", "day"), tags, strict=False)
        if all(could_be(part, tag.values) and not parts_named(tag.name) for part, tag in unnamed_date):
            yield from (tag.name for tag in tags[:3])


def _ticks(tag: Tag) -> bool:
    steps = np.diff(tag.values[:_SAMPLED_VALUES])
    return len(steps) >= 10 and steps[0] > 0 and bool(np.allclose(steps, steps[0]))


def _giant_values(tag: Tag) -> str | None:
    """A few values that dwarf all the others, with nothing in between, as a lost decimal mark makes them."""
    sample = np.abs(tag.values[:: max(len(tag.values) // _SAMPLED_VALUES, 1)])
    sample = sample[sample > 0]
    if len(sample) < 4:
        return None
    usual = np.median(sample)
    # Half of a thousand, so that a lost mark before three decimals counts wherever the value lay.
    limit = 500 * usual
    if max(np.fmax.reduce(tag.values), -np.fmin.reduce(tag.values)) < limit:
        return None
    sizes = np.abs(tag.values)
    giant = sizes >= limit
    if giant.sum() > np.count_nonzero(sizes > 0) / 3 or sizes[giant].min() < 100 * sizes[sizes < limit].max():
        return None
    first = int(giant.argmax())
    return (
        f"{tag.name} has {giant.sum():,} value(s) about {float(f'{sizes[first] / usual:.1g}'):,.0f} times the rest, "
        f"first {tag.values[first]:.12g} in sample {first + 1:,}. The cause may be a lost decimal mark or a code for "
        "a bad reading. Set 'decimal', or list it in 'bad_values'."
    )
