"""The steady state at which the controller aims, after Vaccari et al. (2021), section 2.5.

    minimise    cost(y, u)
    subject to  f(x, u) = 0,  y = h(x) + bias + modifier (u - anchor),  and the limits on x, u and y

The anchor is the last target's inputs. Unlike in the paper, a target that jumps is searched for a second time.
"""

import numpy as np

from core.arrays import Floats
from core.control.steady_problem import Correction, Steady
from core.studies.offset_free.computing.case import Case
from core.studies.offset_free.computing.phase import Phase

# Chosen: a target has jumped if a variable changes by this share of its size in one sample.
_JUMP = 0.5


class Target:
    """Each search starts from the last `steady` state. Modifiers are per unit of input."""

    def __init__(self, case: Case) -> None:
        first = case.phases[0]
        start = first.model.points(case.model_start, case.start_inputs)
        self.steady: Steady = first.targets.guess(first.model.values(start))
        self.failures = 0
        self._case = case
        self._inputs = first.model.input_part
        self._outputs = first.model.output_part

    @property
    def inputs(self) -> Floats:
        return self.steady.values[self._inputs]

    @property
    def output_prices(self) -> Floats:
        """The shadow price of each output's limit: positive on a high one, negative on a low one, and else zero."""
        return (self.steady.sides * self.steady.prices)[self._outputs]

    @property
    def rides_a_limit(self) -> bool:
        """Of a state or an output."""
        return bool(np.delete(self.steady.sides, self._inputs).any())

    def update(self, phase: Phase, bias: Floats, modifier: Floats, anchor: Floats) -> None:
        """If the search fails, the last target stays."""
        steady = self._solved(phase, bias, modifier, anchor)
        if steady is None:
            self.failures += 1
        else:
            self.steady = steady

    def inputs_aimed_at(self, phase: Phase, bias: Floats, modifier: Floats, anchor: Floats) -> Floats | None:
        """The inputs of the target that this modifier would give. The present target stays."""
        steady = self._solved(phase, bias, modifier, anchor)
        return None if steady is None else steady.values[self._inputs]

    def costs_by_readings(self, phase: Phase, x: Floats, u: Floats, readings: Floats) -> Floats:
        """The cost for each row of readings, as it would be exactly on the limits that bind the target.

        A plant that rides a limit is now a little inside it and now beyond. That is evened out at the shadow price.
        """
        model = phase.model
        points = np.tile(model.points(x, u), (len(readings), 1))
        costs = model.measured_costs(np.hstack([points, readings]))[:, 0]
        off_target = readings - self.steady.values[self._outputs]
        return costs + off_target @ self.output_prices

    def _solved(self, phase: Phase, bias: Floats, modifier: Floats, anchor: Floats) -> Steady | None:
        parameters = Correction.packed(bias, modifier, anchor, cost_slope=np.zeros(self._case.nu))
        problem = phase.targets
        nearby = problem.near(self.steady, *phase.limits, parameters)
        if nearby is not None and not self._has_jumped(nearby):
            return nearby
        # After a jump the search may have ended on another branch, such as washout, which it would never leave.
        from_optimum, answer = problem.from_guess(*phase.limits, phase.model_optimum.values, parameters)
        found = [] if nearby is None else [nearby]
        if answer.solved:
            found.append(from_optimum)
        return min(found, key=lambda steady: problem.objective(steady, parameters), default=None)

    def _has_jumped(self, steady: Steady) -> bool:
        changes = (steady.values - self.steady.values) / self._case.sizes
        return not np.abs(changes).max() < _JUMP
