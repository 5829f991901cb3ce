"""The test that would sharpen the money most, and that a plant would agree to."""

import numpy as np

from core.arrays import Floats, Mask
from core.benefit.assessment import Assessment
from core.benefit.drawn_surfaces import is_direct
from core.benefit.handles import must_stay
from core.benefit.outlook import Outlook
from core.surface.plan import (
    POINTS_PER_HOLD,
    Plan,
    Transients,
    plan_of,
    rehearsed_until_safe,
    safe_levels,
    two_level_design,
    without_still_handles,
)

# Chosen: up to three handles are tested, of those whose doubt costs at least this share of the worst one's.
_MOST_TESTED = 3
_LEAST_DOUBT = 0.35
# Chosen: a plant will agree to a week. Four holds are the fewest that tell three handles apart.
_LONGEST_HOURS = 7 * 24
_HOLD_COUNTS = (16, 8, 4)
# Chosen: a handle that never moved is tried by this share of the room between its limits, either way.
_FIRST_TRY = 0.03
# Chosen: steps that the limits cut to less than this share of the wanted size would teach nothing.
_LEAST_SIZE = 0.15


def proposed_test(assessment: Assessment, outlook: Outlook) -> Plan | None:
    """The handles move about today's values, with the loops closed. None if the limits leave no room for a test."""
    program = outlook.program
    indices = outlook.handles.indices
    rooms = np.nan_to_num((program.high - program.low)[indices], posinf=0.0)
    seen = outlook.experience.widths[indices] / 2
    half_widths = np.where(seen > 0, seen, _FIRST_TRY * rooms)
    half_widths = np.where(_worth_testing(assessment, outlook, half_widths), half_widths, 0.0)
    if not half_widths.any():
        return None

    sample_time = assessment.baseline.model.sample_time
    hold = sample_time * np.ceil(outlook.experience.settling / sample_time)
    longest = _LONGEST_HOURS * assessment.project.units_per_hour
    holds = next((count for count in _HOLD_COUNTS if count * hold <= longest), _HOLD_COUNTS[-1])
    if 2 * holds * hold <= longest:  # a quick plant can afford to rest at each level
        hold *= 2
    signs = np.zeros((holds, len(indices)))
    signs[:, half_widths > 0] = two_level_design(holds, int(np.count_nonzero(half_widths)))

    search = outlook.search.within(outlook.search.region.around(half_widths))
    centres = np.tile(search.region.start, (holds, 1))
    levels = safe_levels(search, centres, signs, half_widths)
    transients = _transients(assessment, outlook, hold / sample_time / POINTS_PER_HOLD)
    assert assessment.ladder is not None
    levels, rehearsal = rehearsed_until_safe(levels, centres, search, assessment.ladder.step_backoffs, transients)
    if not (np.ptp(levels, axis=0) > 2 * _LEAST_SIZE * half_widths).any():
        return None
    return without_still_handles(plan_of(levels, hold, rehearsal, outlook.names))


def _worth_testing(assessment: Assessment, outlook: Outlook, half_widths: Floats) -> Mask:
    """A handle's doubt is that of what its move to the optimum earns, less the shadow price of the room it takes."""
    assert assessment.ladder is not None
    program = outlook.program
    point = assessment.ladder.lowest
    indices = outlook.handles.indices
    surfaces = outlook.search.surfaces
    limit_prices = point.high_prices - point.low_prices
    slopes = (surfaces.gain_weights - limit_prices @ surfaces.mean_weights)[:, : len(indices)]
    moves = np.maximum(np.abs(point.means - program.means)[indices], half_widths)
    is_fixed = must_stay(assessment.project)
    doubts = np.where((half_widths > 0) & ~is_fixed[indices], slopes.std(axis=0) * moves, 0.0)
    is_worst = np.isin(np.arange(len(indices)), np.argsort(-doubts)[:_MOST_TESTED])
    return np.asarray(is_worst & (doubts > _LEAST_DOUBT * doubts.max()))


def _transients(assessment: Assessment, outlook: Outlook, samples_per_row: float) -> Transients:
    """As the last test showed them. Without one, as if the inputs jumped at once to where they will settle."""
    learnt = outlook.learnt
    handles = outlook.handles
    model = assessment.baseline.model
    variables = len(outlook.program.means)

    def as_measured(path: Floats) -> Floats:
        assert learnt is not None and learnt.findings is not None
        tested_path = path[:, [list(handles.indices).index(index) for index in learnt.along]]
        gaps = np.zeros((len(path), variables))
        for index, fit in learnt.findings.fits.items():
            gaps[:, index] = learnt.findings.learner.transient(fit, tested_path, samples_per_row)
        return gaps

    def by_the_model(path: Floats) -> Floats:
        outputs = len(model.outputs)
        ages = np.round(samples_per_row * np.arange(1, len(path) + 1)).astype(int)
        still_to_come = model.steps(ages[-1] + 1)[ages, :, : len(model.inputs)] - model.gains()
        still_to_come[:, model.integrating] = 0.0
        input_moves = np.diff(path, axis=0, prepend=path[:1]) @ handles.closed_loop_gains(model.gains())[outputs:].T
        gaps = np.zeros((len(path), variables))
        for row in np.flatnonzero(input_moves.any(axis=1)).tolist():
            gaps[row:, :outputs] += still_to_come[: len(path) - row] @ input_moves[row]
        return gaps

    return as_measured if learnt and is_direct(learnt, handles) else by_the_model
