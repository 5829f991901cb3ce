"""Two results side by side: their money, what was changed between them, and the figures that moved."""

from collections.abc import Iterator
from typing import Any

from core.results.blocks import Bar, BarChart, Block, Table, Text, numbers, texts
from core.results.result import Result

_MOST_FIGURES = 80


_KEY_WORDS = {
    "min": "low limit",
    "max": "high limit",
    "backoff": "back-off",
    "std": "standard deviation",
    "stds": "standard deviation",
    "move_stds": "standard deviation of the moves",
    "means": "mean",
    "variances": "variance",
    "harris": "Harris index",
    "money_per_hour": "money",
    "low_limit_prices": "worth of the low limit",
    "high_limit_prices": "worth of the high limit",
    "ladder": "gain",
    "shift": "with new set points only",
    "cost_weighted": "with control tuned by prices",
    "coordinate": "with control tuned one weight at a time",
    "best": "with the best control",
    "minimum_variance": "at the bound",
}
# Tables whose own name tells a reader nothing.
_CONTAINERS = {
    "outputs",
    "inputs",
    "disturbances",
    "states",
    "rungs",
    "controllers",
    "studies",
    "variables",
    "economics",
}
Path = tuple[str, ...]


def _leaves(node: Any, path: Path = ()) -> Iterator[tuple[Path, Any]]:
    if isinstance(node, list) and any(isinstance(item, dict) for item in node):
        node = {f"line {number}": item for number, item in enumerate(node, 1)}
    if isinstance(node, dict):
        for key, item in node.items():
            yield from _leaves(item, (*path, key))
    else:
        yield path, node


def _label(path: Path, names: set[str]) -> str:
    """Such as 'Standard deviation of top, with new set points only'."""
    words = [_KEY_WORDS.get(key, key.replace("_", " ")) for key in path if key not in names | _CONTAINERS]
    words.sort(key=lambda word: not word.startswith(("with ", "at ")))
    whose = " and ".join(key for key in path if key in names)
    text = ", ".join([" of ".join(filter(None, [*words[-1:], whose])), *words[-2::-1]])
    return text[:1].upper() + text[1:] if words else text


def _differences(first: Any, second: Any, names: set[str]) -> list[tuple[str, Any, Any]]:
    a, b = dict(_leaves(first)), dict(_leaves(second))
    return [(_label(path, names), a.get(path), b.get(path)) for path in a | b if a.get(path) != b.get(path)]


def _own_names(result: Result) -> set[str]:
    tables = ("outputs", "inputs", "disturbances", "states", "parameters", "controllers")
    return {
        *(name for table in tables for name in result.origin.description.get(table, ())),
        *result.figures.get("loops", ()),
    }


def _shown(value: Any) -> str:
    if isinstance(value, list):
        return ", ".join(map(_shown, value[:8])) + (", …" if len(value) > 8 else "")
    return "not set" if value is None else f"{value:.10g}" if isinstance(value, float) else str(value)


def compared(first: Result, second: Result) -> list[Block]:
    runs = {"A": first, "B": second}
    bars = [
        Bar(label=name, value=run.money_per_hour, range=run.money_range, remark="no figure")
        for name, run in runs.items()
    ]
    blocks: list[Block] = [BarChart(title=first.money_label, axis_label=f"{first.origin.currency}/h", bars=bars)]
    for name, run in runs.items():
        bounds = f", range {run.range_text(yearly=True)}" if run.money_range else ""
        blocks.append(Text(title=f"{name}: {run.money_text(yearly=True)}{bounds}", text=run.headline))
    names = _own_names(first) | _own_names(second)
    changed = _differences(first.origin.description, second.origin.description, names)
    if first.origin.data_fingerprint != second.origin.data_fingerprint:
        changed.insert(
            0, ("The data (its fingerprint)", first.origin.data_fingerprint[:12], second.origin.data_fingerprint[:12])
        )
    if changed:
        paths, *sides = zip(*changed, strict=True)
        columns = [
            texts("Input", paths),
            *(texts(name, map(_shown, side)) for name, side in zip(runs, sides, strict=True)),
        ]
        blocks.append(Table(title="What was changed", columns=columns))
    moved = [
        (path, a, b)
        for path, a, b in _differences(first.figures, second.figures, names)
        if all(type(value) in (int, float) for value in (a, b)) and abs(a - b) > 1e-4 * max(abs(a), abs(b)) + 1e-12
    ][:_MOST_FIGURES]
    if moved:
        paths, before, after = zip(*moved, strict=True)
        change = [b - a for a, b in zip(before, after, strict=True)]
        columns = [
            texts("Figure", paths),
            numbers("A", before),
            numbers("B", after),
            numbers("B minus A", change, digits=3),
        ]
        blocks.append(
            Table(
                title="Figures that moved", columns=columns, note="Each is in its variable's unit; money is per hour."
            )
        )
    return blocks
