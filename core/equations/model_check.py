"""The Check action: an equation model's steady optimum, poles and step responses."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from core.arrays import Floats
from core.control.steady import steady_optimum
from core.control.steady_problem import Steady
from core.equations.cost_words import cost_rate, objective_word
from core.errors import InputError
from core.model.integration import Stepper
from core.model.integration_methods import exponents_at, method_for
from core.model.nonlinear import Model
from core.progress import Progress
from core.project.description import Project
from core.project.system import System, model_problems
from core.results.blocks import Block, Chart, Series, Table, Text, money_numbers, numbers, texts, with_unit
from core.results.formatting import number
from core.results.ledger import Ledger
from core.results.wording import Wording
from core.sentences import Prose, passage, say

# Chosen: integration distorts a pole if it moves it by more than this share of its distance from 1. For a slow pole,
# that is the error of its time constant.
_DISTORTED = 0.05
# Chosen: a step response is drawn for so many of the slowest time constants, within these numbers of samples.
_TIME_CONSTANTS_DRAWN = 5
_FEWEST_SAMPLES = 10
_MOST_SAMPLES = 400
# Chosen: a step is about this share of the input's size, for which the linearised model holds.
_STEP_SHARE = 0.01
_MOST_CHARTS = 12
_SIDE_NAMES = {-1: "low", 0: "", 1: "high"}
# Guards against rounding, overflow and the logarithm of zero.
# Chosen: a sampled pole nearer to zero than this is over within one sample.
_POLE_DECIMALS = 5
_TINY = 1e-9
_FASTEST_POLE = 1e-3
_LARGEST_EXPONENT = 300
_LARGEST_RESPONSE = 1e30


def check_model(project: Project, progress: Progress) -> list[Block]:
    if problems := model_problems(project):
        raise InputError(" ".join(problem.message for problem in problems))
    progress.report(0.0, "Finding the steady optimum")
    model = Model(System.model_of(project).with_algebraic_outputs())
    problem, steady = steady_optimum(model, progress)
    stepper = Stepper(model, method_for(model, steady.point), problem.sizes)

    warnings = [str(distortion_warning(stepper, steady.point))]
    if _poles(stepper, steady.point).slowest >= 1:
        warnings.append("Without control, the plant is not stable at this optimum.")
    optimum = optimum_table(project, model, steady)
    worded_note = Wording(Ledger.of(project), descriptions={}).text(optimum.note)
    return [
        *(Text(title="Warning", text=warning) for warning in warnings if warning),
        optimum.model_copy(update={"note": worded_note}),
        _pole_table(project, stepper, steady.point),
        *_step_charts(project, stepper, steady.point, problem.sizes),
    ]


def optimum_table(project: Project, model: Model, steady: Steady) -> Table:
    shown = model.shown
    shadow_prices = np.where(steady.sides, steady.prices, np.nan) * project.cost_to_hourly
    objective = cost_rate(project, model.objective_sign * steady.cost, digits=7)
    worded = Wording(Ledger.of(project), descriptions={}).text(objective)
    return Table(
        title="Steady optimum",
        columns=[
            texts("Variable", (model.limited[index] for index in shown)),
            texts("Unit", (model.variables[index].unit for index in shown)),
            numbers("Value", steady.values[shown], digits=6),
            numbers("Low limit", model.low[shown], digits=6),
            numbers("High limit", model.high[shown], digits=6),
            texts("Active limit", (_SIDE_NAMES[side] for side in steady.sides[shown].tolist())),
            money_numbers(
                "Shadow price",
                shadow_prices[shown],
                f"{project.economics.currency}/h per unit",
                hint="What easing this limit by one unit would earn.",
            ),
        ],
        note=str(
            passage(
                say(f"The {objective_word(project)} there is ", worded, "."),
                "It is a local optimum, found from the typical values.",
            )
        ),
    )


@dataclass(frozen=True)
class _Poles:
    """Sampled poles, slowest first: the `true` ones, exp(eigenvalue * sample time), and the integration's."""

    true: Any
    integrated: Any

    @property
    def slowest(self) -> float:
        return float(np.abs(self.true).max())


def _poles(stepper: Stepper, point: Floats) -> _Poles:
    exponents = exponents_at(stepper.model, point, with_memory=False)
    integrated = stepper.method.poles(exponents)
    if stepper.model.system.discrete:
        true = integrated
    else:
        true = np.exp(np.minimum(exponents.real, _LARGEST_EXPONENT) + 1j * exponents.imag)
    order = np.argsort(-np.abs(true), kind="stable")
    return _Poles(true[order], integrated[order])


def _pole_text(pole: complex) -> str:
    real = number(round(pole.real, _POLE_DECIMALS), 3)
    if abs(pole.imag) < _TINY:
        return real
    sign = "+" if pole.imag > 0 else "-"
    return f"{real} {sign} {number(abs(pole.imag), 3)}i"


def distortion_warning(stepper: Stepper, point: Floats) -> Prose:
    """Empty where the integration gets every pole about right."""
    poles = _poles(stepper, point)
    errors = np.abs(poles.integrated - poles.true) / np.maximum(np.abs(1 - poles.true), _TINY)
    if errors.max() <= _DISTORTED:
        return ""
    worst = int(errors.argmax())
    return (
        f"Integration by {stepper.method} distorts this model, which can change the figures and even the winner. "
        "Choose accurate integration, unless you are reproducing published work. "
        f"(A pole of {_pole_text(poles.true[worst])} becomes {_pole_text(poles.integrated[worst])}.)"
    )


def _pole_table(project: Project, stepper: Stepper, point: Floats) -> Table:
    poles = _poles(stepper, point)
    with np.errstate(divide="ignore"):
        time_constants = -stepper.model.sample_time / np.log(np.abs(poles.true))
    how = "The model is discrete." if stepper.model.system.discrete else f"The model is integrated by {stepper.method}."
    return Table(
        title="Poles without control",
        columns=[
            texts("True pole", map(_pole_text, poles.true)),
            texts("As integrated", map(_pole_text, poles.integrated)),
            numbers("Time constant", time_constants, project.time_unit, 3),
        ],
        note=f"A pole is what remains of a disturbance after one sample; beyond 1 in size, it grows. {how}",
    )


def _step_charts(project: Project, stepper: Stepper, point: Floats, sizes: Floats) -> list[Chart]:
    """Each state's answer to a step of each input. Where integration distorts it, the true one is drawn beside it."""
    model = stepper.model
    samples = _samples_drawn(_poles(stepper, point).slowest) + model.memory.longest
    times = model.sample_time * np.arange(samples + 1.0)
    steps = [float(f"{_STEP_SHARE * size:.0e}") for size in sizes[model.input_part]]  # rounded to one digit
    integrated = _step_responses(stepper.linearised(point)[:, : model.nx + model.nu], steps, samples)
    responses = {"": integrated}
    if distortion_warning(stepper, point) and not model.memory.slots:
        true = _step_responses(_exactly_sampled(model, point), steps, samples)
        responses = {"As integrated": integrated, "True": true}

    charts = []
    for row, column in list(np.ndindex(model.nx_process, model.nu))[:_MOST_CHARTS]:
        state = model.states[row]
        stepped = model.inputs[column]
        chart = Chart(
            title=f"{state} after {stepped} +{number(steps[column])} {model.system.inputs[stepped].unit}".strip(),
            x_label=f"Time ({project.time_unit})",
            y_label=with_unit("Change", model.system.states[state].unit),
            series=[Series(name=name, x=times, y=curves[:, row, column]) for name, curves in responses.items()],
            small=True,
        )
        charts.append(chart)
    return charts


def _samples_drawn(slowest_pole: float) -> int:
    decay_per_sample = max(abs(np.log(max(slowest_pole, _FASTEST_POLE))), _TINY)
    return int(np.clip(_TIME_CONSTANTS_DRAWN / decay_per_sample, _FEWEST_SAMPLES, _MOST_SAMPLES))


def _exactly_sampled(model: Model, point: Floats) -> Floats:
    """[A B] for inputs that are held through a sample T: the top rows of exp([[df/dx, df/du], [0, 0]] T)."""
    from scipy.linalg import expm

    jacobian = model.change_jacobian(point)[:, : model.nx + model.nu]
    square = np.pad(jacobian, ((0, model.nu), (0, 0)))
    return expm(square * model.sample_time)[: model.nx]


def _step_responses(transition: Floats, steps: list[float], samples: int) -> Floats:
    """[sample, state, input], from x(k+1) = A x(k) + B u with the `transition` [A B]."""
    responses = np.zeros((samples + 1, len(transition), len(steps)))
    for k in range(samples):
        next_states = transition @ np.vstack([responses[k], np.diag(steps)])
        responses[k + 1] = np.clip(next_states, -_LARGEST_RESPONSE, _LARGEST_RESPONSE)
    return responses
