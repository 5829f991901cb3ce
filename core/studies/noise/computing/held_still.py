"""The simplest rival of any controller: set the inputs to their best values, and leave them there."""

import numpy as np

from core.arrays import Floats, Indices, Mask
from core.control.staged.solver import Status
from core.control.steady_problem import Steady
from core.progress import Progress
from core.project.controllers import Mpc
from core.project.description import Project
from core.studies.noise.computing.design import Designer, Operation
from core.studies.noise.computing.driver import Decision, Driving
from core.studies.noise.computing.process import Limits, Process

HELD_STILL = "holding the inputs still"


class StillDesigner(Designer):
    """A controller with no gain. It backs off from the limits by the spread that the plant has without control."""

    def __init__(self, process: Process, project: Project, backoffs: Floats, progress: Progress) -> None:
        # Its horizon is never solved. It only says what a controller of this plant is handed.
        super().__init__(process, project, HELD_STILL, Mpc(kind="economic", horizon=1), progress)
        self.backoffs = backoffs

    @property
    def kind(self) -> str:
        return "still"

    def _gain(self, steady: Steady, limits: Limits, pinned: Mask | None) -> Floats:
        return np.zeros((self.process.model.nu, len(self.horizon.columns)))

    def driver(self, usual: Operation | None) -> Driving:
        """Under a schedule, the inputs are set anew at each change that a controller would be told of."""
        targets = []
        for phase in self.process.phases:
            operation = usual if phase.known is self.process.ideal else self._operation_in(phase)
            targets.append(operation.steady if operation else phase.known)
        return _StillDriver(self, targets)


class _StillDriver:
    solved = True

    def __init__(self, designer: Designer, targets: list[Steady]) -> None:
        self.horizon = designer.horizon
        self.steady = targets[0]
        self._process = designer.process
        self._targets = targets

    def decide(self, sample: int, runs: Indices, starts: Floats) -> Decision:
        process = self._process
        target = self._targets[int(process.phase_numbers(sample))]
        return Decision(
            inputs=np.tile(target.values[process.is_input], (len(runs), 1)),
            statuses=np.full(len(runs), Status.FAST, dtype=int),
            given_up=np.zeros((len(runs), len(process.sizes)), dtype=bool),
        )
