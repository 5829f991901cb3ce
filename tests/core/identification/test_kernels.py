"""The evidence for a curve, against the Gaussian density written out in full."""

import numpy as np
import pytest
from pytest import approx
from scipy.stats import multivariate_normal

from core.identification.fitting.kernels import _GAIN_VARIANCES, Kernels, Likelihood


@pytest.mark.parametrize("rows", [2, 30])
def test_the_marginal_likelihood_is_the_density_of_the_data_over_that_of_no_effect(rows):
    generator = np.random.default_rng(rows)
    regressors = generator.standard_normal((rows, 6))
    values = generator.standard_normal(rows)
    roots = generator.standard_normal((3, 6, 4))
    kernels = Kernels(roots, np.zeros(3), np.zeros(3, dtype=int), np.ones(1))
    found = kernels.log_marginal_likelihoods(Likelihood(regressors.T @ regressors, regressors.T @ values))

    def density(covariance):
        return multivariate_normal(cov=np.eye(rows) + covariance).logpdf(values)

    effects = [regressors @ root @ root.T @ regressors.T for root in roots]
    expected = [[density(variance * effect) - density(0) for variance in _GAIN_VARIANCES] for effect in effects]
    assert found == approx(np.array(expected), abs=1e-6)
