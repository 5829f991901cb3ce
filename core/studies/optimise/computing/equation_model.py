"""The project's equation model, as far as the rounds need it: where it comes to rest, and its formula for profit."""

from dataclasses import dataclass

import casadi as ca
import numpy as np

from core.arrays import Floats
from core.control.steady import first_guess
from core.model.batch import Batched
from core.model.nonlinear import Model
from core.model.rest import at_rest
from core.project.description import Project
from core.project.system import System
from core.studies.optimise.computing.history import PlantHistory
from core.surface.terms import Terms

# Chosen: the model is sampled along the path so far and so many test moves beyond, at so many points for each term.
_MARGIN = 3.0
_POINTS_PER_TERM = 4
# Chosen: a model that finds no rest at more than this share of them is no guide.
_MOST_FAILURES = 0.5


@dataclass(frozen=True)
class Rests:
    """A row for each steady state. `profits` are per hour."""

    handles: Floats
    outputs: Floats
    profits: Floats


def resting_states(model: Model, inputs: Floats) -> Floats | None:
    """From the typical values."""
    typical = first_guess(model)
    return at_rest(model, inputs, typical[: model.nx], model.sizes(typical))


class EquationModel:
    def __init__(self, project: Project) -> None:
        self._project = project
        self.model = Model(System.model_of(project))

    def rests_around(self, terms: Terms) -> Rests | None:
        """At random points within the inputs' limits. None if the model does not come to rest there."""
        model = self.model
        present = resting_states(model, terms.centre)
        if present is None:
            return None
        lowest = np.maximum(terms.lowest - _MARGIN * terms.unit, np.minimum(model.low[model.input_part], terms.centre))
        highest = np.minimum(
            terms.highest + _MARGIN * terms.unit, np.maximum(model.high[model.input_part], terms.centre)
        )
        count = _POINTS_PER_TERM * (len(terms.shapes) + 1)
        sizes = model.sizes(model.values(model.points(present, terms.centre)))
        points = []
        for inputs in np.random.default_rng(0).uniform(lowest, highest, (count, model.nu)):
            states = at_rest(model, inputs, present, sizes)
            if states is not None:
                points.append(model.points(states, inputs))
        if len(points) < (1 - _MOST_FAILURES) * count:
            return None
        rests = np.array(points)
        profits = -self._project.cost_to_hourly * model.costs(rests)[:, 0]
        return Rests(rests[:, model.input_part], model.measurements(rests), profits)

    def measured_points(self, history: PlantHistory) -> Floats:
        """Rows of (x, u, d) and then the readings. The states are only typical ones."""
        model = self.model
        is_measured = [source.measured for source in self._project.disturbances.values()]
        disturbances = np.tile(model.usual_disturbances, (len(history), 1))
        disturbances[:, is_measured] = history.disturbances
        points = model.points(first_guess(model)[: model.nx], history.handles, disturbances)
        return np.hstack([points, history.outputs])

    def measured_profit(self, history: PlantHistory) -> Floats:
        """Per hour: the formula, with the readings in place of what they measure. It needs no other state."""
        model = self.model
        readings = ca.SX.sym("readings", model.ny)
        cost = model.measured_cost_at(model.instant(*model.parts(model.point)), readings)
        costs = Batched(ca.vertcat(model.point, readings), cost)(self.measured_points(history))
        return np.asarray(-self._project.cost_to_hourly * np.where(np.isfinite(costs), costs, np.nan)[:, 0])
