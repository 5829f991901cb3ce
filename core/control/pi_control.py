"""A set of PID loops, set up to run on linear plants."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from core.arrays import Floats
from core.control.frequency_response import FrequencyResponse
from core.control.pi_loops import Loops
from core.economics.operating_point import SetPointProgram
from core.model.linear import LinearModel
from core.plant.linear_plant import Plant
from core.plant.run import Run
from core.plant.simulator import closed_loop
from core.plant.upsets import Upsets
from core.progress import Progress
from core.project.controllers import PiLoop


@dataclass(frozen=True)
class PiControl:
    """`means` holds its set points, and the inputs that go with them.

    Unless it is `limited`, only the inputs of a split range have stops.
    """

    model: LinearModel
    program: SetPointProgram
    loops: Sequence[PiLoop]
    means: Floats
    limited: bool = True

    measures_tails: ClassVar[bool] = False

    def run(self, plant: Plant, upsets: Upsets, progress: Progress) -> Run:
        return self.runs([plant], [upsets], [self.means], progress)[0]

    def runs(self, plants: list[Plant], upsets: list[Upsets], means: list[Floats], progress: Progress) -> list[Run]:
        """Each plant has its own upsets, and starts at rest at its own means."""
        inputs = slice(self.program.outputs, None)
        starts = np.array(means)
        low = (self.program.low - starts)[:, inputs]
        high = (self.program.high - starts)[:, inputs]
        if not self.limited:
            in_split_range = [name for loop in self.loops if loop.split_input for name in loop.inputs]
            is_free = ~np.isin(self.model.inputs, in_split_range)
            low[:, is_free] = -np.inf
            high[:, is_free] = np.inf
        law = Loops(self.model, self.loops).law(low, high, upsets[0].measured)
        deviations = closed_loop(plants, upsets, law, progress)
        return list(map(Run, upsets, deviations + starts[:, None]))

    def margins_needed(self, run: Run) -> Floats:
        """From the low and from the high limits. A linear loop keeps its signals Gaussian."""
        return np.tile(self.program.backoffs * run.stds, (2, 1))

    def is_stable(self, plant: Plant, run: Run, nominal: Run) -> bool:
        """Nyquist's criterion decides, so the runs are not needed."""
        return bool(np.isfinite(FrequencyResponse(plant).peak_sensitivity(self.loops)))
