"""The test moves from which the first slopes are learned."""

import numpy as np

from core.arrays import Floats
from core.control.steady_problem import Steady
from core.model.nonlinear import Model
from core.model.rest import at_rest, is_stable

# Chosen: the model's answer to a step may differ from its slope's by this share. A high-purity column saturates
# within a hundredth of its range, and a longer step would say nothing of its slopes.
_MOST_CURVATURE = 0.2
# Chosen: a step is not halved if it would then move no reading by so many times its noise.
_LEAST_SIGNAL = 10
# Chosen: a step must stay on the optimum's branch of steady states even at this multiple of its size.
_STEP_MARGIN = 2
# Chosen: a step is not halved beyond this share of the range, since a smaller one would teach nothing.
_SMALLEST_STEP = 1e-3


def initial_steps(model: Model, optimum: Steady, largest: float, reading_stds: Floats) -> Floats:
    """Each input's step, as a signed share of its range: the `largest`, halved until the model says that it will do."""
    steps = largest * _away_from_limits(model, optimum)
    ranges = (model.high - model.low)[model.input_part]
    for index, whole_range in enumerate(np.diag(ranges)):
        while abs(steps[index]) > _SMALLEST_STEP:
            move = steps[index] * whole_range
            if _stays_on_branch(model, optimum, move) and _shows_the_slope(model, optimum, move, reading_stds):
                break
            steps[index] /= 2
    return steps


def _away_from_limits(model: Model, optimum: Steady) -> Floats:
    """For each input, -1 if raising it presses on the active limits, each weighed by its shadow price. Otherwise 1."""
    signed_prices = optimum.sides * optimum.prices
    on_outputs = signed_prices[model.output_part] @ model.steady_gain(optimum.point)
    on_states = signed_prices[: model.nx] @ model.steady_states_gain(optimum.point)
    return np.where(on_outputs + on_states > 0, -1.0, 1.0)


def _stays_on_branch(model: Model, optimum: Steady, move: Floats) -> bool:
    """An unstable branch of steady states has ended where the nearest steady state is stable, or there is none."""
    if is_stable(model, optimum.point):
        return True
    beyond = _rest_after(model, optimum, _STEP_MARGIN * move)
    return beyond is not None and not is_stable(model, beyond)


def _shows_the_slope(model: Model, optimum: Steady, move: Floats, reading_stds: Floats) -> bool:
    """Whether the model is about linear over the move, or else half of it would drown in the noise."""
    rest = _rest_after(model, optimum, move)
    if rest is None:
        return False
    change = model.measurements(rest) - model.measurements(optimum.point)
    half_would_show = (np.abs(change) / 2 > _LEAST_SIGNAL * reading_stds).any()
    linear_change = model.steady_gain(optimum.point) @ move
    sizes = model.sizes(optimum.values)[model.output_part]
    curvature = np.linalg.norm((change - linear_change) / sizes)
    is_curved = curvature > _MOST_CURVATURE * np.linalg.norm(linear_change / sizes)
    return not (is_curved and half_would_show)


def _rest_after(model: Model, optimum: Steady, move: Floats) -> Floats | None:
    """The steady point near the optimum with the inputs moved, or None."""
    u = optimum.values[model.input_part] + move
    x = at_rest(model, u, optimum.values[: model.nx], model.sizes(optimum.values))
    return None if x is None else model.points(x, u)
