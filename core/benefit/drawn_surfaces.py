"""The curved plants that the data allows: the model's drawn gains, bent as far as the record cannot rule out.

    dx = S dh + (I - S E) b(t)

dh is a move of the handles, and S the slopes of one drawn plant. b is how far each variable leaves its
straight line, as a function of the variables t that a `Curvature` runs along. E picks the handles out of the variables:
a loop takes away the bend in its own output, and passes it on to the inputs.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from core.arrays import Floats, Indices
from core.benefit.baseline import Baseline
from core.benefit.curvature import Curvature
from core.benefit.drawn_slopes import Slopes, model_slopes, with_tested_slopes
from core.benefit.handles import Handles
from core.benefit.ladder import Ladder
from core.benefit.resampling import Resampler
from core.surface.regression import Posterior, paired_shocks
from core.surface.surfaces import DRAWS, Surfaces, tail_margins
from core.surface.terms import SLOPE

# Chosen: what a handle's move earns is off by about this share, as meters are.
_METER_ERROR = 0.02


@dataclass(frozen=True)
class Draws:
    """`curves_only` leave out the errors of the slopes, means and spreads, which the whole prize has already,
    and the cost of time beyond the limits.

    Every other one has the model's slopes, and the rest lean on the test, so their disagreement still counts.
    `far_shocks` are a standard Gaussian for each, for what the plant does far from the data. `term_owners` has the
    two variables along which each term runs, past the slopes.
    """

    surfaces: Surfaces
    curves_only: Surfaces
    far_shocks: Floats
    term_owners: Indices

    def curved_along(self, variables: list[int]) -> Surfaces:
        """The average plant, with only the curves that run along these variables."""
        average = self.curves_only.single()
        is_found = np.isin(self.term_owners, variables).all(axis=1)
        slopes = average.gain_weights.shape[1] - len(self.term_owners)
        kept = np.append(np.ones(slopes), is_found)
        return replace(
            average,
            gain_weights=kept * average.gain_weights,
            mean_weights=kept * average.mean_weights,
            log_spread_weights=kept * average.log_spread_weights,
        )


@dataclass(frozen=True)
class _Weights:
    """Of some terms: [draw, term] for the gain, and [draw, variable, term] for the others."""

    gains: Floats
    means: Floats
    log_spreads: Floats


def is_direct(curvature: Curvature, handles: Handles) -> bool:
    """Whether it was learnt from moves of the handles themselves."""
    return bool(curvature.findings) and bool(np.isin(curvature.along, handles.indices).all())


def drawn_surfaces(
    baseline: Baseline,
    ladder: Ladder,
    handles: Handles,
    curvatures: list[Curvature],
    generator: np.random.Generator,
) -> Draws:
    program = ladder.program
    nominal = handles.closed_loop_gains(baseline.model.gains())
    drawn = model_slopes(baseline, handles, program.prices, generator)
    curves = []
    for curvature in curvatures:
        weights = _drawn_weights(curvature, len(program.means), program.prices, generator)
        if is_direct(curvature, handles):
            is_slope = curvature.terms.shapes == SLOPE
            fitted = Slopes(weights.means[..., is_slope], weights.gains[:, is_slope])
            drawn = with_tested_slopes(drawn, fitted, curvature, baseline, handles, program.prices, generator)
        curves.append(_through_the_loops(weights, curvature, drawn.variables, handles, program.prices))

    slopes = drawn.variables
    profit_slopes = drawn.profit * (1 + _METER_ERROR * paired_shocks(DRAWS, len(handles.indices), generator))

    def changes(setting: Floats) -> Floats:
        moves = setting - program.means[handles.indices]
        means = program.means + nominal @ moves
        bends = [part.terms.at(means[part.along]) - part.terms.at(program.means[part.along]) for part in curvatures]
        return np.concatenate([moves, *bends])

    def surfaces(profit: Floats, gains: Floats, today: Floats, margins: tuple[Floats, Floats]) -> Surfaces:
        return Surfaces(
            changes,
            gain_weights=np.hstack([profit, *(curve.gains for curve in curves)]),
            mean_weights=np.concatenate([gains, *(curve.means for curve in curves)], axis=2),
            log_spread_weights=np.concatenate([np.zeros_like(gains), *(curve.log_spreads for curve in curves)], axis=2),
            today=today,
            low_margins=margins[0],
            high_margins=margins[1],
            further_gain=partial(program.curved_money, stds=program.stds) if program.has_curved_prices else None,
        )

    means, stds = _drawn_operation(baseline, ladder, generator)
    means[:, handles.indices] = program.means[handles.indices]
    low_backoffs, high_backoffs = _backoffs(baseline, ladder)
    follows_model = np.arange(DRAWS)[:, None] % 2 == 0
    usual_slopes = np.where(follows_model[:, None], nominal, np.median(slopes, axis=0))
    usual_profit = np.where(follows_model, program.prices @ nominal, np.median(profit_slopes, axis=0))
    same_means = np.broadcast_to(program.means, means.shape)
    same_margins = np.broadcast_to(program.backoffs * program.stds, stds.shape)
    whole = surfaces(profit_slopes, slopes, means, (low_backoffs * stds, high_backoffs * stds))
    if program.off_spec.is_priced.any():
        whole = replace(whole, off_spec_cost=program.off_spec.cost, stds=stds)
    return Draws(
        whole,
        surfaces(usual_profit, usual_slopes, same_means, (same_margins, same_margins)),
        paired_shocks(DRAWS, 1, generator)[:, 0],
        np.vstack([part.along[part.terms.owners] for part in curvatures]),
    )


def _drawn_weights(curvature: Curvature, variables: int, prices: Floats, generator: np.random.Generator) -> _Weights:
    def by_variable(posteriors: dict[int, Posterior]) -> Floats:
        weights = np.zeros((DRAWS, variables, len(curvature.terms.shapes)))
        for index, posterior in posteriors.items():
            weights[:, index] = posterior.drawn(DRAWS, generator)
        return weights

    means = by_variable(curvature.means)
    gains = curvature.profit.drawn(DRAWS, generator) if curvature.profit else prices @ means
    return _Weights(gains, means, by_variable(curvature.log_spreads))


def _through_the_loops(
    weights: _Weights, curvature: Curvature, slopes: Floats, handles: Handles, prices: Floats
) -> _Weights:
    """The bends alone, as the closed loops leave them. The straight part is in the slopes already."""
    is_curved = curvature.terms.shapes != SLOPE
    bends = weights.means * is_curved
    bends = bends - slopes @ bends[:, handles.indices]
    gains = weights.gains * is_curved if is_direct(curvature, handles) else prices @ bends
    return _Weights(gains, bends, weights.log_spreads)


def _drawn_operation(baseline: Baseline, ladder: Ladder, generator: np.random.Generator) -> tuple[Floats, Floats]:
    """Today's means and standard deviations, [draw, variable]."""
    drawn = [baseline] * DRAWS
    if baseline.evidence:
        resampler = Resampler(baseline, ladder)
        drawn = [resampler.operation(generator) for _ in range(DRAWS)]
    return np.array([today.means for today in drawn]), np.array([today.stds for today in drawn])


def _backoffs(baseline: Baseline, ladder: Ladder) -> tuple[Floats, Floats]:
    """From the low and from the high limits. A tail that the data shows to be longer than a Gaussian's gets more.

    The back-off of a priced limit was chosen for that tail already.
    """
    stated = ladder.step_backoffs
    low = stated.copy()
    high = stated.copy()
    evidence = baseline.evidence
    if evidence is None or evidence.includes_test_moves:
        return low, high
    for index in np.flatnonzero((baseline.stds > 0) & ~ladder.program.off_spec.is_priced).tolist():
        deviations = evidence.deviations(index) / baseline.stds[index]
        low[index], high[index] = tail_margins(deviations, stated[index], spread=1.0)
    return low, high
