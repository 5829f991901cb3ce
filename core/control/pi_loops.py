"""Exact standard deviations of a linear plant under its existing PI loops."""

from collections.abc import Sequence

import numpy as np

from core.arrays import Floats
from core.control.riccati import stationary_covariance
from core.model.linear import LinearModel
from core.project.controllers import PiLoop


def closed_loop_stds(model: LinearModel, loops: Sequence[PiLoop]) -> tuple[Floats, Floats]:
    """Standard deviations of the outputs and inputs, and of each input's change per sample.

    Raises `Unsolved` if the loops are not stable.
    """
    ny, nu = len(model.outputs), len(model.inputs)
    plant = model.state_space(np.ones(ny + nu))
    summed = sorted({model.outputs.index(loop.output) for loop in loops if loop.integral_time})
    direct, integral = np.zeros((nu, ny)), np.zeros((nu, len(summed)))
    for loop in loops:
        row, column = model.inputs.index(loop.input), model.outputs.index(loop.output)
        direct[row, column] += loop.gain
        if loop.integral_time:
            per_sample = loop.gain * model.sample_time / loop.integral_time
            direct[row, column] += per_sample
            integral[row, summed.index(column)] += per_sample
    # Every signal is a row over [plant states, error sums, white noise].
    n, states = len(plant.A), len(plant.A) + len(summed)
    y = np.hstack([plant.C[:ny], np.zeros((ny, len(summed))), plant.V[:ny]])
    sums = np.eye(len(summed), y.shape[1], k=n)
    u = integral @ sums - direct @ y
    free = np.hstack([plant.A, np.zeros((n, len(summed))), plant.W])
    following = np.vstack([free + plant.B @ u, sums - y[summed]])
    A, W = following[:, :states], following[:, states:]
    covariance = np.eye(y.shape[1])
    covariance[:states, :states] = stationary_covariance(A, W @ W.T)

    def variances(signals: Floats) -> Floats:
        return np.maximum(((signals @ covariance) * signals).sum(axis=1), 0.0)

    moves = variances(u[:, :states] @ following - u) + (u[:, states:] ** 2).sum(axis=1)
    return np.sqrt(variances(np.vstack([y, u]))), np.sqrt(moves)
