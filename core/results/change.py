"""A setting that an action changes. The action's sentence and its row on the first page are both made from it."""

from core.results.blocks import Record
from core.results.formatting import level
from core.sentences import Mention, Sentence, say


class Change(Record):
    """`start` and `end` are as they are printed."""

    name: str
    unit: str = ""
    start: str = ""
    end: str

    @classmethod
    def of(cls, name: str, unit: str, start: float, end: float, spread: float) -> "Change":
        """The levels are rounded by `spread`, the size of change that matters, unless that would hide the move."""
        if level(start, spread) == level(end, spread) and start != end:
            spread = abs(end - start)
        return cls(name=name, unit=unit, start=level(start, spread), end=level(end, spread))

    @property
    def words(self) -> Sentence:
        """Reads as 'reflux from 1.96 to 1.87 t/h'."""
        return say(Mention(self.name), f" from {self.start} to {self.end} {self.unit}".rstrip())
