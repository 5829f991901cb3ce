"""Enough of the transients to judge runs that went from rest to rest.

Those runs take for granted that the loop gets to each steady state. So it is simulated on the two legs that the figure
depends on: from the start to where it rests without learning, and from there to where it rests with the learned slopes.
"""

from time import process_time

import numpy as np

from core.arrays import Floats
from core.progress import Progress, within_time
from core.studies.offset_free.computing.case import Case
from core.studies.offset_free.computing.loop import Run, run_loop
from core.studies.offset_free.computing.outcomes import Outcome, Outcomes
from core.studies.offset_free.settings import Estimator

# Chosen: a leg lasts so many intervals between updates, or as long as takes about this time if that is less.
_INTERVALS = 3
_SECONDS_A_LEG = 12.0
# Chosen: a leg that would take more processor time than this, or turns out to, is left out, and so are the later ones.
_MOST_SECONDS_A_LEG = 30.0
# Chosen: a shorter leg would show nothing.
_FEWEST_SAMPLES = 40
# Chosen: a leg has arrived if its loss is that of the steady state, to this share of the loss without learning.
_ARRIVED = 0.1


def arrivals(outcomes: Outcomes, seconds_a_sample: float, progress: Progress) -> dict[Estimator, Outcome]:
    case = outcomes.case
    affordable = _SECONDS_A_LEG / seconds_a_sample if seconds_a_sample else np.inf
    samples = int(max(min(_INTERVALS * case.schedule.interval, affordable), _FEWEST_SAMPLES))
    if samples * seconds_a_sample > _MOST_SECONDS_A_LEG:
        return {}
    starts = [(outcomes.baseline, case.start_inputs)]
    if outcomes.best and outcomes.mismatched:
        starts.append((outcomes.best, outcomes.baseline.typical.inputs[-1]))
    legs = {}
    for outcome, inputs in starts:
        if leg := case.leg(inputs, samples):
            run = _run_in_time(leg, outcome.typical.modifiers[-1], progress)
            if run is None:
                break
            legs[outcome.estimator] = Outcome(outcome.estimator, [run])
    return legs


def _run_in_time(leg: Case, modifier: Floats, progress: Progress) -> Run | None:
    return within_time(
        lambda timed: run_loop(leg, "none", 0, timed, known=modifier), _MOST_SECONDS_A_LEG, process_time, progress
    )


def has_arrived(outcomes: Outcomes, outcome: Outcome) -> bool:
    leg = outcomes.arrivals.get(outcome.estimator)
    if leg is None:
        return False
    miss = abs(leg.loss - outcome.typical.steady_losses[-1])
    return bool(miss <= _ARRIVED * abs(outcomes.baseline.loss) + outcomes.rounding)
