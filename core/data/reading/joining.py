"""Putting the tags of all sheets and files in time order, and joining them into one dataset."""

from dataclasses import replace
from typing import Any

import numpy as np

from core.arrays import Floats, runs
from core.data.dataset import Dataset, Tag, folded
from core.data.gridding import usual_step
from core.data.reading.daylight import clock_changes, evened
from core.data.reading.grid import Extract
from core.data.reading.sheet import Context
from core.data.reading.suspicions import warn_of_misreadings
from core.errors import InputError, listed
from core.results.formatting import moment


def assembled(extracts: list[Extract], source: str, context: Context) -> Dataset:
    context.progress.report(0.95, "Putting the samples in order")
    clock = extracts[0].clock
    if unlike := [extract for extract in extracts if extract.clock != clock]:
        raise InputError(f"{extracts[0].place} and {unlike[0].place} cannot be joined: they do not count time alike.")
    offset = next((extract.utc_offset for extract in extracts if extract.utc_offset is not None), None)
    _put_in_order(extracts, offset, context)
    tags = _joined(extracts, context)
    axes = list({id(tag.times): tag.times for tag in tags}.values())
    spacing = {id(times): usual_step(times) for times in axes}
    longest = max(map(len, axes))
    # The best-sampled tags set the pace; a rarely stored one must not.
    paces = [spacing[id(times)] for times in axes if len(times) >= longest / 2]
    step, regular = min(paces, key=lambda pace: (not pace[1], pace[0] or np.inf))
    if uneven := [tag.name for tag in tags if not spacing[id(tag.times)][1] and not tag.states]:
        context.warn(
            f"{listed(uneven)}: stored at uneven times, as a compressing historian does. Studies weight the "
            "values by time, but compression hides variance, and no method brings it back."
        )
    if all(extract.long_rows for extract in extracts):
        rows = sum(extract.long_rows for extract in extracts)
    else:
        rows = longest if len(axes) == 1 else max(longest, len(np.unique(np.concatenate(axes))))
    if gaps := [f"{tag.name} ({bad:,})" for tag in tags if (bad := np.count_nonzero(np.isnan(tag.values)))]:
        context.warn(f"Empty or bad values were left out of {listed(gaps)}.")
    if step and regular and len(axes) == 1 and (missing := round(np.ptp(axes[0]) / step) + 1 - longest) > 0:
        holes = np.count_nonzero(np.diff(axes[0]) > 1.5 * step)
        if holes:
            context.warn(f"About {missing:,} row(s) are missing from the time axis, in {holes:,} gap(s).")
    doubt: Any = max(extract.doubtful_dates for extract in extracts)
    if doubt and max(times[-1] for times in axes) // 86400 > min(times[0] for times in axes) // 86400:
        doubt = "spacing"  # each file lay within one day, but the days between them are in doubt
    warn_of_misreadings(tags, clock, context)
    warnings = tuple(context.warnings)
    return Dataset(source, tuple(tags), clock, rows, _tidy(step), regular, warnings, doubt, offset, context.detected)


def _tidy(step: float | None) -> float | None:
    """A logger that is meant to tick each second may show a median of 1.0003."""
    if step is None:
        return None
    return next((tidy for digits in (1, 2, 3) if abs((tidy := float(f"{step:.{digits}g}")) / step - 1) < 0.004), step)


def _put_in_order(extracts: list[Extract], offset: float | None, context: Context) -> None:
    """Replace each tag by one that runs oldest first, on an even clock. Shared time axes stay shared."""
    axes = {id(tag.times): (tag.times, extract) for extract in extracts for tag in extract.tags}
    forward = {key: _oldest_first(times) for key, (times, _) in axes.items()}
    local = [key for key, (_, e) in axes.items() if e.clock == "timestamps" and e.utc_offset is None]
    changes = set()
    if context.options.daylight_saving:
        changes = {change for key in local for change in clock_changes(axes[key][0][forward[key]])}
    for change in sorted(changes):
        context.warn(
            f"The clocks went {'back' if change.shift > 0 else 'forward'} at {moment(change.hour)}. So that "
            "time runs evenly, all times are shown on the clock of the first row."
        )
    ordered: dict[int, tuple[Floats, Any]] = {}
    for key, (times, extract) in axes.items():
        times = times[forward[key]]
        if changes and key in local:
            times = evened(times, changes)
        elif offset is not None and extract.utc_offset is not None:
            times = times + offset - extract.utc_offset
        rows: Any = slice(None)
        if (np.diff(times) < 0).any():
            context.warn(f"{extract.place}: rows that were out of time order were sorted.")
            rows = np.argsort(times, kind="stable")
        ordered[key] = _with_repeats_spread(times[rows], extract.place, context), rows
    for extract in extracts:
        for index, tag in enumerate(extract.tags):
            times, rows = ordered[id(tag.times)]
            values = np.ascontiguousarray(tag.values[forward[id(tag.times)]][rows])
            extract.tags[index] = replace(tag, times=times, values=values)


def _oldest_first(times: Floats) -> slice:
    steps = np.diff(times)
    return slice(None, None, -1) if np.sum(steps < 0) > np.sum(steps > 0) else slice(None)


def _with_repeats_spread(times: Floats, place: str, context: Context) -> Floats:
    """Excel drops the seconds when it saves a CSV; rows that then share a minute are spread over it."""
    repeats = np.diff(times) == 0
    if not repeats.any():
        return np.ascontiguousarray(times)
    groups = runs(repeats)
    sizes = groups[:, 1] - groups[:, 0] + 1
    size = int(np.median(sizes))
    if repeats.mean() > 0.4 and len(groups) > 1 and not (times % 60).any() and usual_step(times)[0] == 60:
        context.warn(f"{place}: the times have lost their seconds. Rows were spaced {60 / size:.3g} s apart.")
        starts = np.searchsorted(times, times)
        counts = np.maximum(np.searchsorted(times, times, side="right") - starts, size)
        position = np.arange(len(times)) - starts
        position[starts == 0] += max(size - np.count_nonzero(starts == 0), 0)
        return times + 60.0 * position / counts
    if sizes.sum() > len(times) / 2:
        context.suspect(
            f"{place}: most rows repeat the time of another, and studies would use their mean. A part of the time "
            "or a column of tag names may have been missed: check 'time_column' and 'layout'."
        )
    else:
        context.warn(f"{place}: {repeats.sum():,} row(s) repeat the time of another. Studies use their mean.")
    return np.ascontiguousarray(times)


def _joined(extracts: list[Extract], context: Context) -> list[Tag]:
    if len(extracts) == 1:
        return extracts[0].tags
    pieces: dict[str, list[Tag]] = {}
    for extract in extracts:
        for tag in extract.tags:
            pieces.setdefault(folded(tag.name), []).append(tag)
    tags = [_continued(parts, extracts[0].clock == "rows", context) for parts in pieces.values()]
    axes: dict[bytes, Floats] = {}
    return [replace(tag, times=axes.setdefault(tag.times.tobytes(), tag.times)) for tag in tags]


def _continued(parts: list[Tag], undated: bool, context: Context) -> Tag:
    """One tag from its pieces. Where they overlap, the earlier file's good value stands."""
    first = parts[0]
    if len(parts) == 1:
        return first
    if len(units := {part.unit for part in parts if part.unit}) > 1:
        context.warn(f"{first.name} has different units in the joined files: {listed(sorted(units))}.")
    states = tuple(dict.fromkeys(state for part in parts for state in part.states))
    values = np.concatenate([_recoded(part, states) for part in parts])
    if undated:
        return replace(first, times=np.arange(len(values), dtype=float), values=values, states=states)
    times = np.concatenate([part.times for part in parts])
    order = np.lexsort((np.isnan(values), times))
    times, values = times[order], values[order]
    fresh = np.diff(times, prepend=-np.inf) > 0
    if (np.abs(np.diff(values))[~fresh[1:]] > 0).any():
        context.warn(f"{first.name} has different values for the same time; those read first were kept.")
    return replace(first, times=times[fresh], values=values[fresh], states=states)


def _recoded(tag: Tag, states: tuple[str, ...]) -> Floats:
    if not tag.states:
        return tag.values
    codes = np.array([*(states.index(state) for state in tag.states), np.nan])
    return codes[np.nan_to_num(tag.values, nan=-1).astype(int)]
