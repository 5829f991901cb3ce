"""A price as a result records it, so that a reader can follow the money back to it."""

from core.results.blocks import Record


class PriceLine(Record):
    """`per_hour` is the profit per hour from one more `unit` of the variable.

    The `working` can be redone on a calculator, and is empty where that figure was typed.
    `source` says where the price comes from, and its date.
    """

    variable: str
    unit: str
    per_hour: float
    working: str = ""
    source: str = ""
