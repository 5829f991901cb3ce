"""The rig on which the engineer tries settings: the plant, its upsets and today's loops, set up once."""

from copy import copy
from dataclasses import dataclass, replace

import numpy as np

from core.arrays import Floats
from core.benefit.assessment import assess
from core.control.dmc_control import DmcControl
from core.control.pi_control import PiControl
from core.control.recovery import RECOVERED_WITHIN, samples_to_recover
from core.data.dataset import Dataset
from core.economics.marginal_prices import MarginalPrices
from core.economics.todays_values import TodaysValues
from core.errors import InputError, NoAnswer
from core.plant.upsets import Upsets
from core.progress import Progress
from core.project.controllers import LpDmc, PiLoop
from core.project.description import Project
from core.project.problems import variable_problems
from core.studies.replay.computing.bench import Bench
from core.studies.replay.computing.candidates import own_mpc
from core.studies.replay.computing.loop_proposals import LoopProposals, loop_proposals
from core.studies.replay.computing.measures import travel_per_hour
from core.studies.replay.computing.mpc_tuning import stressed
from core.studies.replay.computing.scoring import scored
from core.studies.replay.computing.today import Today
from core.studies.replay.computing.typed_loops import as_it_runs_today, with_loop
from core.studies.replay.settings import Settings, problems

# Chosen: so many samples of the upsets show a loop's character, and run within a hundredth or two of a second.
_STRETCH_SAMPLES = 300
# Chosen, for speed: the samples of the run that shows how an MPC bears a wrong model.
_STRESS_SAMPLES = 1200
# Chosen: an MPC's step is followed for three settling times, or for as long as today's loops' if that is longer.
_SETTLINGS_FOLLOWED = 3
_SHORTEST_STEP_TEST = 60
# Derived: the mean size of a Gaussian move, in standard deviations.
_MEAN_SIZE = np.sqrt(2 / np.pi)

# An output, and the input that answers for it.
Pairing = tuple[str, str]


@dataclass(frozen=True)
class Behaviour:
    """Of one controller at one pairing. `set_point` and `upset` are the output's answers to unit steps.

    `recovery` has the times for those two. The columns of the `stretch`, and the `stds`, are the output and the
    input. A loop's `robustness` is its peak sensitivity. An MPC's is the factor by which its worst spread grows on a
    stronger and later plant. `money` is NaN if the limits cannot be kept.
    """

    set_point: Floats
    upset: Floats
    recovery: Floats
    stretch: Floats
    stds: Floats
    travel_per_hour: float
    robustness: float
    money: float


class Rig:
    """Loops are tried in a few hundredths of a second, and an MPC in a few seconds. Each may have its own thread."""

    def __init__(self, project: Project, settings: Settings, data: Dataset | None, progress: Progress) -> None:
        project = MarginalPrices(TodaysValues(project, data, settings)).priced_project()
        found = list(variable_problems(project)) or problems(project, settings, data)
        if blocking := [problem.message for problem in found if problem.blocking]:
            raise InputError(" ".join(dict.fromkeys(blocking)))
        ideal = assess(as_it_runs_today(project), settings, data, progress.part(0.0, 0.8))
        if ideal.ladder is None or ideal.control is None:
            raise NoAnswer("Trying a controller needs a model with lags and dead times that the data bears out.")
        self.bench = bench = Bench.of(ideal, ideal.ladder, settings)
        self.today = Today.of(bench, progress)
        self._spectrum = self.today.spectrum(bench.whole)
        tuning_spectrum = self.today.spectrum(bench.tuning_half)
        self.proposals: LoopProposals = loop_proposals(bench, tuning_spectrum, self.loops, progress.part(0.8, 1.0))
        self._stretch = bench.opening(bench.scored_half, _STRETCH_SAMPLES + bench.lead_in)
        # A linear program keeps its solver's state, so the loops do not share the MPC's.
        self._program = bench.baseline.program(bench.project, bench.model)
        self._todays: dict[Pairing, Behaviour | None] = {}

    @property
    def loops(self) -> list[PiLoop]:
        return self.today.found.loops

    @property
    def pairings(self) -> list[Pairing]:
        """Today's. Without loops, each output has the input that moves it most."""
        if self.loops:
            return [(loop.output, loop.input) for loop in self.loops]
        model = self.bench.model
        effects = np.abs(model.gains()) * self.bench.program.input_ranges
        return [(output, model.inputs[row.argmax()]) for output, row in zip(model.outputs, effects, strict=True)]

    def todays(self, pairing: Pairing) -> Behaviour | None:
        if pairing not in self._todays:
            self._todays[pairing] = self._of_loops(self.loops, pairing) if self.loops else None
        return self._todays[pairing]

    def of_loop(self, loop: PiLoop) -> Behaviour | None:
        """In the place of today's loop, with the others as they are. None if the plant is then not stable."""
        return self._of_loops(with_loop(self.loops, loop), (loop.output, loop.input))

    def _places(self, pairing: Pairing) -> list[int]:
        return [self.bench.program.names.index(name) for name in pairing]

    def _of_loops(self, loops: list[PiLoop], pairing: Pairing) -> Behaviour | None:
        bench = self.bench
        peaks = bench.response.peak_sensitivities(loops)
        if self.proposals.pace is None or not np.isfinite(peaks).all():
            return None
        index = self.pairings.index(pairing)
        places = self._places(pairing)
        recovery = self.proposals.pace.recovery(loops)
        spreads = self._spectrum.spreads(loops)
        point = self._program.best_point(np.maximum(spreads.stds, self.today.least_stds))
        run = PiControl(bench.model, bench.program, loops, bench.baseline.means).run(
            bench.plant, self._stretch, Progress()
        )
        mean_move = _MEAN_SIZE * spreads.move_stds[bench.model.inputs.index(pairing[1])]
        return Behaviour(
            set_point=recovery.responses.set_point[:, places[0], index],
            upset=recovery.responses.upset[:, places[0], index],
            recovery=recovery.samples[:, index] * bench.model.sample_time,
            stretch=bench.readings(run.counted)[:, places],
            stds=spreads.stds[places],
            travel_per_hour=mean_move * bench.samples_per_hour,
            robustness=peaks[index],
            money=point.gain if point else np.nan,
        )

    def of_mpc(self, keys: LpDmc, pairing: Pairing, todays: Behaviour | None, progress: Progress) -> Behaviour:
        """Its spreads and its money are found as in the replay."""
        bench = self.bench
        control = own_mpc(bench, keys, progress.part(0.0, 0.5))
        progress.report(0.5, "Replaying the MPC")
        outcome = scored(self.today, control, self.today.scoring_correction(progress), [], progress)
        short = bench.opening(bench.scored_half, _STRESS_SAMPLES + bench.lead_in)
        nominal, strained = (control.run(plant, short, progress) for plant in (bench.plant, stressed(bench.plant)))
        growth = strained.stds / np.maximum(nominal.stds, np.finfo(float).tiny)
        samples = max(_SETTLINGS_FOLLOWED * bench.settling, len(todays.upset) if todays else _SHORTEST_STEP_TEST)
        set_point, upset = self._mpc_steps(control, pairing, samples, progress)
        largest_error = np.abs(todays.upset if todays else upset).max()
        errors = np.abs(np.column_stack([1 - set_point, upset]))
        recovery = samples_to_recover(errors, RECOVERED_WITHIN * np.array([1.0, largest_error]))
        places = self._places(pairing)
        on_the_stretch = outcome.run.values[: len(self._stretch)][self._stretch.counted]
        return Behaviour(
            set_point=set_point,
            upset=upset,
            recovery=recovery * bench.model.sample_time,
            stretch=bench.readings(on_the_stretch)[:, places],
            stds=outcome.stds[places],
            travel_per_hour=travel_per_hour(bench, outcome.run)[bench.model.inputs.index(pairing[1])],
            robustness=float(growth[: bench.program.outputs].max()),
            money=outcome.money,
        )

    def _mpc_steps(self, control: DmcControl, pairing: Pairing, samples: int, progress: Progress) -> list[Floats]:
        """Steps of today's spreads, scaled to one. Raising a set point is the same as lowering the reading."""
        bench = self.bench
        row, column = self._places(pairing)
        holding = self._holding(control, pairing)
        lowered = np.zeros((samples, bench.program.outputs))
        lowered[:, row] = -1.0
        pushed = bench.model.steps(samples)[:, :, column - bench.program.outputs]
        answers = []
        for unit_upset, size in ((lowered, bench.program.scales[row]), (pushed, bench.program.scales[column])):
            upsets = Upsets.of_outputs(size * np.pad(unit_upset, ((1, 0), (0, 0))), bench.model)
            run = holding.run(bench.plant, upsets, progress)
            answers.append((run.values[1:, row] - bench.baseline.means[row]) / size)
        return [1 + answers[0], answers[1]]

    def _holding(self, control: DmcControl, pairing: Pairing) -> DmcControl:
        """The MPC with the job of today's loops: their outputs have set points, and only their inputs move."""
        program = copy(control.program)
        means = self.bench.baseline.means
        in_a_loop = np.isin(program.names, self.pairings if self.loops else pairing)
        is_output = np.arange(len(means)) < program.outputs
        is_pinned = in_a_loop == is_output
        program.low = np.where(is_pinned, means, np.where(is_output, -np.inf, program.low))
        program.high = np.where(is_pinned, means, np.where(is_output, np.inf, program.high))
        return replace(control, program=program, margins=np.zeros((2, program.outputs)), means=means)
