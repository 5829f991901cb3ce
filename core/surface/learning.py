"""Where a signal settles for each setting of the handles, learnt from a history in which it seldom had time to.

    signal = f(handles) + transients + effect of the measured disturbances + daily swing + drift + noise

f is built of `Terms`, and the transients are those of `Dynamics`. The fit is made on short block means.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from core.arrays import Floats, Indices, Mask
from core.identification.record import bridged, spread_of, standardised
from core.surface.blocks import block_means, lagged
from core.surface.regression import FIXED, Posterior, posterior_of
from core.surface.terms import BEND, BUMP, SLOPE, TWIST, Terms
from core.surface.transients import LONG_HOLDS, Dynamics, Pace

# Chosen, in settling times.
_DISTURBANCE_LAGS = (0.0, 1 / 15, 1 / 5, 1 / 2)
# Chosen: the drift is a sum of half waves over the record, each of them at least this many settling times long.
_MOST_DRIFT_WAVES = 12
_SHORTEST_DRIFT = 6
# Chosen: expected sizes, in standard deviations of the signal. A slope is all but free, unless the slopes are
# taken to be alike.
_SLOPE_SIZE = 5.0
_ALIKE_SLOPE_SIZE = 0.7
_DISTURBANCE_SIZE = 0.5
_DAILY_SIZE = 0.3
_DRIFT_SIZE = 0.05
# Chosen on simulated columns, heaters, exchangers and neutralisers: over one unit a slope changes by about this share,
# with its own handle (bend) and with another (twist). A bump is about this many slopes high.
_CURVE_SHARES = {BEND: 0.15, TWIST: 0.06, BUMP: 0.25}
# Chosen on simulated units: a curve that was expected is off by about this share of itself.
DOUBT_OF_EXPECTED_CURVES = 0.5
# Chosen: a response that is flat here may be at its peak, so it is taken to be this large at least: a share of the
# signal's standard deviation, and a share of its largest slope.
_LEAST_RESPONSE = 0.1
_LEAST_SHARE_OF_LARGEST = 0.15
# Derived, in units: the path of a test that goes one unit either way.
_USUAL_PATH = 2.0
# Chosen: a spread is expected to change by this share over one unit, and is measured over a settling time or more.
SPREAD_SLOPE = 0.08
_FEWEST_IN_SPREAD = 20
# Chosen: with fewer blocks than this nothing is fitted, and the prior stands.
_FEWEST_BLOCKS = 8
# Chosen, in units: a handle is at rest once its usual lag has come this near to it.
_AT_REST = 0.3


@dataclass(frozen=True)
class History:
    """A row for each sample, NaN in gaps. `settling` and the length of a `day` are in samples."""

    handles: Floats
    disturbances: Floats
    settling: float
    day: float


@dataclass(frozen=True)
class Fit:
    """`steady` is over the terms of f. `posterior` is over those, then the transients, and then all the rest."""

    steady: Posterior
    posterior: Posterior


@dataclass(frozen=True)
class Guess:
    """What is known of f beforehand: its `weights`, and by how much each slope may be wrong."""

    weights: Floats
    slope_errors: Floats


class Learner:
    """Fits any number of signals to one history."""

    def __init__(self, history: History, terms: Terms, pace: Pace = LONG_HOLDS) -> None:
        self.terms = terms
        self._history = history
        self._dynamics = Dynamics(terms, pace, history.settling, len(history.handles))
        self.block = self._dynamics.block
        self._known: Mask = np.asarray(~np.isnan(history.handles).any(axis=1))
        self.handles = np.column_stack([bridged(values) for values in history.handles.T])

        self._of_handles = self._dynamics.regressors(self.handles, self.block, history.settling)
        background = _background(history, self.block)
        self._regressors = np.hstack([self._of_handles, *(columns for columns, _ in background)])
        self._background_sizes = np.concatenate([np.full(columns.shape[1], size) for columns, size in background])
        self._background_groups = np.repeat(np.arange(len(background)), [columns.shape[1] for columns, _ in background])
        self._background_groups[-1] = FIXED  # the constant
        self._unmeasured_columns = sum(columns.shape[1] for columns, _ in background[-2:])

    def fit(self, signal: Floats, least_responses: Floats | None = None, alike: bool = False) -> Fit:
        """`least_responses` are sizes per unit of each handle, where more is known of them than the signal shows.

        Slopes that are `alike` have a common size, which is learnt. That helps with fewer holds than handles.
        """
        spread = spread_of(signal)
        no_weights = np.zeros(self._regressors.shape[1])
        if not spread:
            return self._fit_of(Posterior(no_weights, no_weights[:, None], no_weights))
        floors = np.zeros(len(self.terms.unit)) if least_responses is None else least_responses / spread
        slope_sizes = np.maximum(_ALIKE_SLOPE_SIZE, floors) if alike else np.full(len(floors), _SLOPE_SIZE)

        def expected_sizes(weights: Floats) -> Floats:
            return self._expected_sizes(weights, slope_sizes, floors)

        return self._fit_about(no_weights, signal, spread, expected_sizes, self._groups(alike))

    def fit_error_of(self, guess: Guess, signal: Floats) -> Fit:
        """Only the signal minus the guess is learnt, as in modifier adaptation. The fit is that of their sum."""
        guessed = np.zeros(self._regressors.shape[1])
        guessed[: len(guess.weights)] = guess.weights
        spread = spread_of(signal) or float(guess.slope_errors.max()) or 1.0
        no_floors = np.zeros(len(self.terms.unit))

        def expected_sizes(errors: Floats) -> Floats:
            return self._expected_sizes(errors + guessed / spread, guess.slope_errors / spread, no_floors)

        return self._fit_about(guessed, signal, spread, expected_sizes, self._groups(alike=False))

    def expecting(self, fit: Fit, curves: Floats) -> Posterior:
        """The fit's steady surface, had these weights of the terms been expected and not none.

        A controller is linear, so the first part of a response is straight, and its bend shows only as it settles.
        """
        transients = self._dynamics.of_slow_bends(curves[self.terms.shapes == BEND])
        posterior = fit.posterior.with_prior_mean(np.append(curves, transients), DOUBT_OF_EXPECTED_CURVES)
        return self._fit_of(posterior).steady

    def _fit_about(
        self,
        guessed: Floats,
        signal: Floats,
        spread: float,
        expected_sizes: Callable[[Floats], Floats],
        groups: Indices,
    ) -> Fit:
        """The regression counts the signal in its `spread`, and so does `expected_sizes`."""
        errors = self._by_block(signal) - self._regressors @ guessed
        good = ~np.isnan(errors)
        if good.sum() < _FEWEST_BLOCKS:
            sizes = spread * expected_sizes(np.zeros(len(guessed)))
            return self._fit_of(Posterior(guessed, np.diag(sizes), sizes))
        standard = (errors[good] - errors[good].mean()) / spread
        agitations = self._dynamics.agitations(self._of_handles[good])
        found = posterior_of(self._regressors[good], standard, groups, expected_sizes, agitations)
        return self._fit_of(Posterior(guessed + spread * found.mean, spread * found.root, spread * found.prior_stds))

    def _by_block(self, signal: Floats) -> Floats:
        return block_means(np.where(self._known, signal, np.nan)[:, None], self.block)[:, 0]

    def _fit_of(self, posterior: Posterior) -> Fit:
        steady = slice(len(self.terms.shapes))
        return Fit(Posterior(posterior.mean[steady], posterior.root[steady], posterior.prior_stds[steady]), posterior)

    def _groups(self, alike: bool) -> Indices:
        """Each shape of curve is a group. So are the slopes, if they are `alike`."""
        shapes = self.terms.shapes
        steady = shapes if alike else np.where(shapes == SLOPE, FIXED, shapes)
        return _joined([steady, self._dynamics.groups(), self._background_groups])

    def _expected_sizes(self, weights: Floats, slope_sizes: Floats, floors: Floats) -> Floats:
        """Curves and transients are in proportion to their handle's response, as the latest `weights` show it."""
        terms = self.terms
        steady, passing = np.split(weights, [len(terms.shapes)])
        # After a long climb the slope may be flat here, and the signal's spread is that of many units.
        slopes = np.maximum(np.abs(steady[: len(floors)]), np.abs(terms.path_slopes @ steady))
        climb = max(terms.path_lengths.max() / _USUAL_PATH, 1.0)
        least = max(_LEAST_RESPONSE / climb, _LEAST_SHARE_OF_LARGEST * slopes.max())
        responses = np.maximum(np.hypot(slopes, least), floors)
        curves = curve_sizes(terms, responses)[len(floors) :]
        transients = self._dynamics.expected_sizes(responses, passing)
        return np.concatenate([slope_sizes, curves, transients, self._background_sizes])

    def deviations(self, signal: Floats, fit: Fit) -> Floats:
        """What the handles did not cause of a signal, about its mean. NaN in gaps."""
        left = self.at_centre(signal, fit)
        return np.asarray(left - np.nanmean(left))

    def at_centre(self, signal: Floats, fit: Fit) -> Floats:
        """The signal as it would have been had the handles stayed at the centre. NaN in gaps."""
        by_block = self._of_handles @ fit.posterior.mean[: self._of_handles.shape[1]]
        rows = np.arange(len(self._known), dtype=float)
        caused = np.interp(rows, block_means(rows[:, None], self.block)[:, 0], by_block)
        at_centre = self.terms.at(self.terms.centre) @ fit.steady.mean
        return np.where(self._known, signal - caused + at_centre, np.nan)

    def unexplained(self, signal: Floats, fit: Fit) -> Floats:
        """By block: the drift and the noise, which is what nothing that is measured accounts for. NaN in gaps."""
        weights = fit.posterior.mean.copy()
        weights[-self._unmeasured_columns :] = 0.0
        return self._by_block(signal) - self._regressors @ weights

    def mean_effect(self, fit: Fit, rows: Mask, reference: Floats) -> Posterior:
        """What the handles caused over these rows, transients included, against staying at the `reference`."""
        regressors = self._of_handles[np.flatnonzero(rows) // self.block].mean(axis=0)
        regressors[: len(self.terms.shapes)] -= self.terms.at(reference)
        return fit.posterior.combined(regressors[None])

    def transient(self, fit: Fit, path: Floats, samples_per_row: float) -> Floats:
        """The gap between where a signal is and where it will settle, along another path of the handles."""
        regressors = self._dynamics.regressors(path, 1, self._history.settling / samples_per_row)
        moving = regressors @ fit.posterior.mean[: regressors.shape[1]]
        return np.asarray(moving - self.terms.at(path) @ fit.steady.mean)

    def effect_of(self, handle: int, signal: Floats, fit: Fit) -> tuple[Floats, Floats]:
        """A handle's level and the signal in each block, with every other cause taken out: the partial residuals."""
        residuals = self._by_block(signal) - self._regressors @ fit.posterior.mean
        levels = block_means(lagged(self.handles, self._dynamics.usual_lag), self.block)[:, handle]
        own_effect = self.terms.along(handle, levels) @ fit.steady.mean
        return levels, residuals - np.nanmean(residuals) + own_effect

    def at_rest(self) -> Mask:
        """The samples at which no handle has moved lately."""
        gaps = self.handles - lagged(self.handles, self._dynamics.usual_lag)
        return np.asarray((np.abs(gaps) < _AT_REST * self.terms.unit).all(axis=1))

    def spread_fit(self, deviations: Floats, block: int | None = None) -> Posterior:
        """The f of the logarithm of a signal's spread."""
        block = block or max(round(self._history.settling), _FEWEST_IN_SPREAD, self.block)
        mean_squares = block_means(deviations[:, None] ** 2, block)[:, 0]
        good: Mask = mean_squares > 0
        responses = np.full(len(self.terms.unit), SPREAD_SLOPE)
        sizes = curve_sizes(self.terms, responses)
        sizes[self.terms.shapes == SLOPE] = responses * self.terms.curviness
        if good.sum() < _FEWEST_BLOCKS:
            return Posterior(np.zeros(len(sizes)), np.diag(sizes), sizes)
        log_spreads = np.log(mean_squares[good]) / 2
        terms = self.terms.at(block_means(self.handles, block)[good])
        regressors = np.column_stack([terms, np.ones(len(terms))])
        groups = np.append(self.terms.shapes, FIXED)
        found = posterior_of(regressors, log_spreads - log_spreads.mean(), groups, lambda _: np.append(sizes, 1.0))
        return Posterior(found.mean[:-1], found.root[:-1], found.prior_stds[:-1])


def _background(history: History, block: int) -> list[tuple[Floats, float]]:
    """Groups of columns that have nothing to do with the handles, each with the expected size of its weights.

    The last two are the drift and the constant.
    """
    rows = len(history.handles)
    times = block_means(np.arange(rows, dtype=float)[:, None], block)
    groups: list[tuple[Floats, float]] = []
    for values in history.disturbances.T:
        signal = standardised(values)[:, None]
        lags = np.hstack([lagged(signal, lag * history.settling) for lag in _DISTURBANCE_LAGS])
        groups.append((block_means(lags, block), _DISTURBANCE_SIZE))
    if block < history.day / 4 and history.day < rows / 2:
        phase = 2 * np.pi * times / history.day
        groups.append((np.hstack([np.sin(phase), np.cos(phase)]), _DAILY_SIZE))
    waves = np.arange(1, min(_MOST_DRIFT_WAVES, int(rows / history.settling / _SHORTEST_DRIFT)) + 1)
    # As in a random walk, a wave's size falls with its frequency.
    groups.append((np.cos(np.pi * waves * times / rows) / waves, _DRIFT_SIZE))
    return [*groups, (np.ones_like(times), _SLOPE_SIZE)]


def _joined(parts: Sequence[Indices]) -> Indices:
    """The groups of several parts, numbered so that no two parts share one."""
    joined = parts[0]
    for groups in parts[1:]:
        joined = np.append(joined, np.where(groups == FIXED, FIXED, groups + joined.max() + 1))
    return joined


def curve_sizes(terms: Terms, responses: Floats) -> Floats:
    """The expected size of each term but the slopes, for a signal whose slopes are as large as `responses`."""
    shares = np.array([_CURVE_SHARES.get(shape, 0.0) for shape in terms.shapes])
    first, second = (responses * terms.curviness)[terms.owners.T]
    return np.asarray(shares * np.sqrt(first * second))
