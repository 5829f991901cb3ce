import math
import random

import numpy as np
import pytest
from pytest import approx

from core import InputError, Project
from core.model.nonlinear import Model
from core.project.editing import with_symbol_renamed
from core.project.expressions import ExpressionError, parse
from core.project.system import System, model_problems
from tests.support.plants import example


def project_with(rate, **equations):
    return Project(
        sample_time=1, states={"x": {"rate": rate}}, inputs={"yield": {}}, equations=equations, economics={"cost": "x"}
    )


def value_of(text):
    return Model(System.model_of(project_with(text))).changes(np.array([2.0, 3.0]))[0]


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-x^2", -4),
        ("2^3^2", 512),
        ("x**-1", 0.5),
        ("12/x/yield", 2),
        ("1 - x - yield", -4),
        ("1.5e1 + .5", 15.5),
        ("ln(exp(x)) + LOG10(100) + sqrt(abs(-9))", 7),
        ("max(x, yield, 1) - min(x, 1)", 2),
        ("2 × [yield] − x", 4),
        ("cos(pi)", -1),
        ("+".join(["x"] * 3000), 6000),
    ],
    ids=lambda text: str(text)[:20],
)
def test_formulas_mean_what_they_do_in_print(text, value):
    assert value_of(text) == approx(value)


@pytest.mark.parametrize(
    ("text", "culprit", "words"),
    [
        ("x + yeild", "yeild", "unknown name 'yeild'. Did you mean 'yield'?"),
        ("2 x", "x", "an operator such as * is missing"),
        ("(x + 1", "(", "never closed"),
        ("x + 1)", ")", "no bracket is open"),
        ("0,5*x", ",", "decimals with a point"),
        ("x *", "*", "ends too early"),
        ("expo(x)", "expo", "no function 'expo'"),
        ("exp(x, 1)", "exp", "one value"),
        ("__import__('os').system('x')", "__import__", "no function"),
        ("x.real", ".", "not allowed"),
        ("x < 1", "<", "not allowed"),
        ("(" * 50 + "x" + ")" * 50, "(", "nested more than 40"),
    ],
    ids=lambda text: text[:20],
)
def test_a_fault_is_shown_at_its_place(text, culprit, words):
    (fault,) = System.model_of(project_with(text)).faults()
    assert text[fault.start : fault.end] == culprit and words in fault.reason
    assert "states.x.rate" in fault.problem().message and text[:30] in fault.problem().message


def test_circular_definitions_and_name_clashes_are_named():
    messages = [problem.message for problem in model_problems(project_with("a", a="b + 1", b="2*c", c="a"))]
    assert len(messages) == 3 and all("circular definition" in m and "b needs c" in m for m in messages)
    assert "'x' is defined twice" in model_problems(project_with("1", x="2"))[0].message


def test_renaming_a_state_rewrites_formulas_but_not_longer_names():
    renamed = with_symbol_renamed(example("reactor-interior"), "states", "CA", "conc A")
    assert renamed.states["conc A"].rate == "F/V*(CA0 - [conc A]) - r" and model_problems(renamed) == []


def random_formula(generator, depth=0):
    """The same formula for Loopworth and for Python, whose precedence is the reference."""
    if depth > 3 or generator.random() < 0.25:
        return generator.choice(["x", "1.5", "2", "0.25"])
    a, b = random_formula(generator, depth + 1), random_formula(generator, depth + 1)
    return generator.choice(
        [f"{a} + {b}", f"{a}-{b}", f"{a}*{b}", f"{a}/1.5", f"-{a}", f"({a})**2", f"tanh({a})", f"({a})"]
    )


@pytest.mark.parametrize("seed", range(5))
def test_random_formulas_agree_with_python(seed):
    generator = random.Random(seed)
    for _ in range(20):
        text = random_formula(generator)
        assert value_of(text.replace("**", "^")) == approx(eval(text, {"x": 2.0, "tanh": math.tanh}))


def test_fuzzed_text_gives_a_formula_or_a_clear_error():
    generator, parsed = random.Random(0), 0
    pieces = [*"x1.e+-*/^(),[]<= _'\"\\\n\x00é٣²😀", "exp(", "min(", "**", "1e999", "not ", " and "]
    for _ in range(20_000):
        text = "".join(generator.choices(pieces, k=generator.randint(0, 7)))
        try:
            parse(text, generator.random() < 0.5)
            parsed += 1
        except ExpressionError as error:
            assert isinstance(error, InputError) and 0 <= error.start <= error.end <= len(text)
    assert parsed > 100
