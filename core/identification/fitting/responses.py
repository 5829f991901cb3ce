"""From a record to responses with their uncertainty, and the evidence of how far to trust them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from core.arrays import Floats
from core.identification.checks.derived import derived_outputs
from core.identification.checks.drift import inputs_wander
from core.identification.checks.feedback import Movement, has_a_trace_of_feedback
from core.identification.fitting.cells import FAIR_RANGE, NEGLIGIBLE_SHARE, Cell, GroupCells
from core.identification.fitting.form_choice import chosen_forms
from core.identification.fitting.groups import FLEXIBLE_FITS_DONE, Fitting, Group
from core.identification.fitting.hidden_tails import with_hidden_tails
from core.identification.fitting.slow_tails import with_slow_tails
from core.identification.judging.validation import Validation, gain_misses, validated
from core.identification.noise.variability import LAGUERRE_POLES, laguerre_terms
from core.identification.record import Record, resolution_of, spread_of, standardised
from core.model.responses import ResponseMatrix
from core.parallel import in_processes
from core.progress import Progress

# An output and a source.
Pair = tuple[str, str]
# Chosen: where no response is clear, the plant is taken to settle in so many samples, or in a tenth of the record.
_DEFAULT_SETTLING = 60
_SETTLINGS_IN_A_RECORD = 10
# Chosen: a reading is coarse if its step exceeds this share of its standard deviation. Too little noise then stirs
# it for the rounding to average out, and a sixth of a step is added to its gains' errors.
_COARSE_STEP = 0.3
_ROUNDING_ERRORS_IN_A_STEP = 6
# Chosen: so many responses take about ten seconds, beside which the start of other processes is short.
_LEAST_CELLS_TO_SPREAD = 30


@dataclass(frozen=True)
class Identification:
    """`record` is the one that was fitted, in which an output that was found to ramp is marked as integrating."""

    record: Record
    cells: dict[Pair, Cell]
    validations: dict[str, Validation]
    converged: bool

    @property
    def responses(self) -> ResponseMatrix:
        return {pair: cell.response for pair, cell in self.cells.items()}

    @property
    def settling(self) -> float:
        """By when the clear responses have settled. Vague and negligible ones have no say if there are others."""
        clear = [cell for cell in self.cells.values() if cell.clear]
        if not clear:
            return min(_DEFAULT_SETTLING, len(self.record) // _SETTLINGS_IN_A_RECORD) * self.record.sample_time
        trusted = [cell for cell in clear if cell.relative_range <= FAIR_RANGE and cell.share > NEGLIGIBLE_SHARE]
        return max(cell.settling for cell in trusted or clear)


def identify(
    record: Record,
    sources: Sequence[str],
    known: ResponseMatrix,
    moved: dict[str, Movement],
    settling_time: float | None,
    progress: Progress,
) -> Identification:
    """Fit every output's response to each of `sources`, given the `known` responses to the others.

    Each group of outputs gets free curves, then the simplest forms that do as well, and then a validation.
    """
    closed_loop = "feedback" in moved.values()
    instruments = _instruments(record, moved) if closed_loop else None
    fitting = Fitting(record, sources, known, moved, settling_time, drifting=closed_loop and _drifts(record, moved))
    is_independent = not closed_loop and not has_a_trace_of_feedback(record, moved)
    job = _Job(record, list(sources), fitting, instruments, is_independent)
    if fitting.is_large and not closed_loop:
        tasks = [(job, name) for name in record.outputs]
        is_long = len(record.outputs) * len(sources) >= _LEAST_CELLS_TO_SPREAD
        return _joined(job, in_processes(_fitted_alone, tasks, progress, "Fitting the responses", spread=is_long))

    derived = derived_outputs(record, moved)
    if closed_loop:
        groups = fitting.under_feedback(derived, progress)
    else:
        groups = fitting.without_feedback(may_join=not derived, progress=progress)
    choosing = progress.part(FLEXIBLE_FITS_DONE, 1.0)
    parts = []
    for done, group in enumerate(groups):
        choosing.report(done / len(groups), "Choosing the form of each response")
        parts.append(_finished(job, group))
    return _joined(job, parts)


@dataclass(frozen=True)
class _Job:
    """What every group of outputs needs. Without feedback there are no `instruments`.

    A test `is_independent` if nothing shows that its inputs answered the outputs at all.
    """

    record: Record
    sources: list[str]
    fitting: Fitting
    instruments: Floats | None
    is_independent: bool


def _fitted_alone(task: tuple[_Job, str], progress: Progress) -> Identification:
    job, output = task
    return _finished(job, job.fitting.fitted([output], progress))


def _finished(job: _Job, group: Group) -> Identification:
    """One group's forms, validations and cells, from its free curves."""
    record = job.record
    instruments = job.instruments
    choice = chosen_forms(group.flexible, instruments, job.is_independent)
    validations = {
        name: validated(record, name, choice, row, float(group.sizes[row]), instruments)
        for row, name in enumerate(group.outputs)
    }
    # Under feedback the gains' misses take the place of this test.
    failed = [validation.failed and instruments is None for validation in validations.values()]
    rounding = np.repeat(_rounding_errors(record, group), len(job.sources))
    covariance = with_hidden_tails(choice, with_slow_tails(choice, instruments))
    fitted = GroupCells(choice, covariance, gain_misses(choice, instruments), rounding, failed)
    units = np.outer(group.sizes, [1 / spread_of(record.sources[name]) for name in job.sources]).ravel().tolist()
    pairs = product(group.outputs, job.sources)
    cells = {pair: fitted.cell(index, units[index], record.sample_time) for index, pair in enumerate(pairs)}
    return Identification(record, cells, validations, choice.converged)


def _joined(job: _Job, parts: Sequence[Identification]) -> Identification:
    """An output that takes part in several groups keeps what the first found.

    The groups were fitted apart, so each gets columns of its own in the error patterns.
    """
    cells: dict[Pair, Cell] = {}
    validations: dict[str, Validation] = {}
    earlier_columns: tuple[float, ...] = ()
    for part in parts:
        for pair, cell in part.cells.items():
            pattern = earlier_columns + cell.response.error_pattern
            cells.setdefault(pair, replace(cell, response=cell.response.model_copy(update={"error_pattern": pattern})))
        validations = part.validations | validations
        earlier_columns += (0.0,) * len(part.cells)
    return Identification(
        job.record,
        {pair: cells[pair] for pair in product(job.record.outputs, job.sources)},
        {name: validations[name] for name in job.record.outputs},
        all(part.converged for part in parts),
    )


def _rounding_errors(record: Record, group: Group) -> Floats:
    """By output, the standard error that a coarse reading adds to its standardised gains."""
    steps = np.array([resolution_of(record.outputs[name]) for name in group.outputs]) / group.sizes
    return np.where(steps > _COARSE_STEP, steps / _ROUNDING_ERRORS_IN_A_STEP, 0.0)


def _drifts(record: Record, moved: dict[str, Movement]) -> bool:
    """A loop whose set point moves far may pass for free of feedback, and it still answers a drift."""
    moving = [name for name, movement in moved.items() if movement in ("free", "feedback")]
    moving_probes = [tag for tag, values in record.probes.items() if spread_of(values)]
    if len(moving_probes) >= len(moving):
        moved = moved | dict.fromkeys(moving, "feedback")
    answering = [record.inputs[name] for name in moving if moved[name] == "feedback"]
    return inputs_wander(answering, _instruments(record, moved))


def _instruments(record: Record, moved: dict[str, Movement]) -> Floats:
    """Instrumental variables (Ljung 1999): smooth responses to all that moved independently of the outputs' noise."""
    free = [values for name, values in record.sources.items() if moved.get(name) != "feedback"]
    moves = [standardised(values) for values in [*record.probes.values(), *free] if spread_of(values)]
    terms = [term for move in moves for term in laguerre_terms(move, LAGUERRE_POLES)]
    return np.column_stack(terms or [np.zeros(len(record))])
