"""Today's operation and the model of the plant, from what was typed or from the data."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from core.arrays import Floats, Mask
from core.benefit.settings import Periods
from core.control.pi_loops import closed_loop_stds
from core.control.riccati import Unsolved
from core.data.analysers import hold_samples
from core.data.dataset import Dataset
from core.data.samples import Samples
from core.data.screening import Blemish, Screening, Today
from core.economics.off_spec import OffSpec
from core.economics.operating_point import SetPointProgram, limits_of
from core.economics.shape import Shape
from core.errors import InputError, NoAnswer, listed
from core.identification.checks.excitation import compression_check
from core.identification.checks.manual_steps import tested
from core.identification.judging.guesses import Guesses, guesses_in
from core.identification.matrix import MatrixFit, Wishes, fit_matrix
from core.identification.noise.unexplained import NoiseFit
from core.identification.noise.variability import Variability
from core.identification.record import Record, spread_of
from core.model.linear import LinearModel
from core.model.local_scales import local_scales, with_local_responses
from core.model.noise import drifting_noise
from core.model.responses import ResponseMatrix, typed_responses
from core.model.transform import Local
from core.progress import Progress
from core.project.controllers import PiLoop
from core.project.description import Project
from core.project.variables import Wandering

# Chosen: fewer rows give no usable mean and spread, and no usable model of the noise.
_FEWEST_ROUTINE_ROWS = 20
_FEWEST_NOISE_ROWS = 60
# Chosen: a larger typed model takes too long to fit just to check it.
_MOST_CELLS_CHECKED = 30


@dataclass(frozen=True)
class Evidence:
    """What the data showed. `routine` is screened for faults; `normal` says which of its rows are today's operation.

    `includes_test_moves` says that the spreads are not those of routine operation.
    """

    screening: Screening
    test: Record
    routine: Record
    today: Today
    left_out: list[Blemish]
    variability: Variability
    includes_test_moves: bool
    fit: MatrixFit
    noise_fit: NoiseFit | None

    @property
    def samples(self) -> Samples:
        return self.screening.samples

    @property
    def normal(self) -> Mask:
        return self.today.rows[self.routine.span]

    def deviations(self, index: int) -> Floats:
        """One variable's routine variation about its mean, without gaps."""
        values = self.variability.residuals[:, index]
        return values[~np.isnan(values)]

    @property
    def has_deliberate_moves(self) -> bool:
        return self.includes_test_moves or any(map(spread_of, self.routine.probes.values()))

    @cached_property
    def shapes(self) -> list[Shape]:
        """Of each variable's routine variation. None are known from a test, whose steps would pass for a shape."""
        variables = range(0 if self.includes_test_moves else len(self.variability.stds))
        return [Shape.of(self.deviations(index)) for index in variables]


@dataclass(frozen=True)
class Baseline:
    """Vectors are over outputs, then inputs. `model` has no noise if it can only give the set-point shift.

    `guesses` are the responses that were typed beside the data, without an error. Where the spreads are those of an
    open-loop test, `shares_after_test` is what is left of each once the test's moves have ended.
    One that was resampled has the `counts`: how often each row of the routine record was drawn.
    """

    means: Floats
    stds: Floats
    move_stds: Floats
    model: LinearModel
    gain_only: list[tuple[str, str]] = field(default_factory=list)
    evidence: Evidence | None = None
    guesses: Guesses = field(default_factory=Guesses)
    shares_after_test: Floats | float = 1.0
    counts: Floats | None = None

    @property
    def refused(self) -> bool:
        return bool(self.evidence and self.evidence.fit.refusals)

    @property
    def has_confirmed_gains(self) -> bool:
        """Whether the data confirms every response to an input."""
        model = self.model
        return not any(cell.unconfirmed for (_, source), cell in model.responses.items() if source in model.inputs)

    @property
    def stds_left_alone(self) -> Floats:
        """Without any new control. Ending a test costs nothing, so no controller may take the credit for it."""
        return self.stds * self.shares_after_test

    def off_spec(self, project: Project) -> OffSpec:
        shapes = list(self.evidence.shapes) if self.evidence else []
        for index, name in enumerate(project.outputs):
            if shapes and self.evidence and self.counts is not None and project.off_spec_cost_of(name):
                drawn = np.repeat(self.evidence.variability.residuals[:, index], self.counts.astype(int))
                shapes[index] = shapes[index].redrawn(drawn[~np.isnan(drawn)])
        return OffSpec.of(project, limits_of(project, self.model), self.means, self.stds_left_alone, shapes)

    def program(self, project: Project, model: LinearModel) -> SetPointProgram:
        """From this operation, along the gains of its own model or of a drawn one."""
        return SetPointProgram(project, model, self.means, self.stds, self.off_spec(project))


def typed_baseline(project: Project) -> Baseline:
    """Today's spreads are the exact ones of the typed loops on the typed noise."""
    scales = local_scales(project, {name: variable.mean or 0.0 for name, variable in project.limited.items()})
    project = with_local_responses(project, scales)
    drifting: list[Wandering] = [*project.outputs.values(), *project.disturbances.values()]
    sensor_noise = [output.measurement_noise for output in project.outputs.values()]
    noise = drifting_noise(
        [variable.noise for variable in drifting],
        [variable.noise_correlation for variable in drifting],
        sensor_noise + [0.0] * len(project.disturbances),
    )
    model = LinearModel.of(project, typed_responses(project), project.sample_time or 1.0, list(project.disturbances))
    model = replace(model, noise=noise, transforms=scales)
    loops = {name: loop for name, loop in project.controllers.items() if isinstance(loop, PiLoop)}
    try:
        stds, move_stds = closed_loop_stds(model, list(loops.values()))
    except Unsolved:
        raise NoAnswer(_why_unstable(project, loops)) from None
    means = np.array([variable.mean for variable in project.limited.values()])
    return Baseline(means, stds, move_stds, model)


def _why_unstable(project: Project, loops: dict[str, PiLoop]) -> str:
    controlled = {loop.output for loop in loops.values()}
    uncontrolled_levels = [name for name in project.outputs if project.is_integrating(name) and name not in controlled]
    if uncontrolled_levels:
        return f"{listed(uncontrolled_levels)} is integrating and has no loop, so it has no steady spread today."
    return (
        f"The plant is unstable under the existing loops ({listed(loops)}). Check their gains, "
        "whose sign must be that of the process gain, and their integral times."
    )


@dataclass(frozen=True)
class _Records:
    """The data that gives the model, and the data that gives today's operation. They may be the same."""

    test: Record
    test_rows: Mask
    routine: Record
    routine_rows: Mask

    @property
    def are_one(self) -> bool:
        return self.test is self.routine


def baseline_from_data(project: Project, periods: Periods, data: Dataset, progress: Progress) -> Baseline:
    progress.report(0.0, "Checking the data")
    screening = Screening(project, Samples(data, project))
    transformed = [name for name, variable in project.limited.items() if variable.transform]
    scales = local_scales(project, {name: _median(screening.signal(project.tag_of(name))) for name in transformed})
    project = with_local_responses(project, scales)
    records = _records(project, periods, screening, scales)
    routine = records.routine
    fit = _fitted(project, periods, records, progress.part(0.05, 0.95))

    kinds_of_move = _kinds_of_move(project, periods, records, fit)
    is_open_loop_test = "feedback" not in kinds_of_move and kinds_of_move != {"still"}
    today = screening.today(records.routine_rows, periods.level, stepped=is_open_loop_test)
    # Steps that were made by hand are screened out as time in manual.
    steps_left_out = any(blemish.symptom == "manual" for blemish in today.left_out)
    stepped = [name for name, how in fit.moved.items() if how == "steps" and "feedback" in kinds_of_move]
    variability = _variability(routine, today, stepped, screening.samples)

    guesses = guesses_in(fit, list(project.inputs), routine.sample_time)
    responses = fit.responses | guesses.responses
    if fit.refusals:
        responses = {pair: response for pair, response in responses.items() if pair not in fit.unknown}
    gain_only = [pair for pair, cell in responses.items() if cell.gain_only and pair[1] in records.test.sources]
    if gain_only or fit.refusals:
        noise_fit = None
        model = LinearModel.of(project, responses, routine.sample_time, list(routine.disturbances))
    else:
        noise_fit = _noise_fit(routine, responses, today, screening.samples)
        model = _model_with_noise(project, responses, routine, noise_fit)

    used_rows = records.routine_rows | records.test_rows if fit.unknown else records.routine_rows
    evidence = Evidence(
        screening=screening,
        test=records.test,
        routine=routine,
        today=today,
        left_out=[*screening.faults_in(used_rows), *today.left_out],
        variability=variability,
        includes_test_moves=is_open_loop_test and not steps_left_out,
        fit=fit,
        noise_fit=noise_fit,
    )
    inputs = variability.residuals.T[len(project.outputs) :]
    move_stds = np.array([spread_of(np.diff(values)) for values in inputs])
    model = replace(model, transforms=scales)
    shares = _shares_after_test(evidence) if evidence.includes_test_moves and noise_fit else 1.0
    return Baseline(variability.means, variability.stds, move_stds, model, gain_only, evidence, guesses, shares)


def _shares_after_test(evidence: Evidence) -> Floats:
    routine = evidence.routine
    held = _variability(routine, evidence.today, list(routine.inputs), evidence.samples)
    during = evidence.variability.stds
    return np.divide(held.stds, during, out=np.ones(len(during)), where=during > 0).clip(max=1.0)


def _median(values: Floats) -> float:
    return float(np.median(values[~np.isnan(values)])) if not np.isnan(values).all() else 1.0


def _records(project: Project, periods: Periods, screening: Screening, scales: dict[str, Local]) -> _Records:
    """Where a step test is found amid routine data, the rest is the routine period."""
    samples = screening.samples
    offered = samples.mask_of(periods.test_period, "test period")
    test, test_rows = tested(project, screening, offered, bool(periods.test_period), scales)
    routine_rows = samples.mask_of(periods.routine_period or periods.test_period, "routine period")
    outside_test = offered & ~test_rows
    if not periods.routine_period and outside_test.any():
        routine_rows = outside_test
    routine = test if np.array_equal(test_rows, routine_rows) else Record.of(project, screening, routine_rows, scales)
    routine.require(_FEWEST_ROUTINE_ROWS, samples)
    test.require(_FEWEST_ROUTINE_ROWS, samples)
    return _Records(test, test_rows, routine, routine_rows)


def _fitted(project: Project, periods: Periods, records: _Records, progress: Progress) -> MatrixFit:
    """Responses that were typed, and not accepted from an earlier fit, are checked against the data."""
    typed = typed_responses(project)
    all_accepted = all(cell.error_pattern for cell in typed.values())
    checking = len(typed) <= _MOST_CELLS_CHECKED and not all_accepted
    fit = fit_matrix(project, records.test, Wishes(periods.open_loop, checking=checking), progress)
    if fit.unknown and records.are_one:
        return fit  # it has checked this record for compression itself
    check = compression_check(records.routine)
    check = replace(check, name="Compression in routine data", verdict="warning" if check.message else "passed")
    return replace(fit, checks=[*fit.checks, check])


def _kinds_of_move(project: Project, periods: Periods, records: _Records, fit: MatrixFit) -> set[str]:
    """How the inputs were moved in the routine record, if that is also the test that the model came from."""
    has_accepted = any(cell.error_pattern for cell in typed_responses(project).values())
    model_is_from_a_test = fit.unknown or (has_accepted and not periods.routine_period)
    return set(fit.moved.values()) if records.are_one and model_is_from_a_test else {"still"}


def _variability(routine: Record, today: Today, stepped_inputs: list[str], samples: Samples) -> Variability:
    normal = routine.only(today.rows[routine.span])
    normal.require(_FEWEST_ROUTINE_ROWS, samples)
    signals = [*normal.outputs.values(), *normal.inputs.values()]
    deliberate_moves = [*routine.probes.values(), *(routine.inputs[name] for name in stepped_inputs)]
    return Variability.of_any_speed(signals, deliberate_moves, today.at_level[routine.span])


def _noise_fit(routine: Record, responses: ResponseMatrix, today: Today, samples: Samples) -> NoiseFit:
    noise_fit = NoiseFit(routine, responses, today.rows[routine.span])
    if len(noise_fit.rows) < _FEWEST_NOISE_ROWS:
        raise InputError(
            f"A noise model needs {_FEWEST_NOISE_ROWS} unbroken samples, and there are fewer from "
            f"{samples.span_text(routine.span)}. Choose a longer routine period."
        )
    return noise_fit


def _model_with_noise(project: Project, responses: ResponseMatrix, routine: Record, noise_fit: NoiseFit) -> LinearModel:
    model = LinearModel.of(project, responses, routine.sample_time, noise_fit.disturbances)
    # On average, a held reading is half its hold out of date.
    delays = {name: (hold_samples(fresh) - 1) / 2 * routine.sample_time for name, fresh in routine.fresh.items()}
    return replace(model, noise=noise_fit.noise(), noise_accumulates=True, reading_delays=delays)
