"""A gain that was typed without an error is a guess. It is only as sure as the data can make it.

If the data gives that gain as g ± s, a guess t has the root mean square error sqrt(s^2 + (t - g)^2). That is never less
than s, so typing a response cannot narrow the doubt that identifying it leaves.
"""

import math
from dataclasses import dataclass, field

from core.identification.fitting.cells import Cell
from core.identification.fitting.responses import Pair
from core.identification.matrix import MatrixFit
from core.model.responses import ResponseMatrix, steady_gain
from core.project.responses import Response

# Chosen: the standard error of a guess that the data cannot check, as a share of the gain.
_UNCHECKED_ERROR = 0.2


@dataclass(frozen=True)
class Guesses:
    """`responses` are the guessed ones, with their errors. Of the `unchecked` ones the data says nothing."""

    responses: ResponseMatrix = field(default_factory=dict)
    unchecked: list[Pair] = field(default_factory=list)


def guesses_in(fit: MatrixFit, sources: list[str], sample_time: float) -> Guesses:
    """Of the responses to these sources. One that was left out, but could be fitted, is a guess of zero."""
    cells = fit.identification.cells if fit.identification else {}
    left_out = {pair: _no_effect(cell) for pair, cell in cells.items() if pair not in fit.responses}
    responses = {}
    unchecked = []
    for pair, typed in (fit.responses | left_out).items():
        if pair in fit.unknown or pair[1] not in sources or typed.gain_error is not None:
            continue
        gain = steady_gain(typed, sample_time)
        fitted = cells[pair].response if pair in cells else None
        if fitted and not fitted.unconfirmed and fitted.integrating == typed.integrating:
            error = math.hypot(fitted.gain_error or 0.0, gain - steady_gain(fitted, sample_time))
            responses[pair] = typed.model_copy(update={"gain_error": error, "error_pattern": fitted.error_pattern})
        elif gain:
            responses[pair] = typed.model_copy(update={"gain_error": _UNCHECKED_ERROR * abs(gain)})
            unchecked.append(pair)
    return Guesses(responses, unchecked)


def _no_effect(cell: Cell) -> Response:
    return Response(gain=0.0, lag=0.0, integrating=cell.response.integrating)
