"""Nothing is said twice in a report: two studies of one unit have the same data, and often the same remarks."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from core.results.blocks import Block, Record


class Once:
    """Each method passes on only what has not come through before."""

    def __init__(self) -> None:
        self._seen: set[Any] = set()

    def lines(self, lines: Iterable[str]) -> list[str]:
        return [line for line in lines if line and self._is_new(line)]

    def blocks(self, blocks: Iterable[Block | None]) -> list[Block]:
        return [block for block in blocks if block and self._is_new(_content(block))]

    def _is_new(self, content: Any) -> bool:
        is_new = content not in self._seen
        self._seen.add(content)
        return is_new


def _content(value: Any) -> Any:
    """A block as something that can be compared, which its arrays cannot."""
    if isinstance(value, Record):
        return tuple(_content(field) for _, field in value)
    if isinstance(value, np.ndarray):
        return value.tobytes()
    return tuple(map(_content, value)) if isinstance(value, list | tuple) else value
