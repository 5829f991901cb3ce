"""How near a gain matrix is to one whose inputs cannot set its outputs independently."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from core.arrays import Floats

# Beyond this relative gain, an error of a tenth in one gain can turn the pair's answer round.
COLLINEAR_RELATIVE_GAIN = 8.0
_MATTERS = 0.15
_LEAST_ANGLE = np.radians(2.0)


@dataclass(frozen=True)
class CollinearPair:
    outputs: tuple[str, str]
    inputs: tuple[str, str]
    relative_gain: float

    @property
    def text(self) -> str:
        return (
            f"{' and '.join(self.inputs)} move {' and '.join(self.outputs)} in nearly the same proportion, so a "
            "controller would need very large moves to set them apart."
        )


def condition_number(scaled_gains: Floats) -> float:
    values = np.linalg.svd(scaled_gains, compute_uv=False)
    return float(values[0] / values[-1]) if len(values) and values[-1] > 1e-12 * values[0] else np.inf


def collinear_pairs(scaled_gains: Floats, outputs: Sequence[str], inputs: Sequence[str]) -> list[CollinearPair]:
    """The 2 x 2 parts whose four gains all matter and whose relative gain is large; the worst first."""
    matters = np.abs(scaled_gains) > _MATTERS * np.abs(scaled_gains).max(axis=1, keepdims=True, initial=0.0)
    found = []
    for first, second in combinations(range(len(outputs)), 2):
        shared = np.flatnonzero(matters[first] & matters[second])
        products = np.outer(scaled_gains[first, shared], scaled_gains[second, shared])
        relative = np.maximum(np.abs(products), np.abs(products.T)) / np.abs(products - products.T).clip(1e-12)
        for i, j in np.argwhere(np.triu(relative > COLLINEAR_RELATIVE_GAIN, 1)).tolist():
            names = (outputs[first], outputs[second]), (inputs[shared[i]], inputs[shared[j]])
            found.append(CollinearPair(*names, float(relative[i, j])))
    return sorted(found, key=lambda pair: -pair.relative_gain)


def parallel_outputs(scaled_gains: Floats, outputs: Sequence[str]) -> list[tuple[str, str]]:
    """Pairs of outputs that all the inputs move in almost the same proportion."""
    lengths = np.linalg.norm(scaled_gains, axis=1, keepdims=True)
    directions = scaled_gains / lengths.clip(1e-300)
    several = (np.abs(directions) > _MATTERS).sum(axis=1) > 1
    near = np.triu(np.abs(directions @ directions.T) > np.cos(_LEAST_ANGLE), 1) & several
    return [(outputs[first], outputs[second]) for first, second in np.argwhere(near).tolist()]
