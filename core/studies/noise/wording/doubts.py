"""What speaks against the noise study's figure, and what it takes for granted."""

from collections.abc import Iterator

import numpy as np
from scipy.special import ndtr

from core.arrays import Floats, Mask
from core.control.mpc_stage import fed_forward
from core.control.staged.solver import tally
from core.equations.model_check import distortion_warning
from core.equations.today_words import today_assumptions
from core.errors import listed
from core.results.formatting import count, number, percent
from core.results.verdict import Doubt, rough_at_most
from core.sentences import Mention, Prose, Sentence, mentions, say, series
from core.studies.noise.computing.candidate import Candidate
from core.studies.noise.computing.comparison import Comparison, Lead
from core.studies.noise.computing.design import Operation
from core.studies.noise.computing.prediction import Prediction, second_order_cost
from core.studies.noise.computing.process import Process
from core.studies.noise.computing.simulation import Simulation
from core.studies.noise.wording.summary import tuning_remark

# Chosen: an input that is on a limit in more than this share of the samples no longer follows a linear law.
_OFTEN_SATURATED = 0.05
# Chosen: the shares of the samples beyond which a cost without a value, and a softened plan, are worth a warning.
_OFTEN_UNDEFINED = 1e-4
_OFTEN_SOFTENED = 0.01
# Chosen: violations come in bursts, so a limit only counts as broken beyond this multiple of the predicted rate plus
# this many samples. Beyond the last share of the samples it always does.
_TOLERATED_MULTIPLE = 3
_TOLERATED_SAMPLES = 30
_NEVER_TOLERATED = 0.03
# Chosen: the rate that the back-off accepts may be exceeded by this factor before that counts against the figure.
_ACCEPTED_MULTIPLE = 2


def caveats(comparison: Comparison) -> Iterator[str]:
    yield (
        "Both the prediction and the simulation take the equations, the noise levels and the cost as true. A wrong "
        "model can cost far more than this difference."
    )
    if comparison.process.is_priced.any():
        yield "Time beyond a limit is only counted where it has an off-spec cost, however far beyond it goes."
    else:
        yield "The cost of being beyond a limit is not counted."


def evidence(comparison: Comparison) -> Iterator[Doubt]:
    lead = comparison.lead
    if lead is None:
        yield from _why_no_lead(comparison)
        if len(comparison.candidates) == 1:
            yield from _lone_evidence(comparison, comparison.candidates[0])
        return
    if lead.from_simulation and all(map(comparison.applies, comparison.candidates)):
        reason = "The simulation contradicts the predicted difference, so the simulated one is given instead."
        yield Doubt("failed_prediction", reason, ["Simulate for longer, in the study's settings."])
    if comparison.retuned:
        remedy = f"Give {comparison.retuned.name} the better weights, and run again."
        yield Doubt("untuned", tuning_remark(comparison), [remedy], comparison.closed_by_tuning)
    yield from _rival_clear_of_its_limits(comparison, lead)
    for candidate in (lead.best, lead.runner_up):
        if candidate.simulation:
            yield from _simulation_evidence(comparison.process, candidate, candidate.simulation)


def _rival_clear_of_its_limits(comparison: Comparison, lead: Lead) -> Iterator[Doubt]:
    """The runner-up was simulated with its target on an input's limit, and is advised a better one, which is free.

    What is then left of the lead is one prediction less the other, which the simulation's chance does not touch.
    """
    rival = lead.runner_up
    target = comparison.worthwhile_target(rival)
    if target and comparison.applies(lead.best) and lead.amount > 0:
        lead_left = second_order_cost(rival.designer, target) - lead.best.predicted_cost
        share = min(1 - lead_left / lead.amount, 1.0)
        left = f"only {percent(1 - share)}" if share < 1 else "none"
        reason = (
            f"If {rival.name} had its target clear of the input limits, the two predicted losses would leave {left} "
            "of this lead."
        )
        yield Doubt("better_rival", reason, [f"Try {rival.name} with that target before buying another."], share)


def _lone_evidence(comparison: Comparison, candidate: Candidate) -> Iterator[Doubt]:
    """For a controller with no rival, whose headline is what noise costs under it."""
    if comparison.applies(candidate) and comparison.holds(candidate) is False:
        reason = "The simulation contradicts the predicted cost, so the simulated one is given instead."
        yield Doubt("failed_prediction", reason, ["Simulate for longer, in the study's settings."])
    if candidate.simulation:
        yield from map(rough_at_most, _simulation_evidence(comparison.process, candidate, candidate.simulation))


def _why_no_lead(comparison: Comparison) -> Iterator[Doubt]:
    objections = [candidate.objection for candidate in comparison.candidates if candidate.objection]
    remedy = "Give that controller a move penalty or a terminal condition, so that it comes to rest."
    for objection in objections:
        yield Doubt("no_answer", objection, [remedy])
    if not objections and len(comparison.candidates) > 1:
        reason = "A tracking target sits on a limit, where only a simulation can give the money."
        yield Doubt("no_answer", reason, ["Switch the simulation on."])


def _simulation_evidence(process: Process, candidate: Candidate, simulation: Simulation) -> Iterator[Doubt]:
    name = candidate.name
    failed_share = tally(simulation.statuses)["failed"] / len(simulation.costs)
    reason: Prose = f"The solver of {name} failed in {percent(failed_share)} of the samples."
    yield Doubt("failed_solves", reason, ["Make its limits soft, or lengthen its horizon."], failed_share)
    if simulation.runaways:
        reason = _runaways(candidate, simulation)
        yield Doubt("no_answer", reason, ["Tune the controller until it holds the plant, or raise its back-off."])
    rates = np.where(process.is_input, 0.0, process.violation_rates(simulation.values).max(axis=0))
    excess = rates - _ACCEPTED_MULTIPLE * ndtr(-candidate.designer.backoffs)
    worst = int(excess.argmax())
    why_it_matters = (
        "far more than its back-off allows" if process.is_priced[worst] else "and that time counts as profit"
    )
    reason = say(
        f"Under {name}, ",
        Mention(process.model.limited[worst]),
        f" was beyond a limit in {percent(rates[worst])} of the simulated samples, {why_it_matters}.",
    )
    yield Doubt("broken_limits", reason, [f"Raise the back-off of {name}, or make its limits hard."], excess[worst])


def _runaways(candidate: Candidate, simulation: Simulation) -> str:
    return f"Under {candidate.name} the plant ran away {count(simulation.runaways, 'time')} and was restarted."


def range_note(comparison: Comparison) -> str:
    lead = comparison.lead
    if lead is None:
        return ""
    if lead.simulated is None:
        return "No range is given: the figure is a prediction that was not checked by simulation."
    if lead.from_simulation:
        return "The figure is from the simulation, and the range is its 95 % confidence interval."
    return "The figure is predicted. The range holds both it and the simulation's 95 % confidence interval."


def warnings(comparison: Comparison) -> Iterator[Prose]:
    process = comparison.process
    for candidate in comparison.candidates:
        if candidate.prediction:
            yield from _prediction_warnings(comparison, candidate, candidate.prediction)
        else:
            yield candidate.objection
        if candidate.simulation:
            yield from _solver_warnings(process, candidate.name, candidate.simulation)
            yield from _plant_warnings(process, candidate, candidate.simulation)
    lead = comparison.lead
    if lead and lead.within_noise and lead.amount:
        pair = f"{lead.best.name} and {lead.runner_up.name}"
        yield f"The difference between {pair} is within the noise. Simulate for longer."
    if distortion := distortion_warning(process.stepper, process.ideal.point):
        yield distortion


def _predicted_rates(process: Process, operation: Operation) -> Floats:
    """For each variable, the chance of being beyond its nearer limit."""
    return np.asarray(process.violation_chances(operation.steady, operation.spread.stds).max(axis=0))


def _prediction_warnings(comparison: Comparison, candidate: Candidate, prediction: Prediction) -> Iterator[Prose]:
    process = comparison.process
    name = candidate.name
    if candidate.on_limit:
        yield say(
            f"The target of {name} sits on the limit of ",
            mentions(process.names_where(prediction.on_limit)),
            ", so it has no single gain, and its money can only come from simulation.",
        )
        return
    saturates = process.is_input & (_predicted_rates(process, prediction.final) > _OFTEN_SATURATED)
    if saturates.any():
        inputs = mentions(process.names_where(saturates))
        yield say(f"Under {name}, ", inputs, " will often reach a limit, which the prediction does not allow for.")
    if comparison.holds(candidate) is False:
        yield f"The prediction does not hold for {name}: its simulated cost or spread differs by more than chance."
    if prediction.average.undefined > _OFTEN_UNDEFINED:
        share = percent(prediction.average.undefined)
        yield f"Under {name} the cost has no value {share} of the time, which the average leaves out."
    if not prediction.settled:
        yield f"The back-off of {name} did not settle, so its violation rate may differ from the one asked for."


def _solver_warnings(process: Process, name: str, simulation: Simulation) -> Iterator[Prose]:
    solves = tally(simulation.statuses)
    if solves["failed"]:
        failures = count(solves["failed"], "sample")
        yield f"The solver of {name} failed in {failures}; the target inputs were applied there."
    often_given_up = simulation.given_up > _OFTEN_SOFTENED
    softened_share = solves["softened"] / len(simulation.costs)
    if often_given_up.any():
        limits = _shares_of_samples(process, simulation.given_up, often_given_up)
        yield say(f"To find a plan, {name} softened its limit on ", limits, ".")
    elif softened_share > _OFTEN_SOFTENED:
        yield f"In {percent(softened_share)} of samples, {name} could not reach its target in time."


def _plant_warnings(process: Process, candidate: Candidate, simulation: Simulation) -> Iterator[Prose]:
    name = candidate.name
    if simulation.runaways:
        yield f"{_runaways(candidate, simulation)} Its average is too hopeful."
    if undefined := int(np.isnan(simulation.costs).sum()):
        yield f"Under {name} the cost had no value in {count(undefined, 'sample')}, which the average leaves out."
    rates = process.violation_rates(simulation.values).max(axis=0)
    expected: Floats = np.zeros(len(rates))
    if candidate.operation and not candidate.on_limit:
        expected = _predicted_rates(process, candidate.operation)
    tolerated = _TOLERATED_MULTIPLE * expected + _TOLERATED_SAMPLES / len(simulation.costs)
    broken = rates > np.minimum(tolerated, _NEVER_TOLERATED)
    if broken.any():
        yield say(f"Under {name}, a limit was broken: that of ", _shares_of_samples(process, rates, broken), ".")


def _shares_of_samples(process: Process, shares: Floats, chosen: Mask) -> Sentence:
    names = process.model.limited
    worst_first = [index for index in np.argsort(-shares).tolist() if chosen[index]]
    return series((say(Mention(names[index]), f" in {percent(shares[index])} of samples") for index in worst_first), 4)


def assumptions(comparison: Comparison) -> Iterator[str]:
    process = comparison.process
    backoff = comparison.project.economics.backoff
    yield f"The back-off is {backoff:g} standard deviations, unless a controller or variable has its own."
    if priced := process.names_where(process.is_priced):
        yield f"For {listed(priced)}, each controller takes the back-off that earns most, but no less than a typed one."
    if process.model.system.discrete:
        yield "The model is discrete in time."
    else:
        yield f"The model is integrated by {process.stepper.method}."
    yield from _measurement_assumptions(comparison)
    if tuned := [candidate.name for candidate in comparison.candidates if candidate.designer.tuned]:
        yield f"The weights of {listed(tuned)} are tuned to the economics. The Spread tables list them."
    if comparison.schedule and comparison.settings.simulate is None:
        samples = comparison.schedule.samples
        yield f"The simulation's {samples:,} samples suit this computer. Type that length to repeat it."
    yield from _scenario_assumptions(comparison)
    yield from today_assumptions(comparison.today)
    if comparison.shares_beyond_today is not None and np.isfinite(process.limits)[:, ~process.is_input].any():
        yield "Today's spread is not known. For today's time beyond a limit, it is taken to be as after the move."


def _measurement_assumptions(comparison: Comparison) -> Iterator[str]:
    model = comparison.process.model
    upsets = comparison.process.upsets
    if upsets.filtered:
        yield f"A steady Kalman filter estimates the states from {listed(model.names_of(upsets.sensors.tolist()))}."
    else:
        yield "Every state is read directly, with its sensor noise."
    sources = list(model.system.disturbances)
    if measured := [sources[index] for index in fed_forward(model).tolist()]:
        yield f"The controllers read {listed(measured)} exactly, and feed it forward."
    disturbances = comparison.project.disturbances.items()
    if unmeasured := [name for name, source in disturbances if source.noise and not source.measured]:
        yield f"The controllers take {listed(unmeasured)} to stay at the mean, since it is not measured."


def _scenario_assumptions(comparison: Comparison) -> Iterator[str]:
    if not (comparison.settings.scenario and comparison.schedule):
        return
    process = comparison.process
    changed = {change.parameter for change in comparison.settings.scenario}
    length = number(comparison.schedule.length * process.model.sample_time)
    yield f"The schedule lasts {length} {comparison.project.time_unit}, and stands for the whole year."
    previewing = [candidate.name for candidate in comparison.candidates if candidate.designer.keys.preview]
    if process.told:
        ahead = f", and {listed(previewing)} a horizon earlier" if previewing else ""
        yield f"The controllers learn of a change in {listed(process.told)} when it comes{ahead}."
    if untold := sorted(changed - set(process.told)):
        yield f"The controllers are not told of changes in {listed(untold)}, and have no integral action against them."
