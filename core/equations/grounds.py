"""What a figure on equations stands on, for the report's page of the basis: the profit term by term, and the model."""

from dataclasses import dataclass

import casadi as ca
import numpy as np

from core.arrays import Floats, column_means
from core.model.batch import Batched, stacked
from core.model.formulas import Formulas
from core.model.nonlinear import Model
from core.project.description import Project
from core.project.expressions import CONSTANTS, Node, parse
from core.project.system import System
from core.results.blocks import Block, Table, Text, texts
from core.results.formatting import constant
from core.results.sums import Term


@dataclass(frozen=True)
class _Addend:
    """A part of the objective as it was typed, and its sign there."""

    text: str
    sign: float


def _addends(system: System) -> list[_Addend]:
    """An objective that is only the name of an equation is that equation."""
    text = system.objective.text
    formula = parse(text)
    while formula.kind == "name" and formula.text in system.equations:
        text = system.equations[formula.text].text
        formula = parse(text)
    return [part for addend in _split(formula, text) for part in _multiplied_out(addend)]


def _is_sum(formula: Node) -> bool:
    return formula.kind == "chain" and set(formula.signs) <= {"+", "-"}


def _is_product(formula: Node) -> bool:
    return formula.kind == "chain" and set(formula.signs) == {"*"}


def _split(formula: Node, text: str) -> list[_Addend]:
    if not _is_sum(formula):
        return [_Addend(text.strip().removeprefix("="), 1.0)]
    signs = [1.0, *(1.0 if sign == "+" else -1.0 for sign in formula.signs)]
    return [_Addend(_text_of(part, text), sign) for part, sign in zip(formula.parts, signs, strict=True)]


def _multiplied_out(addend: _Addend) -> list[_Addend]:
    """flow*(price*purity - cost*feed) is a revenue and a cost, and each has a price of its own."""
    formula = parse(addend.text)
    brackets = [factor for factor in formula.parts if _is_sum(factor)]
    if not _is_product(formula) or len(brackets) != 1 or not all(map(_is_product, brackets[0].parts)):
        return [addend]
    outside = [_text_of(factor, addend.text) for factor in formula.parts if factor is not brackets[0]]
    inside = _split(brackets[0], addend.text)
    return [_Addend("*".join([*outside, part.text]), addend.sign * part.sign) for part in inside]


def _text_of(part: Node, text: str) -> str:
    """A node's ends leave out the brackets that open or close it, so those are put back."""
    piece = text[part.start : part.end]
    depths = np.cumsum([0, *((letter == "(") - (letter == ")") for letter in piece)])
    unopened = -int(depths.min())
    return "(" * unopened + piece + ")" * (unopened + int(depths[-1]))


def _means(model: Model, formulas: list[str], rows: Floats) -> Floats:
    """Over rows of (x, u, d). If readings follow in each row, they stand in for what they measure.

    A delayed value has the same mean as a present one, which therefore stands in for it.
    """
    signals = np.delete(np.atleast_2d(rows), np.s_[model.nx_process : model.nx], axis=1)
    compiled = Formulas(model.system)
    readings = {}
    if signals.shape[1] > len(compiled.symbols):
        readings = {name: ca.SX.sym(name) for name in model.outputs}
    measured = {name: readings[output] for name, output in model.system.measured_names().items() if readings}
    column = compiled.evaluated(formulas, readings | measured)
    for tap, symbol in compiled.taps.items():
        column = ca.substitute(column, symbol, compiled.symbols[tap.name])
    values = Batched(stacked([*compiled.symbols.values(), *readings.values()]), column)(signals)
    return column_means(values)


def profit_terms(project: Project, model: Model, before: Floats, after: Floats) -> list[Term]:
    """Each part of the profit, and each value that it uses, as means over two sets of points."""
    system = model.system
    addends = _addends(system)
    used = dict.fromkeys(name.text for addend in addends for name in parse(addend.text).names())
    varying = [name for name in used if name not in system.parameters and name not in CONSTANTS]
    formulas = [*(addend.text for addend in addends), *(f"[{name}]" for name in varying)]
    starts, ends = (_means(model, formulas, points) for points in (before, after))
    if not np.isfinite(starts + ends).all():
        return []
    to_profit = project.cost_to_hourly if system.maximised else -project.cost_to_hourly
    terms = [
        Term(kind="formula", label=addend.text, start=start, end=end, price=addend.sign * to_profit)
        for addend, start, end in zip(addends, starts, ends, strict=False)
    ]
    values = zip(varying, starts[len(addends) :], ends[len(addends) :], strict=True)
    return terms + [Term(kind="value", label=name, start=start, end=end, price=0.0) for name, start, end in values]


def formula_blocks(project: Project) -> list[Block]:
    """The profit with its prices, and then the equations with their constants."""
    system = System.model_of(project)
    word = "Profit" if system.maximised else "Cost"
    in_objective = {name.text for addend in _addends(system) for name in parse(addend.text).names()}
    prices = [f"{name} = {constant(value)}" for name, value in system.parameters.items() if name in in_objective]
    lines = [f"{word} in {project.cost_unit} = {system.objective.text}"]
    if prices:
        lines.append(f"with {', '.join(prices)}.")
    lines.append(f"Source and date: {project.economics.price_note or 'not stated'}.")
    others = {name: value for name, value in system.parameters.items() if name not in in_objective}
    return [Text(title="The prices", text="\n".join(lines)), _equations_table(system, others)]


def _equations_table(system: System, constants: dict[str, float]) -> Table:
    change = "Next value of" if system.discrete else "Rate of"
    rows = {f"{change} {name}": written.text for name, written in system.dynamics.items()}
    rows |= {name: written.text for name, written in system.equations.items()}
    rows |= {f"{name}, which makes zero of": written.text for name, written in system.zeros.items()}
    note = ", ".join(f"{name} = {constant(value)}" for name, value in constants.items())
    return Table(title="The model", columns=[texts("Name", rows), texts("Equation", rows.values())], note=note)
