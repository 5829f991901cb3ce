"""A first, loose fit. Equations can have several minima, as when two lags swap places, so several starts are tried."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import cycle

import numpy as np

from core.arrays import Floats
from core.errors import NoAnswer, listed
from core.progress import Progress
from core.studies.calibrate.computing.comparing import compared, run_length
from core.studies.calibrate.computing.fitting import (
    APPROACHES,
    Approach,
    jitter_of,
    loosely_fitted,
    tightened,
    unstable_growth,
)
from core.studies.calibrate.computing.record import Record
from core.studies.calibrate.computing.sampled import SampledModel
from core.studies.calibrate.computing.scouts import scouted
from core.studies.calibrate.computing.shooting import Coordinates, Estimate, Shooting

# Chosen: errors within so many times the readings' own jitter leave nothing for another start to gain.
_NEAR_THE_NOISE = 1.2
# Chosen: so many other starts are tried, or fewer where their work, which is rows times states squared, exceeds this.
_MOST_STARTS = 8
_MOST_WORK = 160_000
# Chosen: the scouts' simulation is rough, so their second lowest minimum may be the true lowest.
_SCOUTED_STARTS = 2
# Chosen: a minimum that is found again so many times is taken to be the lowest.
_ENOUGH_CONFIRMATIONS = 3
# Chosen: such a start changes each parameter's effect by a factor of about e to this power.
_SCATTER = 2.0
# Chosen: another minimum must be lower by this share. Of two equal ones, that near the engineer's values is likelier.
_CLEARLY_LOWER = 0.03
# Chosen: the change of a logarithm that shows how steeply a parameter acts.
_PROBE = 0.05


def shooting_for(sampled: SampledModel, record: Record, coordinates: Coordinates) -> Shooting:
    """A measured state is first guessed from its readings, and another at its typical value."""
    model = sampled.model
    system = model.system
    guess = np.tile([state.typical for state in system.states.values()], (len(record), 1))
    for name, output in system.measured_names().items():
        column = model.outputs.index(output)
        is_read = record.is_read[:, column]
        if name in system.states:
            readings = record.readings[is_read, column]
            guess[:, model.states.index(name)] = np.interp(record.rows, record.rows[is_read], readings)
    sizes = np.abs(guess).max(axis=0)
    return Shooting(sampled, record, coordinates, guess, np.where(sizes > 0, sizes, 1.0))


def defined_estimate(shooting: Shooting, estimate: Estimate) -> Estimate:
    """A row in which the equations give no number, as where noise takes a level below zero, borrows a neighbour's."""
    sampled = shooting.sampled
    points = shooting.points(estimate)
    sampled.integrate_to_suit(points, roughly=True)
    is_number = np.isfinite(np.hstack([sampled.next_states(points), sampled.model.measurements(points)]))
    defined = np.flatnonzero(is_number.all(axis=1))
    if len(defined):
        neighbours = defined[np.searchsorted(defined, np.arange(len(points))).clip(max=len(defined) - 1)]
        estimate = replace(estimate, states=estimate.states[neighbours])
    if not np.isfinite(shooting.residuals(estimate)).all():
        names = np.array([*sampled.model.system.states, *sampled.model.outputs])
        raise NoAnswer(
            f"The equations give no number for {listed(dict.fromkeys(names[~is_number.all(axis=0)]))} on this data. "
            "Look for a division by zero or a root of a negative number, check the tags' units and the parameters' "
            "starting values, and give each unmeasured state a typical value."
        )
    return estimate


@dataclass(frozen=True)
class _Minimum:
    """The `error` of its simulation, and the white part of that, are geometric means over the outputs' readings."""

    loose: Estimate
    error: float
    jitter: float


def best_loose_fit(shooting: Shooting, progress: Progress) -> Estimate:
    """The engineer's values are tried first. Unless the errors are then down to the noise, other starts follow."""
    start = _defined_start(shooting, Estimate(np.zeros(len(shooting.coordinates.start)), shooting.guess))
    best = _minimum(shooting, start, APPROACHES[0], np.inf, progress)
    work = len(shooting.record) * shooting.sampled.state_count**2
    count = int(np.clip(_MOST_WORK // work, _SCOUTED_STARTS, _MOST_STARTS))
    others = _other_starts(shooting, start.coordinates, best.loose, progress)
    confirmations = 0
    for index in range(count):
        if best.error < _NEAR_THE_NOISE * best.jitter or confirmations >= _ENOUGH_CONFIRMATIONS:
            break
        progress.report(index / count, "Trying other starting values")
        coordinates, approach = next(others)
        with suppress(NoAnswer, np.linalg.LinAlgError):
            other_start = defined_estimate(shooting, replace(start, coordinates=coordinates))
            other = _minimum(shooting, other_start, approach, best.error, progress)
            if other.error < (1 - _CLEARLY_LOWER) * best.error:
                best = other
                confirmations = 0
            elif other.error < (1 + _CLEARLY_LOWER) * best.error:
                confirmations += 1
    shooting.sampled.integrate_to_suit(shooting.points(best.loose))
    return best.loose


def _other_starts(
    shooting: Shooting, given: Floats, first_fit: Estimate, progress: Progress
) -> Iterator[tuple[Floats, Approach]]:
    """The scouts' lowest minima, the given values with the other approaches, and then random values around those."""
    steepness = _steepness(shooting, first_fit)
    for coordinates in scouted(shooting, steepness, progress)[:_SCOUTED_STARTS]:
        yield coordinates, APPROACHES[-1]
    for approach in APPROACHES[1:]:
        yield given, approach
    yield from zip(given + _moves(_MOST_STARTS, len(given)) / steepness, cycle(APPROACHES))


def _minimum(shooting: Shooting, start: Estimate, approach: Approach, to_beat: float, progress: Progress) -> _Minimum:
    """An error that is lower than the one `to_beat` is checked by a simulation, since gaps may have stayed open."""
    loose = loosely_fitted(shooting, start, approach, progress)
    tight = tightened(shooting, loose, progress)
    errors = shooting.errors(tight)
    counts = shooting.record.is_read.sum(axis=0)

    def mean(of_outputs: Floats) -> float:
        return float(np.exp(np.average(np.log(of_outputs), weights=counts)))

    error = mean(np.sqrt(np.nanmean(errors**2, axis=0)))
    if error < (1 - _CLEARLY_LOWER) * to_beat:
        run = run_length(unstable_growth(shooting, tight))
        error = max(error, mean(compared(shooting, tight, run, progress).errors_after))
    return _Minimum(loose, error, mean(jitter_of(errors)))


def _moves(count: int, size: int) -> Floats:
    """Random, but the same each time. Each is followed by its opposite."""
    draws = np.random.default_rng(0).normal(0.0, _SCATTER, (count, size))
    draws[1::2] = -draws[:-1:2]
    return draws


def _defined_start(shooting: Shooting, given: Estimate) -> Estimate:
    """Where the given values are too wild to be integrated, others around them may not be."""
    try:
        return defined_estimate(shooting, given)
    except NoAnswer:
        for move in _moves(_MOST_STARTS, len(given.coordinates)):
            with suppress(NoAnswer):
                return defined_estimate(shooting, replace(given, coordinates=2 * move))
        raise


def _steepness(shooting: Shooting, estimate: Estimate) -> Floats:
    """The power by which each parameter acts: 1 for a factor or a divisor, and some tens for an activation energy."""

    def effect(coordinates: Floats, index: int) -> float:
        linearised = shooting.linearised(replace(estimate, coordinates=estimate.coordinates + coordinates))
        return float(np.linalg.norm(linearised.by_coordinates[:, index]))

    probes = _PROBE * np.eye(len(estimate.coordinates))
    ratios = [np.divide(effect(probe, index), effect(-probe, index)) for index, probe in enumerate(probes)]
    return np.maximum(np.nan_to_num(np.abs(np.log(ratios)) / (2 * _PROBE)), 1.0)
