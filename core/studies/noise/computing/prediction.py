"""What one controller will cost on average, without simulating it.

Near its target (xs, us) an MPC acts as the linear law u = us + K (y - xs), where y is the state as it is seen. States
and inputs are then Gaussian. A Lyapunov equation gives the covariance S of the true point (x, u, d), which is the
`point_covariance`, and that of y, which is the `estimate_covariance`. A variable with the standard deviation sigma
must keep a back-off of z sigma from each of its limits:

    low + z sigma <= its mean <= high - z sigma

That moves the target, and with it K and sigma. So it is repeated until all three agree, and is then `settled`.
To second order, the average cost about that target is

    cost(xs, us) + trace(H S) / 2

where H is the cost's curvature. The higher orders are added by sampling. A priced limit adds its cost times the chance
of being beyond it, and its z is the one that earns most: see `best_backoff`.

The method is that of Liu, Bo, Decardi-Nelson, Liu, Hu and Zou, "Sensitivity-based dynamic performance assessment for
model predictive control with Gaussian noise". They back off once, and take the cost at y. The money here is taken at
the true state, which is what a plant earns from.
"""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from core.arrays import Floats, Mask
from core.errors import NoAnswer
from core.studies.noise.computing.averages import TRUNCATION, Average, Box, second_order_mean, truncated_mean
from core.studies.noise.computing.best_backoff import best_backoffs
from core.studies.noise.computing.design import Designer, Operation
from core.studies.noise.computing.process import ON_A_LIMIT, Process
from core.studies.noise.computing.surfaces import costs_at_readings

# Published: Liu et al. integrate over boxes of 3, 4 and 5 standard deviations.
ZONES = (3, 4, 5)
# Chosen: the points of the risk curve, as shares of the samples beyond a limit. 0.00135 is three standard deviations.
ACCEPTED_RATES = np.array([0.1, 0.05, 0.02, 0.01, 0.005, 0.00135, 0.0003, 0.0001])
# Chosen: the curve is only drawn, so its margins need not settle more closely than this share.
_CURVE_TOLERANCE = 3e-3
# Chosen: an input that rests on its limit may be beyond it by this share of its size, which is the solver's tolerance.
_ROUND_OFF = 1e-8


@dataclass(frozen=True)
class Prediction:
    """`ideal` has no back-off, `one_pass` the published one, and `final` the repeated one, which the averages are for.

    `on_limit` marks where a tracking target sits on a limit. There is no single gain then: `pinned` has it with
    those inputs held, and `advised` is the target with a back-off from the inputs' limits too.
    """

    ideal: Operation
    one_pass: Operation
    final: Operation
    settled: bool
    average: Average
    beyond_a_limit: float
    economic_zones: list[float]
    tracking_zones: list[float]
    tracking_mean: float
    on_limit: Mask
    pinned: Operation | None
    advised: Operation | None

    @property
    def moved(self) -> bool:
        """Whether any limit needed a back-off."""
        return self.final is not self.ideal


def predict(designer: Designer) -> Prediction:
    process = designer.process
    ideal = designer.ideal()
    backoffs = best_backoffs(designer, ideal, second_order_cost)
    one_pass = designer.backed_off(ideal, backoffs, passes=1)
    repeated = designer.backed_off(ideal, backoffs)
    final = repeated.operation
    box = Box.of(final.spread.point_covariance, TRUNCATION)
    economic_zones, tracking_zones = _zone_integrals(designer, final)

    distances = process.distances_to_limits(final.steady).min(axis=0)
    on_limit = (distances < ON_A_LIMIT * process.sizes) & (designer.keys.kind == "tracking")
    inputs_on_limit = on_limit & process.is_input
    pinned = None
    advised = None
    if inputs_on_limit.any():
        with suppress(NoAnswer):  # without those inputs the loop may be unstable
            pinned = designer.operation(final.steady, final.limits, inputs_on_limit)
        with suppress(NoAnswer):
            advised = designer.backed_off(ideal, np.maximum(backoffs, designer.backoffs)).operation
    return Prediction(
        ideal=ideal,
        one_pass=one_pass.operation,
        final=final,
        settled=repeated.settled,
        average=_average_cost(designer, final, box),
        beyond_a_limit=_chance_beyond_a_limit(process, final, box),
        economic_zones=economic_zones,
        tracking_zones=tracking_zones,
        tracking_mean=_mean_tracking_cost(designer, final),
        on_limit=on_limit,
        pinned=pinned,
        advised=advised,
    )


def second_order_cost(designer: Designer, operation: Operation) -> float:
    """cost + trace(H S) / 2 + off-spec. H includes the curvature of the dynamics: see `Process.cost_curvature`."""
    process = designer.process
    curvature = process.cost_curvature(operation.steady, operation.spread)
    off_spec = process.mean_off_spec_cost(operation.steady.values, operation.spread.stds)
    return second_order_mean(operation.steady.cost, curvature, operation.spread.point_covariance) + off_spec


def _average_cost(designer: Designer, operation: Operation, box: Box) -> Average:
    """`second_order_cost`, plus what the higher orders of the cost expression add at the true state.

    Those are the expression's sampled mean less its own second-order mean, which knows nothing of the dynamics.
    """
    model = designer.process.model
    centre = operation.steady.point

    def cost(deviations: Floats) -> Floats:
        return model.costs(centre + deviations)[..., 0]

    at_an_instant = truncated_mean(cost, model.cost_hessian(centre), box, operation.spread.point_covariance)
    second_order = second_order_cost(designer, operation)
    mean = at_an_instant.mean + second_order - at_an_instant.second_order
    return replace(at_an_instant, mean=mean, second_order=second_order)


def _chance_beyond_a_limit(process: Process, operation: Operation, box: Box) -> float:
    model = process.model
    values = model.values(operation.steady.point + box.deviations)
    slack = _ROUND_OFF * process.sizes
    is_beyond = (values < model.low - slack) | (values > model.high + slack)
    return float(box.weights[is_beyond.any(axis=1)].sum())


def _zone_integrals(designer: Designer, operation: Operation) -> tuple[list[float], list[float]]:
    """The published figures: the economic and the tracking cost at the readings, integrated over each of `ZONES`."""
    economic = []
    tracking = []
    for z in ZONES:
        zone = Box.of(operation.spread.estimate_covariance, z)
        costs = costs_at_readings(designer, operation, zone.deviations)
        economic.append(zone.integral(costs.economic))
        tracking.append(zone.integral(costs.tracking))
    return economic, tracking


def _mean_tracking_cost(designer: Designer, operation: Operation) -> float:
    """trace(Q Sy) + trace(R Su), for diagonal weights Q and R and the covariances of readings and inputs."""
    reading_variances = np.diag(operation.spread.estimate_covariance)
    input_variances = operation.spread.stds[designer.process.is_input] ** 2
    weights = designer.horizon.tracking_weights(operation.steady)
    return float(np.append(reading_variances, input_variances) @ weights)


def risk_curve(designer: Designer, prediction: Prediction) -> Floats:
    """The second-order cost for each of the `ACCEPTED_RATES` of violation. It is NaN where no point is feasible."""
    inputs_back_off_too = prediction.advised is not None
    backs_off = ~designer.process.is_input | inputs_back_off_too
    costs = np.full(len(ACCEPTED_RATES), np.nan)
    operation = prediction.ideal
    for index, rate in enumerate(ACCEPTED_RATES):
        backoffs = np.where(backs_off, -ndtri(rate), 0.0)
        with suppress(NoAnswer):
            operation = designer.backed_off(operation, backoffs, tolerance=_CURVE_TOLERANCE).operation
            costs[index] = second_order_cost(designer, operation)
    return costs


def loss_by_limit(prediction: Prediction, operation: Operation) -> Floats:
    """The steady loss of a back-off, shared among the binding limits by mean shadow price times distance moved.

    A limit binds where its entry of `sides` is not zero.
    """
    ideal = prediction.ideal.steady
    moved = operation.steady
    distances = np.where(moved.sides != 0, np.abs(moved.values - ideal.values), 0.0)
    shares = (ideal.prices + moved.prices) * distances
    if not shares.any():
        return shares
    return shares / shares.sum() * (moved.cost - ideal.cost)
