"""Today's operation and the model of the plant, from what was typed or from the data."""

from dataclasses import dataclass, field, replace

import numpy as np

from core.arrays import Floats
from core.control.pi_loops import closed_loop_stds
from core.control.riccati import Unsolved
from core.data.dataset import Dataset
from core.data.samples import Samples
from core.errors import InputError, NoAnswer, listed
from core.identification.excitation import Check, Movement, compression_check
from core.identification.identify import Identification, NoiseFit
from core.identification.matrix import fit_matrix
from core.identification.record import Record, spread_of
from core.identification.variability import LAGUERRE_POLES, Variability
from core.model.linear import LinearModel
from core.model.noise import drifting_noise
from core.model.responses import ResponseMatrix, typed_responses
from core.progress import Progress
from core.project.controllers import PiLoop
from core.project.description import Project
from core.project.variables import Wandering
from core.studies.benchmark.settings import Settings

_LEAST_ROUTINE_ROWS = 20
_LEAST_NOISE_ROWS = 60
# The usual Laguerre filters span about 100 samples; a plant with lags beyond this needs slower ones too.
_SLOW_LAG_SAMPLES, _SLOW_POLE = 40, 0.985


@dataclass(frozen=True)
class Evidence:
    """What the data showed. `includes_test_moves` says that the spreads are not those of routine operation."""

    samples: Samples
    test_rows: slice
    routine_rows: slice
    routine: Record
    variability: Variability
    includes_test_moves: bool
    moved: dict[str, Movement]
    unknown: list[tuple[str, str]]
    checks: list[Check]
    identification: Identification | None
    noise_fit: NoiseFit | None

    @property
    def refusals(self) -> list[Check]:
        return [check for check in self.checks if check.verdict == "refused"]


@dataclass(frozen=True)
class Baseline:
    """Vectors are over outputs, then inputs. `model` has no noise if it can only give the set-point shift."""

    means: Floats
    stds: Floats
    move_stds: Floats
    model: LinearModel
    gain_only: list[tuple[str, str]] = field(default_factory=list)
    evidence: Evidence | None = None

    @property
    def refused(self) -> bool:
        return bool(self.evidence and self.evidence.refusals)


def typed_baseline(project: Project) -> Baseline:
    drifting: list[Wandering] = [*project.outputs.values(), *project.disturbances.values()]
    noise = drifting_noise(
        [variable.noise for variable in drifting],
        [variable.noise_correlation for variable in drifting],
        [getattr(variable, "measurement_noise", 0.0) for variable in drifting],
    )
    model = LinearModel.of(project, typed_responses(project), project.sample_time or 1.0, list(project.disturbances))
    model = replace(model, noise=noise)
    loops = {name: loop for name, loop in project.controllers.items() if isinstance(loop, PiLoop)}
    try:
        stds, move_stds = closed_loop_stds(model, list(loops.values()))
    except Unsolved:
        controlled = {loop.output for loop in loops.values()}
        if loose := [name for name in project.outputs if project.is_integrating(name) and name not in controlled]:
            raise NoAnswer(
                f"{listed(loose)} is integrating and has no loop, so it has no steady spread today."
            ) from None
        raise NoAnswer(
            f"The plant is unstable under the existing loops ({listed(loops)}). Check their gains, "
            "whose sign must be that of the process gain, and their integral times."
        ) from None
    return Baseline(np.array([variable.mean for variable in project.limited.values()]), stds, move_stds, model)


def baseline_from_data(project: Project, settings: Settings, data: Dataset, progress: Progress) -> Baseline:
    progress.report(0.0, "Checking the data")
    samples = Samples(data, project)
    test_rows = samples.rows_of(settings.test_period, "test period")
    routine_rows = samples.rows_of(settings.routine_period or settings.test_period, "routine period")
    test = Record.of(project, samples, test_rows)
    routine = test if routine_rows == test_rows else Record.of(project, samples, routine_rows)
    for record, rows in ((routine, routine_rows), (test, test_rows)):
        signals = record.outputs | record.sources
        if scarce := [name for name, values in signals.items() if np.sum(~np.isnan(values)) < _LEAST_ROUTINE_ROWS]:
            raise InputError(
                f"{listed(scarce)}: fewer than {_LEAST_ROUTINE_ROWS} usable samples from "
                f"{samples.span_text(rows)}. Check the periods, the exclusions and the sample time."
            )
    fit = fit_matrix(project, test, settings.open_loop, progress.part(0.05, 0.95))
    responses, unknown, moved, checks = fit.responses, fit.unknown, fit.moved, list(fit.checks)
    if not unknown or routine is not test:
        check = compression_check(routine.outputs)
        checks.append(
            replace(check, name="Compression in routine data", verdict="warning" if check.message else "passed")
        )

    open_loop_test = routine is test and bool(unknown) and not {"feedback"} & set(moved.values())
    open_loop_test = open_loop_test and set(moved.values()) != {"still"}
    variability = _variability(routine, responses, moved if routine is test and unknown and not open_loop_test else {})
    gain_only = [pair for pair, response in responses.items() if response.gain_only and pair[1] in test.sources]
    model = LinearModel.of(project, responses, samples.sample_time, list(routine.disturbances))
    noise_fit = None
    if not gain_only and not fit.refusals:
        if len(routine.usable_rows(8)) < _LEAST_NOISE_ROWS:
            raise InputError(
                f"A noise model needs {_LEAST_NOISE_ROWS} unbroken samples, and there are fewer from "
                f"{samples.span_text(routine_rows)}. Choose a longer routine period."
            )
        noise_fit = NoiseFit(routine, responses)
        model = LinearModel.of(project, responses, samples.sample_time, noise_fit.disturbances)
        model = replace(model, noise=noise_fit.noise(responses), noise_accumulates=True)
    evidence = Evidence(
        samples, test_rows, routine_rows, routine, variability, open_loop_test, moved, unknown, checks,
        fit.identification, noise_fit,
    )  # fmt: skip
    moves = np.array([spread_of(np.diff(column)) for column in variability.residuals.T[len(project.outputs) :]])
    return Baseline(variability.means, variability.stds, moves, model, gain_only, evidence)


def _variability(record: Record, responses: ResponseMatrix, moved: dict[str, Movement]) -> Variability:
    steps = [record.inputs[name] for name, movement in moved.items() if movement == "steps"]
    slow = any((response.lag or 0) > _SLOW_LAG_SAMPLES * record.sample_time for response in responses.values())
    poles = (*LAGUERRE_POLES, _SLOW_POLE) if slow and len(record) > 1500 else LAGUERRE_POLES
    return Variability.of([*record.outputs.values(), *record.inputs.values()], [*record.probes.values(), *steps], poles)
