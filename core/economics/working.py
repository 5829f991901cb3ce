"""The slope of a profit formula as a sum of products, which a reader can redo on a calculator.

The figure is computed from the same products that are shown, so the two cannot disagree.
"""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from core.data.calculated import OPERATIONS
from core.project.expressions import Node
from core.results.formatting import number

# Chosen: with five digits in each factor, a product redone by hand agrees to the four that a price is shown with.
_DIGITS = 5
# Derived: near the cube root of the machine's precision, where a central difference is most exact.
_RELATIVE_STEP = 1e-5


@dataclass(frozen=True)
class Factor:
    """`words` follow its value: a unit, or what it is. One that `divides` is a denominator."""

    value: float
    words: str = ""
    divides: bool = False

    @property
    def text(self) -> str:
        return f"{figure(self.value)} {self.words}".strip()


@dataclass(frozen=True)
class Product:
    sign: int = 1
    factors: tuple[Factor, ...] = ()

    @property
    def value(self) -> float:
        with np.errstate(all="ignore"):
            powers = [np.float64(factor.value) ** (-1 if factor.divides else 1) for factor in self.factors]
            return float(self.sign * math.prod(powers))

    @property
    def text(self) -> str:
        """Without the sign."""
        steps = [f"{'÷' if factor.divides else '×'} {factor.text}" for factor in self.factors]
        return " ".join(["1", *steps]).removeprefix("1 × ")

    def times(self, *factors: Factor, sign: int = 1) -> "Product":
        return Product(sign * self.sign, (*self.factors, *factors))


def figure(value: float) -> str:
    """Never with an exponent, since a part per million is a usual factor."""
    text = number(value, _DIGITS)
    return np.format_float_positional(value, _DIGITS, fractional=False, trim="-") if "e" in text else text


def sum_text(products: Sequence[Product]) -> str:
    """The sign of each product's first factor is merged with the product's own."""
    terms = []
    for product in products:
        is_negative = (product.sign < 0) != product.text.startswith("-")
        terms.append(("- " if is_negative else "+ ") + product.text.removeprefix("-"))
    return re.sub(r"^- ", "-", " ".join(terms).removeprefix("+ "))


@dataclass(frozen=True)
class Formula:
    """`factor_of` gives a name's value today, with its words. `variable_for` says which variable a name stands for."""

    text: str
    root: Node
    factor_of: Callable[[str], Factor]
    variable_for: Callable[[str], str]

    def value(self, moves: dict[str, float], node: Node | None = None) -> float:
        """With the variables moved from today by so much. NaN or infinite where the formula has no value."""

        def value_of(name: str) -> np.float64:
            return np.float64(self.factor_of(name).value + moves.get(self.variable_for(name), 0.0))

        with np.errstate(all="ignore"):
            return float((node or self.root).value(value_of, OPERATIONS))

    def uses(self, variable: str, node: Node | None = None) -> bool:
        return any(self.variable_for(name.text) == variable for name in (node or self.root).names())

    def slope(self, variable: str, node: Node | None = None) -> list[Product]:
        """By the sum and the product rule. What lies in a function, a power or a denominator is differenced."""
        node = node or self.root
        if not self.uses(variable, node):
            return []
        if node.kind == "name":
            return [Product()]
        if node.kind == "negative":
            return [product.times(sign=-1) for product in self.slope(variable, node.parts[0])]
        if node.kind == "chain" and node.signs[0] in "+-":
            return self._slope_of_sum(variable, node)
        if node.kind == "chain" and node.signs[0] in "*/":
            return self._slope_of_product(variable, node)
        return [Product(factors=(self._differenced(variable, node),))]

    def _slope_of_sum(self, variable: str, node: Node) -> list[Product]:
        products = []
        for sign, part in zip(("+", *node.signs), node.parts, strict=True):
            products += [product.times(sign=1 if sign == "+" else -1) for product in self.slope(variable, part)]
        return products

    def _slope_of_product(self, variable: str, node: Node) -> list[Product]:
        divides = [sign == "/" for sign in ("*", *node.signs)]
        products = []
        for place, part in enumerate(node.parts):
            slopes = self.slope(variable, part)
            if not slopes:
                continue
            pairs = enumerate(zip(node.parts, divides, strict=True))
            others = [self._factor(other, is_below) for index, (other, is_below) in pairs if index != place]
            if divides[place]:  # the slope of 1 / f is -f' / f / f
                others += [self._factor(part, divides=True)] * 2
            outer = Product(-1 if divides[place] else 1, tuple(others))
            products += [outer.times(*inner.factors, sign=inner.sign) for inner in slopes]
        return products

    def _factor(self, node: Node, divides: bool) -> Factor:
        if node.kind == "name":
            return replace(self.factor_of(node.text), divides=divides)
        if node.kind == "negative":
            factor = self._factor(node.parts[0], divides)
            return replace(factor, value=-factor.value)
        words = f"({self._written(node)})" if any(node.names()) else ""
        return Factor(self.value({}, node), words, divides)

    def _differenced(self, variable: str, node: Node) -> Factor:
        step = _RELATIVE_STEP * (abs(self.factor_of(variable).value) or 1.0)
        rise = self.value({variable: step}, node) - self.value({variable: -step}, node)
        return Factor(rise / (2 * step), f"(the slope of {self._written(node)})")

    def _written(self, node: Node) -> str:
        """A node's place in the text leaves out the brackets at its ends, so those that it needs are put back."""
        text = self.text[node.start : node.end]
        depths = np.cumsum([0, *((character == "(") - (character == ")") for character in text)])
        unopened = -int(depths.min())
        return "(" * unopened + text + ")" * (unopened + int(depths[-1]))
