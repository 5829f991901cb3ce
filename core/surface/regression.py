"""Bayesian linear regression with autocorrelated errors, which learns how large each group of weights is.

    y = X w + r,    r(k) = phi_1 r(k - 1) + ... + phi_p r(k - p) + e(k),    w_i ~ N(0, lambda_g s_i²)

s_i is the size that a weight is expected to have, and lambda_g a factor for its group g. Three steps take turns:

1. Filtering y and X by 1 - phi(z) leaves white errors (Cochrane and Orcutt, 1949), and so a Gaussian posterior of w.
2. phi and the variance of e are fitted to the residuals, counting what is still unknown of w (the EM algorithm).
3. lambda_g = (nu + sum of m_i² / s_i²) / (nu + sum of gamma_i), where m_i is a weight's posterior mean and gamma_i the
   share of its prior variance that the data removed. This is MacKay's (1992) rule, with nu imagined weights of the
   expected size, so that a group of which the data says nothing keeps that size.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from core.arrays import Floats, Indices
from core.identification.regression import solve_normal

# The group of the weights that keep their expected size.
FIXED = -1
# Chosen: the three steps have settled after this many turns on every simulated plant that was tried.
_TURNS = 8
# Chosen: nu. With so few imagined weights, the data can readily show a group to be far larger than expected.
_IMAGINED_WEIGHTS = 1.5
# Chosen: p, where there are this many rows for each of its terms.
_HIGHEST_ORDER = 8
_ROWS_PER_ORDER = 25
# Chosen: a class of rows starts from this many imagined ones, with the common variance.
_IMAGINED_ROWS = 3.0
# The signal is standardised, so this floor only matters for data with no noise at all.
_LEAST_VARIANCE = 1e-10


@dataclass(frozen=True)
class Posterior:
    """The weights are Gaussian about `mean`, with the covariance root @ root.T. `prior_stds` held before the data."""

    mean: Floats
    root: Floats
    prior_stds: Floats

    @property
    def stds(self) -> Floats:
        return np.asarray(np.linalg.norm(self.root, axis=1))

    def combined(self, factors: Floats) -> "Posterior":
        """Of the sums of the leading weights, each times its factor. `factors` has a row for each sum."""
        leading = slice(factors.shape[1])
        prior_stds = np.linalg.norm(factors * self.prior_stds[leading], axis=1)
        return Posterior(factors @ self.mean[leading], factors @ self.root[leading], prior_stds)

    def with_prior_mean(self, leading: Floats, doubt: float = 0.0) -> "Posterior":
        """Had the prior of the leading weights been about a times these, and not about zero. a ~ N(1, doubt²).

        Let m0 be those weights, S the prior's covariance, p = S⁻¹ m0, and m and C this posterior's mean and covariance.
        For a given a the mean moves by a C p. The data adds p' m0 - p' C p to the precision of a, and p' m to its
        precision times its mean.
        """
        prior_mean = np.pad(leading, (0, len(self.mean) - len(leading)))
        pull = np.divide(prior_mean, self.prior_stds**2, out=np.zeros(len(prior_mean)), where=self.prior_stds > 0)
        shift = self.root @ (self.root.T @ pull)
        sharpening = 1 + doubt**2 * max(float(pull @ (prior_mean - shift)), 0.0)
        amplitude = (1 + doubt**2 * pull @ self.mean) / sharpening
        root = np.column_stack([self.root, doubt / np.sqrt(sharpening) * shift])
        return replace(self, mean=self.mean + amplitude * shift, root=root)

    def drawn(self, count: int, generator: np.random.Generator) -> Floats:
        """[draw, weight]."""
        return self.mean + paired_shocks(count, self.root.shape[1], generator) @ self.root.T


def paired_shocks(draws: int, columns: int, generator: np.random.Generator) -> Floats:
    """[draw, column], standard Gaussian. Each draw has its opposite, so that their mean is exact."""
    half = generator.standard_normal(((draws + 1) // 2, columns))
    return np.vstack([half, -half])[:draws]


def posterior_of(
    regressors: Floats,
    values: Floats,
    groups: Indices,
    expected_sizes: Callable[[Floats], Floats],
    row_classes: Indices | None = None,
) -> Posterior:
    """`expected_sizes` gives s from the latest weights. A weight in the group `FIXED` keeps its s as it is.

    With `row_classes`, e has a variance of its own in each class of rows, and the first turn takes r to be white. The
    values of a long climb look like a random walk, and a filter that was fitted to them would hide the climb for good.
    """
    from scipy.linalg import solve_triangular

    order = min(_HIGHEST_ORDER, len(values) // _ROWS_PER_ORDER)
    count = regressors.shape[1]
    factors: Floats = np.ones(count)
    mean: Floats = np.zeros(count)
    whitening, variance = _noise_model(values[:, None], order)
    if row_classes is not None:
        whitening = np.eye(order + 1)[0]
    noise = np.full(len(values) - order, np.sqrt(variance))
    for _ in range(_TURNS):
        sizes = expected_sizes(mean)
        prior_stds = sizes * np.sqrt(factors)
        white_regressors = _whitened(regressors, whitening) * prior_stds / noise[:, None]
        white_values = _whitened(values, whitening) / noise
        precision = np.eye(count) + white_regressors.T @ white_regressors
        unit_root = solve_triangular(np.linalg.cholesky(precision), np.eye(count), lower=True).T
        root = prior_stds[:, None] * unit_root
        mean = root @ (unit_root.T @ (white_regressors.T @ white_values))

        residuals = np.column_stack([values - regressors @ mean, regressors @ root])
        whitening, variance = _noise_model(residuals, order)
        noise[:] = np.sqrt(variance)
        if row_classes is not None:
            noise = _noise_by_class(_whitened(residuals, whitening), variance, row_classes[order:])
        determined = 1 - (unit_root**2).sum(axis=1)
        factors = _group_factors((mean / sizes) ** 2, determined, groups)
    return Posterior(mean, root, prior_stds)


def _noise_model(residuals: Floats, order: int) -> tuple[Floats, float]:
    """(1, -phi_1, ..., -phi_p) and the variance of e. The squares of the residuals' columns add up to the expected."""
    rows = len(residuals) - order
    lags = [residuals[order - lag : order - lag + rows].ravel() for lag in range(order + 1)]
    products = np.zeros((order + 1, order + 1))
    for first, second in zip(*np.triu_indices(order + 1), strict=True):
        products[first, second] = products[second, first] = lags[first] @ lags[second]
    phi = solve_normal(products[1:, 1:], products[1:, 0])
    whitening = np.append(1.0, -phi)
    return whitening, max(float(whitening @ products @ whitening) / rows, _LEAST_VARIANCE)


def _noise_by_class(white_residuals: Floats, variance: float, row_classes: Indices) -> Floats:
    """The standard deviation of e in each row. A class with few rows stays near the common one."""
    squares = np.bincount(row_classes, (white_residuals**2).sum(axis=1))
    variances = (squares + _IMAGINED_ROWS * variance) / (np.bincount(row_classes) + _IMAGINED_ROWS)
    return np.asarray(np.sqrt(variances)[row_classes])


def _whitened(values: Floats, whitening: Floats) -> Floats:
    order = len(whitening) - 1
    filtered = np.zeros_like(values[order:])
    for lag, weight in enumerate(whitening):
        filtered += weight * values[order - lag : len(values) - lag]
    return filtered


def _group_factors(squared_sizes: Floats, determined: Floats, groups: Indices) -> Floats:
    factors = np.ones(len(groups))
    for group in np.unique(groups[groups != FIXED]):
        members = groups == group
        seen = _IMAGINED_WEIGHTS + squared_sizes[members].sum()
        factors[members] = seen / (_IMAGINED_WEIGHTS + determined[members].sum())
    return factors
