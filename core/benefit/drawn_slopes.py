"""How far each variable moves for a move of a handle, on each of the plants that the data allows.

The model gives these slopes through the inverse of its gains, which is vague on a column or any other ill-conditioned
plant. A test of the handles themselves gives them directly, but only from its settled levels. Each is the sharper on
some plants, so where both can be believed they are pooled.
"""

from dataclasses import dataclass

import numpy as np

from core.arrays import Floats
from core.benefit.baseline import Baseline
from core.benefit.curvature import Curvature
from core.benefit.handles import Handles
from core.model.uncertainty import ModelErrors
from core.plant.linear_plant import TYPED_ERROR
from core.surface.regression import paired_shocks
from core.surface.surfaces import DRAWS

# Chosen: inverting nearly singular gains gives a few wild draws, so each closed-loop gain is clipped at these shares.
_WILDEST = (0.02, 0.98)
# Chosen on simulated units: beyond its standard error, a test's slope is off by about the first share, from curves that
# are no parabola. A model's is off by the second, since it knows of no curve at all.
_DIRECT_ERROR = 0.05
_MODEL_ERROR = 0.1
# A numerical guard, for a slope that is known exactly.
_TINY = 1e-300


@dataclass(frozen=True)
class Slopes:
    """Of the `variables`, [draw, variable, handle], and of the `profit`, [draw, handle]."""

    variables: Floats
    profit: Floats


def model_slopes(baseline: Baseline, handles: Handles, prices: Floats, generator: np.random.Generator) -> Slopes:
    """A model that states no errors is taken to have the usual ones."""
    model = baseline.model
    errors = ModelErrors(model)
    if errors.pairs:
        gains = [errors.drawn(model, shocks)[0].gains() for shocks in errors.shocks(DRAWS, generator)]
    else:
        gains = list(model.gains() * np.exp(TYPED_ERROR * generator.standard_normal((DRAWS, 1, len(model.inputs)))))
    slopes = np.array([handles.closed_loop_gains(drawn) for drawn in gains])
    slopes = np.clip(slopes, *np.quantile(slopes, _WILDEST, axis=0))
    return Slopes(slopes, prices @ slopes)


def with_tested_slopes(
    modelled: Slopes,
    fitted: Slopes,
    curvature: Curvature,
    baseline: Baseline,
    handles: Handles,
    prices: Floats,
    generator: np.random.Generator,
) -> Slopes:
    """`fitted` are per unit of the curvature's terms, and their profit leaves out the handles' own prices."""
    followers = list(curvature.means)
    tested = [list(handles.indices).index(variable) for variable in curvature.along]
    rows, columns = np.ix_(followers, tested)
    own_prices = prices[curvature.along]
    factors = (1 + _DIRECT_ERROR * paired_shocks(DRAWS, 1, generator)) / curvature.terms.unit
    of_followers: Floats = factors[:, None] * fitted.variables[:, followers]
    of_profit: Floats = factors * fitted.profit
    if _can_be_believed(baseline):
        nominal = handles.closed_loop_gains(baseline.model.gains())
        nominal_profit = prices @ nominal[:, tested] - own_prices
        of_followers = pooled(of_followers, nominal[rows, columns], modelled.variables[:, rows, columns], generator)
        of_profit = pooled(of_profit, nominal_profit, modelled.profit[:, tested], generator)

    slopes = Slopes(modelled.variables.copy(), modelled.profit.copy())
    slopes.variables[:, rows, columns] = of_followers
    slopes.profit[:, tested] = own_prices + of_profit
    return slopes


def _can_be_believed(baseline: Baseline) -> bool:
    """Whether the model's errors tell the whole of its doubt."""
    is_contradicted = baseline.evidence and baseline.evidence.fit.contradictions
    return baseline.has_confirmed_gains and not is_contradicted and not baseline.guesses.responses


def pooled(direct: Floats, nominal: Floats, modelled: Floats, generator: np.random.Generator) -> Floats:
    """The `direct` draws and the model's `nominal` slopes, each weighted by the inverse of its variance.

    Only the scatter of the `modelled` draws counts. Where the two differ by more than their errors explain, the pooled
    draws scatter by that ratio more, which is the Birge ratio.
    """
    shocks = paired_shocks(len(direct), 1, generator)[:, 0]
    model_errors = modelled - modelled.mean(axis=0) + _MODEL_ERROR * np.multiply.outer(shocks, nominal)
    measured = direct.mean(axis=0)
    variance = direct.var(axis=0) + model_errors.var(axis=0) + _TINY
    model_weight = direct.var(axis=0) / variance
    errors = model_weight * model_errors + (1 - model_weight) * (direct - measured)
    birge_ratio = np.maximum(np.abs(nominal - measured) / np.sqrt(variance), 1.0)
    return np.asarray(measured + model_weight * (nominal - measured) + birge_ratio * errors)
