"""The priors of a free curve, and how probable the data makes each of them.

A kernel is a prior covariance of the curve's increments: it says when a response starts, how fast it dies away and how
smooth it is. These are of the 'diagonal, correlated' (DC) type of Chen, Ohlsson and Ljung (2012), after a dead time:

    K(i, j) = size(i) size(j) exp(-|clock(i) - clock(j)|)

They choose one kernel by its marginal likelihood. Here every kernel is tried at every gain, and all are averaged by it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np

from core.arrays import Floats, Indices

# Chosen: the deviance by which a response must beat 'no effect' to be called one. It means odds of 55 to 1.
LEAST_EVIDENCE = 8.0
# Chosen: so many eigenvectors hold nearly all of a kernel. An average of kernels needs a few more.
_RANK = 20
_AVERAGE_RANK = 24
# Chosen: prior variances of the gain, in the output's standard deviations for one of the source's, from faint to huge.
_GAIN_VARIANCES = np.geomspace(0.01, 100, 25) ** 2
# Chosen: the first prior leaves out larger variances, which would let the first fit follow the noise.
_LARGEST_FIRST_VARIANCE = 10
# Chosen: dead times in samples, about a third apart. -1 stands for an effect within the sample.
_DELAYS = (0, 1, 2, 3, 4, 6, 8, 11, 15, 20, 27, 36, 48, 64, 85, 115, 150, 200)
_SAME_SAMPLE = -1
# Chosen: knots closer than a twentieth of their age mark a late onset, and are tried as dead times too.
_CLOSE_KNOTS_PER_AGE = 20
# Chosen: decay times run from below a sample to one that has died away by the horizon, about a factor of two apart.
_QUICKEST_DECAY = 0.7
_DECAYS_IN_A_HORIZON = 3.5
_DECAYS_PER_E_FOLD = 1.6
_FEWEST_DECAYS = 3
# Chosen: to save time, a decay is skipped if it is too quick for the knots at its dead time, or so slow that the dead
# time cannot be told from its neighbours.
_MOST_DELAY_PER_DECAY = 40
_MOST_DECAY_PER_SQUARED_DELAY = 60
# Chosen: a kernel that can oscillate forgets its sign this many times as fast as a smooth one.
_OSCILLATING_SPEED = 4
# Chosen: a response with two speeds has its fast part about this many times as quick as its slow one.
_SPEED_RATIO = 30
# Chosen: two speeds, or an effect within the sample, are taken to be less likely by this much in the logarithm.
_UNUSUAL = 2.0
# Chosen: beyond this dead time, the prior probability falls in inverse proportion.
_USUAL_DELAY = 10
# Chosen: a clear response suggests decay times of weight exp(-(log of their ratio)² / this) for the output's others.
_SUGGESTION_WIDTH = 1.5
# Chosen: the weight that is kept for any other decay time, where each suggestion has about 1.
_OPEN_MIND = 0.2
_NEGLIGIBLE_SHARE = 1e-6
_NEGLIGIBLE_EIGENVALUE = 1e-9
_TINY = 1e-30


@dataclass(frozen=True)
class Likelihood:
    """What the data says of one curve's increments x, whatever the other curves are.

    deviance(x) = x' information x - 2 x' moment, which is zero for no effect.
    """

    information: Floats
    moment: Floats

    def deviance(self, increments: Floats) -> float:
        return float(increments @ self.information @ increments - 2 * increments @ self.moment)


@dataclass(frozen=True)
class Kernels:
    """`roots[k]` is a square root of kernel k, for a gain of unit variance. Its time scale is `decays[decay[k]]`."""

    roots: Floats
    log_priors: Floats
    decay: Indices
    decays: Floats

    def first_root(self) -> Floats:
        """A square root of the broad prior that serves before the data has been seen."""
        weights = np.outer(np.exp(self.log_priors), _GAIN_VARIANCES <= _LARGEST_FIRST_VARIANCE)
        return self.average_root(weights / len(self.roots) / len(_GAIN_VARIANCES))

    def average_root(self, weights: Floats) -> Floats:
        """A square root, with orthogonal columns, of the kernels' sum with these weights by kernel and variance."""
        shares = weights @ _GAIN_VARIANCES
        kept = shares > _NEGLIGIBLE_SHARE * shares.max()
        side_by_side = np.hstack(list(self.roots[kept] * np.sqrt(shares[kept])[:, None, None]))
        values, vectors = np.linalg.eigh(side_by_side @ side_by_side.T)
        used = np.flatnonzero(values > _NEGLIGIBLE_EIGENVALUE * values[-1])[-_AVERAGE_RANK:]
        return vectors[:, used] * np.sqrt(values[used])

    def log_marginal_likelihoods(self, likelihood: Likelihood) -> Floats:
        """Against no effect, by kernel and gain variance c.

        With R the kernel's root, A = R' information R and m = R' moment:

            log likelihood = (c m' (I + c A)^-1 m - log det(I + c A)) / 2

        A rotation makes A tridiagonal and leaves m only its first entry, at a fraction of the cost of eigenvectors.
        Eliminating I + c A from its last row then gives both terms: the determinant is the product of the pivots,
        and the inverse's first entry is one over the final pivot.
        """
        from scipy.linalg.lapack import dsytrd

        count, _, rank = self.roots.shape
        bordered = np.zeros((count, rank + 1, rank + 1))
        bordered[:, 1:, 1:] = self.roots.swapaxes(1, 2) @ likelihood.information @ self.roots
        bordered[:, 1:, 0] = likelihood.moment @ self.roots
        diagonals = np.empty((count, rank + 1, 1))
        couplings = np.zeros((count, rank + 1, 1))
        for kernel, matrix in enumerate(bordered):
            _, diagonals[kernel, :, 0], couplings[kernel, :-1, 0], _, _ = dsytrd(matrix, lower=True)

        pivot = np.ones((count, len(_GAIN_VARIANCES)))
        complexity = np.zeros_like(pivot)
        for row in range(rank, 0, -1):
            left = diagonals[:, row] - _GAIN_VARIANCES * couplings[:, row] ** 2 / pivot
            pivot = 1 + _GAIN_VARIANCES * np.maximum(left, 0.0)
            complexity += np.log(pivot)
        explained = _GAIN_VARIANCES * couplings[:, 0] ** 2 / pivot
        return (explained - complexity) / 2

    def posterior(self, log_likelihoods: Floats, decay_prior: Floats) -> tuple[Floats, float]:
        """Bayes' rule: the probability of each kernel and variance, and the evidence of them all as a deviance."""
        priors = np.exp(self.log_priors)
        prior_by_decay = np.bincount(self.decay, priors, len(decay_prior)).clip(_TINY)
        priors *= (decay_prior / prior_by_decay)[self.decay]
        largest = log_likelihoods.max()
        weights = np.exp(log_likelihoods - largest) * (priors / priors.sum())[:, None] / len(_GAIN_VARIANCES)
        evidence = 2 * float(largest + np.log(weights.sum()))
        return weights / weights.sum(), evidence


@lru_cache(maxsize=4)
def kernels_for(knots: tuple[int, ...], same_sample: bool) -> Kernels:
    """The kernels of every dead time, decay and shape. With `same_sample`, some act within the sample."""
    edges = np.array([-1, *knots])
    horizon = knots[-1]
    decay_count = max(round(_DECAYS_PER_E_FOLD * np.log(horizon)), _FEWEST_DECAYS)
    decays = np.geomspace(_QUICKEST_DECAY, max(horizon / _DECAYS_IN_A_HORIZON, 1.0), decay_count)
    covariances = []
    log_priors = []
    decay_indices = []
    for delay in _delays(knots, same_sample):
        ages = np.maximum(edges - delay, 0.0)
        delay_rarity = _UNUSUAL if delay == _SAME_SAMPLE else np.log(max(delay / _USUAL_DELAY, 1.0))
        for index, decay in enumerate(decays):
            if not delay / _MOST_DELAY_PER_DECAY < decay < _MOST_DECAY_PER_SQUARED_DELAY * (delay + 2) ** 2:
                continue
            for covariance, shape_rarity in _shapes(ages, decay):
                covariances.append(covariance)
                log_priors.append(-delay_rarity - shape_rarity)
                decay_indices.append(index)
    values, vectors = np.linalg.eigh(np.array(covariances))
    roots = vectors * np.sqrt(np.maximum(values, 0.0))[:, None]
    return Kernels(roots[:, :, -_RANK:], np.array(log_priors), np.array(decay_indices), decays)


def _delays(knots: tuple[int, ...], same_sample: bool) -> list[int]:
    close_knots = [knot for knot, following in pairwise(knots) if following - knot < knot / _CLOSE_KNOTS_PER_AGE]
    delays = [delay for delay in sorted({*_DELAYS, *close_knots[::2]}) if delay <= knots[-1] / 2]
    return [_SAME_SAMPLE, *delays] if same_sample else delays


def _shapes(ages: Floats, decay: float) -> Iterator[tuple[Floats, float]]:
    """Three kernels with their rarity: smooth, able to oscillate, and with a fast part before a slow one."""
    middles = (ages[1:] + ages[:-1]) / 2
    lag_increments = -np.diff(np.exp(-ages / decay))
    shifted = middles + 1 + decay / _SPEED_RATIO
    yield _kernel(lag_increments, middles / decay), 0.0
    yield _kernel(lag_increments, _OSCILLATING_SPEED * middles / decay), 0.0
    yield _kernel(lag_increments / shifted, np.log(shifted)), _UNUSUAL


def smooth_root(knots: Indices, decay: float) -> Floats:
    """A square root of the smooth kernel with this decay time, which may act within the sample."""
    ages = np.append(0.0, knots - _SAME_SAMPLE)
    covariance, _ = next(_shapes(ages, decay))
    values, vectors = np.linalg.eigh(covariance)
    return np.asarray(vectors * np.sqrt(np.maximum(values, 0.0)))[:, -_RANK:]


def _kernel(sizes: Floats, clock: Floats) -> Floats:
    """Scaled so that the gain, which is the sum of the increments, has a variance of 1."""
    covariance = np.outer(sizes, sizes) * np.exp(-np.abs(clock[:, None] - clock))
    return covariance / covariance.sum()


def chosen_priors(
    outputs: Indices, kernels: Sequence[Kernels], likelihoods: Sequence[Likelihood]
) -> tuple[list[Floats], Floats]:
    """For each curve, a square root of its averaged prior, and its evidence. `outputs` says whose curve each is.

    A response most likely has the time scale of the output's other, clear ones; failing that, a short one.
    """
    logs = [family.log_marginal_likelihoods(data) for family, data in zip(kernels, likelihoods, strict=True)]
    log_decays = np.log(kernels[0].decays)
    nearness = np.exp(-((log_decays[:, None] - log_decays) ** 2) / _SUGGESTION_WIDTH)
    general_prior = np.exp(-log_decays / 2) / np.exp(-log_decays / 2).sum()

    suggestions = np.zeros((len(outputs), len(log_decays)))
    for cell, family in enumerate(kernels):
        weights, evidence = family.posterior(logs[cell], general_prior)
        if evidence > LEAST_EVIDENCE:
            suggestions[cell] = nearness @ np.bincount(family.decay, weights.sum(axis=1), len(log_decays))
    is_sibling = (outputs[:, None] == outputs) & ~np.eye(len(outputs), dtype=bool)
    decay_priors = _OPEN_MIND * general_prior + is_sibling @ suggestions

    roots = []
    evidences = np.zeros(len(outputs))
    for cell, family in enumerate(kernels):
        weights, evidences[cell] = family.posterior(logs[cell], decay_priors[cell])
        roots.append(family.average_root(weights))
    return roots, evidences
