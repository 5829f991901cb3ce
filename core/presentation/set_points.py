"""A move to another operating point, in words and as a picture."""

from dataclasses import dataclass

import numpy as np

from core.arrays import Floats, Indices
from core.benefit.assessment import Assessment
from core.economics.operating_point import OperatingPoint
from core.model.transform import transform_of
from core.presentation.limit_picture import limit_picture
from core.project.description import Project
from core.results.blocks import Chart
from core.results.change import Change
from core.sentences import Mention, Prose, Sentence, say, series

# Chosen, in today's standard deviations: a smaller move is none, and a larger one is always named. So is a move by
# more than a tenth of the room between the limits.
_NO_MOVE = 0.05
_LARGE_MOVE = 1.0
_LARGE_SHARE = 0.1
_ALWAYS_NAMED = 3
# Chosen: an output tells the story better, so an input is only pictured where no output's limit costs anything much.
_PREFERENCE_FOR_INPUTS = 1e-3
_GAUSSIAN_QUANTILES = np.linspace(0.0001, 0.9999, 5000)

BREAKS_BACKOFF = "The plant runs closer to its limits than the back-off allows. Keeping it would cost "
BEYOND_THE_DATA_CAVEAT = (
    "The figure is only as good as the prices and limits that were entered, and it assumes that what is known of the "
    "plant also holds at the new set points."
)


@dataclass(frozen=True)
class SetPointMoves:
    """The set points that are `named`, how many more move `a_little`, and the large moves that they have `implied`."""

    named: list[Change]
    a_little: int
    implied: list[Change]

    def __bool__(self) -> bool:
        return bool(self.named)

    @property
    def words(self) -> Sentence:
        moves: list[Prose] = [change.words for change in self.named]
        if self.a_little:
            moves.append(f"{self.a_little} more by a little")
        sentence = series(moves, most=len(moves))
        if self.implied:
            implied = [change.words for change in self.implied]
            return say(sentence, ". That takes ", series(implied, most=len(implied)))
        return sentence


def set_point_moves(
    assessment: Assessment, start: Floats, end: Floats, handles: Indices | None = None
) -> SetPointMoves:
    """The moves of the `handles`, or else of the outputs, between two sets of means, and every large move they take."""
    assert assessment.ladder is not None
    program = assessment.ladder.program
    sizes = np.abs(end - start) / program.scales
    is_large = (sizes > _LARGE_MOVE) | (np.abs(end - start) > _LARGE_SHARE * (program.high - program.low))
    moving = [int(index) for index in np.argsort(-sizes, kind="stable") if sizes[index] > _NO_MOVE]
    settable = np.arange(program.outputs) if handles is None else handles
    set_points = [index for index in moving if index in settable] or moving
    named = [index for rank, index in enumerate(set_points) if rank < _ALWAYS_NAMED or is_large[index]]
    implied = [index for index in moving if is_large[index] and index not in named]

    def change(index: int) -> Change:
        first, last = program.transforms[index].back([start[index], end[index]])
        return Change.of(assessment.names[index], assessment.units[index], first, last, program.scales[index])

    return SetPointMoves(
        named=[change(index) for index in sorted(named)],
        a_little=len(set_points) - len(named),
        implied=[change(index) for index in sorted(implied)],
    )


def transform_assumptions(project: Project) -> list[Prose]:
    lines: list[Prose] = []
    for name, variable in project.limited.items():
        if variable.transform:
            before, after = transform_of(variable).words.split("{}")
            ending = ". Its back-off is taken on that scale, and its gains and spreads are shown as they are today."
            lines.append(say("The model is a straight line in ", before, Mention(name), after, ending))
    return lines


def limit_chart(assessment: Assessment, point: OperatingPoint, simulated: Floats | None = None) -> Chart | None:
    """The variable whose limit costs most, today and at this point. `simulated` are the deviations there, if known."""
    from scipy.special import ndtri

    assert assessment.ladder is not None
    baseline = assessment.baseline
    program = assessment.ladder.program
    interest = point.shadow_prices * (np.abs(point.means - baseline.means) + program.scales)
    interest[program.outputs :] *= _PREFERENCE_FOR_INPUTS
    interest[baseline.stds == 0] = 0.0
    if not interest.any():
        return None
    index = int(interest.argmax())
    std = baseline.stds[index]
    today = baseline.evidence.deviations(index) if baseline.evidence else std * ndtri(_GAUSSIAN_QUANTILES)
    proposed = today * point.stds[index] / std if simulated is None else simulated[:, index]
    limit = program.low[index] if point.low_prices[index] > point.high_prices[index] else program.high[index]
    name = assessment.names[index]
    unit = assessment.units[index]
    as_read = program.transforms[index].back
    today_readings = as_read(baseline.means[index] + today)
    return limit_picture(name, unit, today_readings, as_read(point.means[index] + proposed), float(as_read(limit)))
