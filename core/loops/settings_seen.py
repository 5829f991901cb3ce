"""A PI controller's settings, read from its own error and output."""

from dataclasses import dataclass

import numpy as np

from core.arrays import Floats


@dataclass(frozen=True)
class SeenPi:
    """Each sample the output moves by `gain` times the error's change plus `reset` times the error.

    `fit` is the share of the moves' variance that this explains.
    """

    gain: float
    reset: float
    fit: float


def seen_pi(error: Floats, op: Floats) -> SeenPi | None:
    """Gaps are NaN. None where too little is known."""
    table = np.column_stack([np.diff(error), error[1:], np.diff(op)])
    table = table[np.isfinite(table).all(axis=1)]
    if len(table) < 20 or not table[:, 2].any():
        return None
    table -= table.mean(axis=0)
    settings = np.linalg.lstsq(table[:, :2], table[:, 2])[0]
    return SeenPi(
        float(settings[0]),
        float(settings[1]),
        float(1 - np.var(table[:, 2] - table[:, :2] @ settings) / table[:, 2].var()),
    )
