"""Which controller costs least, by how much, and whether the simulation bears the prediction out."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from core.arrays import Floats
from core.equations.today import NoToday, Today
from core.project.description import Project
from core.ranges import Range
from core.studies.noise.computing.candidate import Candidate
from core.studies.noise.computing.design import Operation
from core.studies.noise.computing.prediction import second_order_cost
from core.studies.noise.computing.process import Process
from core.studies.noise.computing.schedule import SampleMean, Schedule
from core.studies.noise.computing.simulation import Simulation
from core.studies.noise.settings import Settings

# Chosen: beyond chance, a linear prediction of a curved plant may miss a loss or a spread by this share and still hold.
_AGREEMENT = 0.25
# Chosen: the lead is the figure that is signed, so it must agree more closely.
_LEAD_AGREEMENT = 0.1
# Chosen: chance is three standard errors. For a mean, that is about 1.5 half-widths of its 95 % interval.
_CHANCE_STANDARD_ERRORS = 3
_CHANCE_HALF_WIDTHS = 1.5
# Chosen: misses that are too small to matter, as shares of the cost's size, the least spread and a state's size.
_NEGLIGIBLE_COST = 1e-7
_NEGLIGIBLE_SPREAD = 1e-2
_NEGLIGIBLE_STATE = 1e-5
# Chosen: a lead below this share of the cost's size is a tenth of the solvers' tolerance, and so their rounding.
_ROUNDING = 1e-9
# Chosen: without control, a limit may be broken in this share of the samples more than its back-off accepts.
_STILL_VIOLATIONS = 0.02


@dataclass(frozen=True)
class Lead:
    """How much less the `best` controller costs than the `runner_up`, in the cost's own units.

    The runner-up is the `next_controller`, or holding the inputs still where that costs less. The lead may then be
    negative. One within the solvers' `rounding` counts as none.
    """

    best: Candidate
    runner_up: Candidate
    from_simulation: bool
    predicted: float
    simulated: SampleMean | None
    next_controller: Candidate | None
    rounding: float

    @property
    def amount(self) -> float:
        amount = self.simulated.mean if self.from_simulation and self.simulated else self.predicted
        return amount if abs(amount) > self.rounding else 0.0

    @property
    def over_still(self) -> bool:
        return self.runner_up is not self.next_controller

    @property
    def needs_no_controller(self) -> bool:
        return self.over_still and (self.amount <= 0 or self.within_noise)

    @property
    def within_noise(self) -> bool:
        return bool(self.simulated and abs(self.simulated.mean) <= self.simulated.half_width + self.rounding)

    @property
    def bounds(self) -> Range | None:
        """The simulation's confidence interval, stretched to hold the amount."""
        if self.simulated is None:
            return None
        low, high = (end if abs(end) > self.rounding else 0.0 for end in self.simulated.interval)
        return min(low, self.amount), max(high, self.amount)


@dataclass(frozen=True)
class Comparison:
    """The `candidates` are the controllers, and `still` is their rival without control, if the plant can do without.

    `schedule` is None without a simulation. `retuned` is the next controller with weights tuned to the economics.
    """

    project: Project
    settings: Settings
    process: Process
    candidates: list[Candidate]
    still: Candidate | None = None
    today: Today | NoToday | None = None
    schedule: Schedule | None = None
    retuned: Candidate | None = None

    @property
    def ideal_cost(self) -> float:
        """The average cost of a plant without noise, which is always at its steady optimum."""
        phase_costs = np.array([phase.ideal.cost for phase in self.process.phases])
        samples = np.arange(self.schedule.length if self.schedule else 1)
        return float(phase_costs[self.process.phase_numbers(samples)].mean())

    @cached_property
    def still_rival(self) -> Candidate | None:
        """Holding the inputs still, unless the simulated plant then runs away, or earns by breaking its limits."""
        if self.still is None or self.still.simulation is None:
            return self.still
        simulation = self.still.simulation
        rates = self.process.violation_rates(simulation.values).max(axis=0)
        keeps_limits = (rates <= ndtr(-self.still.designer.backoffs) + _STILL_VIOLATIONS).all()
        return self.still if keeps_limits and not simulation.runaways and self.simulated_cost(self.still) else None

    @property
    def contenders(self) -> list[Candidate]:
        return [*self.candidates, self.still_rival] if self.still_rival else self.candidates

    @property
    def settled_on(self) -> Operation | None:
        """Where the plant can run without paying for the best controller's lead."""
        lead = self.lead
        return (lead.runner_up if lead else self.still_rival or self.candidates[0]).operation

    @property
    def shares_beyond_today(self) -> Floats | None:
        """Today's control is not known, so today's point is given the spread of the rival that the move is made on."""
        operation = self.settled_on
        if not isinstance(self.today, Today) or operation is None or self.settings.scenario:
            return None
        return self.process.shares_beyond(self.today.values, operation.spread.stds)

    @property
    def off_spec_saved_by_move(self) -> float:
        today = self.shares_beyond_today
        operation = self.settled_on
        if today is None or operation is None:
            return 0.0
        after = self.process.shares_beyond(operation.steady.values, operation.spread.stds)
        return float((today - after) @ self.process.off_spec_costs)

    def shares_beyond(self, candidate: Candidate, as_simulated: bool) -> Floats:
        """Of the time that each variable is beyond either limit. A candidate has a simulation or a prediction."""
        if candidate.simulation and (as_simulated or candidate.operation is None):
            return np.asarray(self.process.violation_rates(candidate.simulation.values).sum(axis=0))
        assert candidate.operation is not None
        return self.process.shares_beyond(candidate.operation.steady.values, candidate.operation.spread.stds)

    @property
    def case(self) -> int:
        """The case of Liu et al.: no limit binds (1), a state's does (2), an input's does (3), or both do (4)."""
        binding = self.process.ideal.sides != 0
        is_input = self.process.is_input
        backed_off = any(candidate.prediction and candidate.prediction.moved for candidate in self.candidates)
        state_binds = backed_off or binding[~is_input].any()
        if binding[is_input].any():
            return 4 if state_binds else 3
        return 2 if state_binds else 1

    def simulated_cost(self, candidate: Candidate, less: Candidate | None = None) -> SampleMean | None:
        """A difference is taken sample by sample, which cancels the noise that the two controllers share."""
        if self.schedule is None or candidate.simulation is None:
            return None
        subtracted = less.simulation.costs if less and less.simulation else 0.0
        cost = self.schedule.mean_of(candidate.simulation.costs - subtracted)
        return None if np.isnan(cost.mean) else cost

    def applies(self, candidate: Candidate) -> bool:
        """Whether the candidate has a prediction of what is simulated."""
        return bool(candidate.prediction) and not candidate.on_limit and not self.settings.scenario

    def stands(self, candidate: Candidate) -> bool:
        """Whether its prediction applies, and no simulation contradicts it."""
        return self.applies(candidate) and self.holds(candidate) is not False

    def holds(self, candidate: Candidate) -> bool | None:
        """Whether the simulation bears out the predicted cost and spread. None unless there are both."""
        cost = self.simulated_cost(candidate)
        if self.settings.scenario or not (cost and candidate.operation and candidate.simulation):
            return None
        cost_holds = self._cost_holds(candidate.predicted_cost, cost)
        return cost_holds and self._spread_holds(candidate.operation, candidate.simulation)

    def _cost_holds(self, predicted: float, simulated: SampleMean) -> bool:
        predicted_loss = abs(predicted - self.process.ideal.cost)
        chance = _CHANCE_HALF_WIDTHS * simulated.half_width
        negligible = _NEGLIGIBLE_COST * self.process.steady_problem.cost_size
        return bool(abs(simulated.mean - predicted) <= chance + _AGREEMENT * predicted_loss + negligible)

    def _spread_holds(self, operation: Operation, simulation: Simulation) -> bool:
        """A standard deviation from n samples with time constant m has a relative error of about sqrt(m / n)."""
        states = slice(self.process.model.nx_process)
        predicted = operation.spread.stds[states]
        simulated = simulation.values[:, states].std(axis=0)
        chance = _CHANCE_STANDARD_ERRORS * np.sqrt(operation.spread.memory_samples / len(simulation.values))
        negligible = _NEGLIGIBLE_SPREAD * predicted.min() + _NEGLIGIBLE_STATE * self.process.sizes[states]
        return bool((np.abs(simulated - predicted) <= (_AGREEMENT + chance) * predicted + negligible).all())

    def worthwhile_target(self, candidate: Candidate) -> Operation | None:
        """The target clear of the input limits, unless that costs more than resting on them was simulated to."""
        advised = candidate.prediction.advised if candidate.prediction else None
        on_the_limits = self.simulated_cost(candidate)
        if advised and on_the_limits and second_order_cost(candidate.designer, advised) > on_the_limits.mean:
            return None
        return advised

    @cached_property
    def lead(self) -> Lead | None:
        """It comes from the predictions, unless they do not apply or the simulation contradicts them."""
        if len(self.contenders) < 2 or any(candidate.prediction is None for candidate in self.candidates):
            return None
        predicted = self._lead(from_simulation=False)
        all_apply = all(map(self.applies, self.candidates))
        if predicted.simulated is None:
            return predicted if all_apply else None
        if all_apply and self._is_confirmed(predicted, predicted.simulated):
            return predicted
        simulated = self._lead(from_simulation=True)
        # A controller that has no prediction, and loses in the simulation, casts no doubt on the other two.
        pair_stands = self.stands(simulated.best) and self.stands(simulated.runner_up)
        if not all_apply and pair_stands and simulated.simulated and self._agrees(simulated, simulated.simulated):
            return replace(simulated, from_simulation=False)
        return simulated

    def _is_confirmed(self, lead: Lead, simulated: SampleMean) -> bool:
        failed = {candidate for candidate in self.candidates if self.holds(candidate) is False}
        if failed - {lead.best, lead.runner_up}:
            return False  # the ranking itself is in doubt
        if self.still_rival and self.holds(self.still_rival) is False:
            if lead.over_still:
                failed.add(self.still_rival)
            elif self._lead(from_simulation=True).over_still:
                return False
        # A prediction that has failed gets no benefit of the doubt.
        return self._agrees(lead, replace(simulated, half_width=0.0) if failed else simulated)

    @staticmethod
    def _agrees(lead: Lead, simulated: SampleMean) -> bool:
        allowed = _LEAD_AGREEMENT * abs(lead.predicted) + simulated.half_width + lead.rounding
        return abs(simulated.mean - lead.predicted) <= allowed

    def _lead(self, from_simulation: bool) -> Lead:
        def cost(candidate: Candidate) -> float:
            if not from_simulation:
                return candidate.predicted_cost
            simulated = self.simulated_cost(candidate)
            return simulated.mean if simulated else np.inf

        best, *others = sorted(self.candidates, key=cost)
        rounding = _ROUNDING * self.process.steady_problem.cost_size
        next_controller = others[0] if others else None
        runner_up = next_controller or self.contenders[-1]
        if self.still_rival and cost(self.still_rival) < cost(runner_up) + rounding:
            runner_up = self.still_rival
        predicted = runner_up.predicted_cost - best.predicted_cost
        simulated = self.simulated_cost(runner_up, less=best)
        return Lead(best, runner_up, from_simulation, predicted, simulated, next_controller, rounding)

    @property
    def closed_by_tuning(self) -> float:
        """The share of the lead that the next controller makes up with better weights."""
        lead = self.lead
        if lead is None or self.retuned is None or lead.amount <= 0:
            return 0.0
        if saving := self.simulated_cost(lead.runner_up, less=self.retuned):
            return saving.mean / lead.amount
        return (lead.runner_up.predicted_cost - self.retuned.predicted_cost) / lead.amount
