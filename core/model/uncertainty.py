"""Other models that the data would allow, drawn from the errors that responses carry."""

from dataclasses import replace

import numpy as np

from core.arrays import Floats
from core.model.linear import LinearModel
from core.model.responses import scaled, steady_gain
from core.project.responses import Response


def with_gains(model: LinearModel, gains: dict[tuple[str, str], float]) -> LinearModel:
    """For steady-state use only: these responses lose their dynamics."""
    ramps = dict(zip(model.outputs, model.integrating.tolist(), strict=True))
    changed = {pair: Response.model_construct(gain=gain, integrating=ramps[pair[0]]) for pair, gain in gains.items()}
    return replace(model, responses=model.responses | changed)


class ModelErrors:
    """`sizes` are the standard errors of the gains of `pairs`. `patterns` turn independent shocks into theirs."""

    def __init__(self, model: LinearModel) -> None:
        uncertain = {pair: response for pair, response in model.responses.items() if response.gain_error}
        self.pairs = list(uncertain)
        self.sizes: Floats = np.array([response.gain_error for response in uncertain.values()], dtype=float)
        shared = max((len(response.error_pattern) for response in uncertain.values()), default=0)
        self.patterns: Floats = np.zeros((len(uncertain), shared + len(uncertain)))
        for row, response in enumerate(uncertain.values()):
            self.patterns[row, : len(response.error_pattern)] = response.error_pattern
            if not self.patterns[row].any():  # a typed error is independent of the others
                self.patterns[row, shared + row] = 1.0
        self.patterns /= np.linalg.norm(self.patterns, axis=1, keepdims=True)

    def shocks(self, draws: int, generator: np.random.Generator) -> Floats:
        """[draw, gain or dead time, pair], in standard errors. Each draw has its opposite, which steadies the range."""
        half = (draws + 1) // 2
        gains = generator.standard_normal((half, self.patterns.shape[1])) @ self.patterns.T
        drawn = np.stack([gains / np.sqrt(np.mean(gains**2, axis=0)), generator.standard_normal(gains.shape)], axis=1)
        return np.concatenate([drawn, -drawn])[:draws]

    def drawn(self, model: LinearModel, shocks: Floats) -> tuple[LinearModel, LinearModel]:
        """One model for the steady state, and one for the dynamics.

        A gain's error lies mostly in the slow tail, so the curve as a whole follows it only part of the way.
        """
        gains, curves = {}, {}
        for pair, size, shock, late in zip(self.pairs, self.sizes, *shocks, strict=True):
            response = model.responses[pair]
            gain = steady_gain(response, model.sample_time)
            drawn = gain + size * shock
            gains[pair] = {"positive": abs(drawn), "negative": -abs(drawn), None: drawn}[response.sign]
            curve = scaled(response, float(np.clip(drawn / gain, 0.7, 1.4))) if abs(gain) > 2 * size else response
            delay = max(response.delay + late * response.delay_error, 0.0)
            curves[pair] = curve if response.steps else curve.model_copy(update={"delay": delay})
        return with_gains(model, gains), replace(model, responses=model.responses | curves)
