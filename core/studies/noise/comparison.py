"""Everything that the noise study computed, and the verdict that follows from it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from core.arrays import Floats
from core.progress import Progress
from core.project.controllers import Mpc
from core.project.description import Project
from core.studies.noise.design import Designer, NotSteady, Process
from core.studies.noise.prediction import Prediction, predict, risk_curve
from core.studies.noise.settings import Settings
from core.studies.noise.simulation import Schedule, Simulation, simulate

# A prediction holds if, beyond chance, it is within this share of what it predicts.
_AGREEMENT, _LEAD_AGREEMENT = 0.25, 0.1
_USUAL_WORK = 6e6  # samples times the values in a plan
_UNKNOWN_MEMORY = 20.0
# A controller that does not rest needs the full solver for every sample, and gets no money figure anyway.
_SAMPLES_WITHOUT_PREDICTION = 1000


@dataclass(eq=False)
class Candidate:
    """`prediction` is None where the controller does not rest; `objection` then says so."""

    designer: Designer
    prediction: Prediction | None
    objection: str = ""
    risk_costs: Floats | None = None
    simulation: Simulation | None = None

    @property
    def name(self) -> str:
        return self.designer.name

    @property
    def predicted_cost(self) -> float:
        return self.prediction.average.mean if self.prediction else np.nan

    @property
    def on_limit(self) -> bool:
        return bool(self.prediction and self.prediction.on_limit.any())


@dataclass(frozen=True)
class Lead:
    """How much less `best` costs than `next`, in the cost's own units. `simulated` is a mean and its reach."""

    best: Candidate
    next: Candidate
    amount: float
    from_simulation: bool
    predicted: float
    simulated: tuple[float, float] | None

    @property
    def within_noise(self) -> bool:
        return bool(self.simulated and abs(self.simulated[0]) <= self.simulated[1])

    @property
    def bounds(self) -> tuple[float, float] | None:
        """The simulation's confidence interval, stretched to hold the figure that is given."""
        if self.simulated is None:
            return None
        mean, reach = self.simulated
        return min(mean - reach, self.amount), max(mean + reach, self.amount)


@dataclass(frozen=True)
class Comparison:
    project: Project
    settings: Settings
    process: Process
    candidates: list[Candidate]
    schedule: Schedule | None

    @property
    def case(self) -> int:
        """The paper's four: no limit binds, a state's does, an input's does, or both."""
        binding, is_input = self.process.ideal.sides != 0, self.process.is_input
        moved = any(candidate.prediction and candidate.prediction.moved for candidate in self.candidates)
        return 1 + int(moved or binding[~is_input].any()) + 2 * int(binding[is_input].any())

    def simulated_cost(self, candidate: Candidate, less: Candidate | None = None) -> tuple[float, float] | None:
        """A mean and its reach. A difference is taken sample by sample, which cancels the noise they share."""
        if self.schedule is None or candidate.simulation is None:
            return None
        other = less.simulation.costs if less and less.simulation else 0.0
        found = self.schedule.mean_and_reach(candidate.simulation.costs - other)
        return None if np.isnan(found[0]) else found

    def holds(self, candidate: Candidate) -> bool | None:
        """Whether the simulation bears out the predicted cost and spread; None without both."""
        simulated, prediction = self.simulated_cost(candidate), candidate.prediction
        if not (simulated and prediction and candidate.simulation and self.schedule):
            return None
        loss = abs(candidate.predicted_cost - self.process.ideal.cost)
        allowed = 1.5 * simulated[1] + _AGREEMENT * loss + 1e-7 * self.process.steady_problem.cost_size
        nx, spread = self.process.model.nx, prediction.final.spread
        chance = 3 * np.sqrt(spread.memory_samples / self.schedule.samples)
        off = np.abs(candidate.simulation.values[:, :nx].std(axis=0) - spread.stds[:nx])
        spread_holds = (
            off
            <= (_AGREEMENT + chance) * spread.stds[:nx] + 1e-2 * spread.stds[:nx].min() + 1e-5 * self.process.sizes[:nx]
        ).all()
        return bool(abs(simulated[0] - candidate.predicted_cost) <= allowed and spread_holds)

    @cached_property
    def lead(self) -> Lead | None:
        """From the prediction, unless it does not apply or the simulation contradicts it."""
        if len(self.candidates) < 2 or any(candidate.prediction is None for candidate in self.candidates):
            return None
        lead = self._lead(from_simulation=False)
        applies = not any(candidate.on_limit for candidate in self.candidates)
        if lead.simulated is None:
            return lead if applies else None
        mean, reach = lead.simulated
        overtaken = any(self.holds(other) is False for other in self.candidates if other not in (lead.best, lead.next))
        agrees = abs(mean - lead.amount) <= reach + _LEAD_AGREEMENT * abs(lead.amount) and not overtaken
        return lead if applies and agrees else self._lead(from_simulation=True)

    def _lead(self, from_simulation: bool) -> Lead:
        def cost(candidate: Candidate) -> float:
            return (self.simulated_cost(candidate) or (np.inf,))[0] if from_simulation else candidate.predicted_cost

        best, second = sorted(self.candidates, key=cost)[:2]
        predicted, simulated = second.predicted_cost - best.predicted_cost, self.simulated_cost(second, best)
        amount = simulated[0] if from_simulation and simulated else predicted
        return Lead(best, second, amount, from_simulation, predicted, simulated)


def predicted_candidates(project: Project, settings: Settings, progress: Progress) -> tuple[Process, list[Candidate]]:
    progress.report(0.0, "Finding the steady optimum")
    process, candidates, names = Process(project, settings.kalman_filter, progress), [], settings.compared(project)
    for index, name in enumerate(names):
        progress.report(index / len(names), f"Predicting {name}")
        keys = project.controllers[name]
        assert isinstance(keys, Mpc)
        designer = Designer(process, project, name, keys, progress)
        try:
            candidate = Candidate(designer, prediction := predict(designer))
            if prediction.moved or prediction.advised or process.ideal.sides.any():
                candidate.risk_costs = risk_curve(designer, prediction)
        except NotSteady as objection:
            if settings.simulate == 0:
                raise
            candidate = Candidate(designer, None, str(objection))
        candidates.append(candidate)
    return process, candidates


def _usual_samples(candidates: list[Candidate]) -> int:
    """As many as take well under a minute. The confidence interval shows what fewer samples cost."""
    planned = max(c.designer.horizon.stages.width * c.designer.keys.horizon for c in candidates)
    return int(np.clip(round(_USUAL_WORK / planned, -2), 200, 20_000))


def compare(project: Project, settings: Settings, progress: Progress) -> Comparison:
    process, candidates = predicted_candidates(
        project, settings, progress.part(0.0, 1.0 if settings.simulate == 0 else 0.1)
    )
    schedule = None
    if settings.simulate != 0:
        operations = [candidate.prediction.final if candidate.prediction else None for candidate in candidates]
        memory = max(operation.spread.memory_samples if operation else _UNKNOWN_MEMORY for operation in operations)
        samples = settings.simulate or _usual_samples(candidates)
        samples = samples if all(operations) else min(samples, _SAMPLES_WITHOUT_PREDICTION)
        schedule, share = Schedule.of(samples, memory, settings.seed), 0.9 / len(candidates)
        for index, (candidate, operation) in enumerate(zip(candidates, operations, strict=True)):
            controller, stage = (
                candidate.designer.installed(operation),
                progress.part(0.1 + index * share, 0.1 + (index + 1) * share),
            )
            if not controller.solved and operation is None:
                raise NotSteady(candidate.objection)
            candidate.simulation = simulate(process, controller, operation, schedule, stage)
    return Comparison(project, settings, process, candidates, schedule)
