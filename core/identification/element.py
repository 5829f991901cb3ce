"""One response while it is being fitted. Time is in samples, and signals are standardised."""

from dataclasses import dataclass, replace

import numpy as np

from core.arrays import Floats
from core.model.responses import driven
from core.project.responses import Response

SHORTEST_LAG = 0.05


@dataclass(frozen=True)
class Element:
    """Its parameters are the gain, the logarithm of each lag, and the dead time."""

    row: int
    column: int
    integrating: bool
    gain: float = 0.0
    lags: tuple[float, ...] = (10.0,)
    delay: float = 0.0

    @property
    def parameters(self) -> Floats:
        return np.array([self.gain, *np.log(self.lags), self.delay])

    def with_parameters(self, values: Floats) -> "Element":
        return replace(self, gain=float(values[0]), lags=tuple(np.exp(values[1:-1])), delay=float(values[-1]))

    def bounds(self, rows: int) -> Floats:
        """Low and high bounds of the parameters, for a record of that many rows."""
        lag = (np.log(SHORTEST_LAG), np.log(rows))
        return np.array([(-np.inf, np.inf), *[lag] * len(self.lags), (0.0, rows / 4)]).T

    def shape_prior(self) -> Floats:
        """A weak precision matrix for what hardly changes the curve: the ratio of two lags, and very short lags.

        The data does not fix these, and a linear error estimate would send them to absurd values.
        """
        prior = np.diag([0.0, *(4.0 * (lag < 1) for lag in self.lags), 0.0])
        if len(self.lags) == 2:
            prior[1:3, 1:3] += 4.0 * np.array([[1, -1], [-1, 1]])
        return prior

    def response(self, sample_time: float = 1.0, gain_unit: float = 1.0) -> Response:
        """In the plant's units, given the output's size over the source's."""
        lags = [float(sample_time * lag) for lag in (*sorted(self.lags, reverse=True), 0.0)]
        return _BLANK.model_copy(
            update={
                "gain": self.gain * gain_unit / (sample_time if self.integrating else 1.0),
                "lag": lags[0],
                "lag2": lags[1],
                "delay": self.delay * sample_time,
                "integrating": self.integrating,
            }
        )

    def effect(self, sources: Floats) -> Floats:
        return driven(self.response(), 1.0, sources[:, self.column])

    def derivatives(self, sources: Floats) -> list[Floats]:
        """The derivative of its effect by each parameter."""
        unit = replace(self, gain=1.0)
        base, step = unit.effect(sources), 1e-5
        nudged = unit.parameters + step * np.eye(len(self.lags) + 2)[1:]
        return [base, *(self.gain / step * (unit.with_parameters(p).effect(sources) - base) for p in nudged)]


_BLANK = Response(gain=0.0)


def stacked(elements: list[Element]) -> Floats:
    return np.concatenate([element.parameters for element in elements] or [np.empty(0)])


def unstacked(elements: list[Element], values: Floats, rows: int) -> list[Element]:
    """The elements with new parameters, kept within their bounds."""
    parts = np.split(values, np.cumsum([len(element.lags) + 2 for element in elements]))
    return [e.with_parameters(np.clip(part, *e.bounds(rows))) for e, part in zip(elements, parts, strict=False)]
