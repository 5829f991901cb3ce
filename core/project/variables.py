"""Outputs, inputs and disturbances."""

import math
from itertools import pairwise
from typing import Literal

from pydantic import field_validator

from core.project.base import Name, Number, Part, key

# Chosen: a solver starts best clear of a lone limit, and away from zero, where many formulas are singular.
_FIRST_GUESS = 1.0
_MARGIN_SHARE = 0.1
_LEAST_MARGIN = 1.0

TransformName = Literal["log", "equal-percentage", "square-root", "table"]
TransformTable = tuple[tuple[Number, Number], ...]


class Variable(Part):
    """The keys that every role has."""

    unit: str = key(
        "", "Unit", "Shown beside the variable's figures. It is only read to work out a price times a flow."
    )
    tag: str | None = key(None, "Tag", "Its column in the data. The variable's name when absent.")


class Averaged(Variable):
    mean: Number | None = key(None, "Present mean", "Today's average, for a project without data.")


class Bounded(Variable):
    """A variable with limits."""

    min: Number | None = key(None, "Low limit", "The lowest allowed value.")
    max: Number | None = key(None, "High limit", "The highest allowed value.")
    backoff: Number | None = key(
        None, "Back-off", "Standard deviations kept from its limits, if not the project's.", ge=0, le=10
    )
    nominal: Number | None = key(None, "Typical value", "A starting guess and scale, for an equation model.")

    @property
    def low(self) -> float:
        return -math.inf if self.min is None else self.min

    @property
    def high(self) -> float:
        return math.inf if self.max is None else self.max

    @property
    def typical(self) -> float:
        """The typical value if it is given, and otherwise something between the limits."""
        if self.nominal is not None:
            return self.nominal
        if self.min is not None and self.max is not None:
            return (self.min + self.max) / 2
        if self.min is not None:
            return self.min + _margin(self.min)
        if self.max is not None and self.max <= _FIRST_GUESS + _LEAST_MARGIN:
            return self.max - _margin(self.max)
        return _FIRST_GUESS


def _margin(limit: float) -> float:
    return max(_MARGIN_SHARE * abs(limit), _LEAST_MARGIN)


class Pricing(Part):
    """A price as the plant knows it: by the tonne, the cubic metre or the megawatt hour."""

    price: Number = key(..., "Price", "What one tonne, or other amount, earns. A cost is negative.")
    per: str = key("", "Per", "The amount that the price is for, such as t or MWh. That of the flow's unit if absent.")
    flow: Number | Name | None = key(
        None,
        "Product's flow",
        "For a quality: the flow of its product, as a number, a variable or a tag. Absent if this is itself the flow.",
    )
    flow_unit: str = key("", "Flow's unit", "Such as t/h, kg/s or MW. That of the variable or tag if absent.")
    share: Number = key(
        1.0, "Share per unit", "How much of that flow one more unit of the quality is: 0.01 for a percentage."
    )


class Limited(Bounded, Averaged):
    """An output or an input."""

    price: Number | None = key(None, "Price", "Profit per hour from one more unit. A cost is negative.")
    pricing: Pricing | None = None
    price_source: str = key(
        "", "Price source", "Where this price comes from, and its date, if not as for the others.", max_length=200
    )
    span: Number | None = key(
        None, "Instrument span", "The width of its range in the control system, for a proportional band.", gt=0
    )
    price_tag: str | None = key(None, "Price tag", "For the monitor: the column that holds the price, if it changes.")
    target: Literal["min", "max"] | None = key(None, "Target", "The limit that the running controller should ride.")
    min_tag: str | None = key(None, "Low-limit tag", "The column that holds the operators' low limit.")
    max_tag: str | None = key(None, "High-limit tag", "The column that holds the operators' high limit.")
    on_tag: str | None = key(None, "In-service tag", "A column that is 0 or Off while the controller leaves it out.")
    mode_tag: str | None = key(None, "Mode tag", "A column that is 0 or Manual while its loop is in manual.")
    target_tag: str | None = key(None, "LP target tag", "The column of the controller's own steady target, if logged.")
    transform: TransformName | None = key(
        None,
        "Transform",
        "The scale on which it responds in a straight line: log for an impurity, equal-percentage or square-root for "
        "a valve in percent, or a table of your own. Its typed gains are then those of the transformed value.",
    )
    rangeability: Number = key(
        50.0, "Rangeability", "For an equal-percentage valve: its largest flow over its smallest.", gt=1, le=1000
    )
    transform_table: TransformTable = key(
        (), "Transform table", "Pairs of a reading and its transformed value, such as a valve's opening and its flow."
    )

    @field_validator("transform_table")
    @classmethod
    def _rises(cls, table: TransformTable) -> TransformTable:
        if len(table) == 1:
            raise ValueError("needs at least two pairs")
        for earlier, later in pairwise(table):
            if later[0] <= earlier[0] or later[1] <= earlier[1]:
                raise ValueError(f"both numbers must rise from pair to pair, and do not at {later[0]:g}")
        return table


class Wandering(Part):
    """First-order random drift, for a model that is typed instead of identified."""

    noise: Number = key(0.0, "Noise", "Standard deviation of its slow random drift, without control.", ge=0)
    noise_correlation: Number = key(
        0.9,
        "Noise correlation",
        "How much of the drift remains after one sample: 0 is white noise, 0.99 very slow.",
        gt=-1,
        lt=1,
    )


class Specified(Part):
    """A variable that can go beyond its limits, as an input cannot."""

    off_spec_cost: Number | None = key(
        None,
        "Off-spec cost",
        "What an hour beyond a limit costs. The back-off that earns most is then chosen; its own is the least allowed.",
        ge=0,
    )


class Output(Specified, Limited, Wandering):
    """A controlled variable (CV)."""

    setpoint_tag: str | None = key(None, "Set-point tag", "The column that holds its set point, if logged.")
    measurement_noise: Number = key(0.0, "Sensor noise", "Standard deviation of the white noise on each reading.", ge=0)
    setpoint: Number | None = key(None, "Set point", "The level at which an integrating output is held.")
    equal_concern_error: Number | None = key(
        None, "Equal concern error", "The error in this output that worries you as much as the others' do.", gt=0
    )
    rank: int = key(1, "Rank", "When not all limits can be kept, those of rank 1 are given up last.", ge=1, le=99)
    equation: str | None = key(None, "Equation", "How an equation model's states and inputs give it.")
    integrating: bool = key(False, "Integrating", "It ramps instead of settling, as a tank level does.")


class Input(Limited):
    """A manipulated variable (MV)."""

    fixed_mean: bool = key(False, "Fixed mean", "Control may move it, but its average must stay as it is.")
    test_move: Number | None = key(
        None, "Test move", "For optimising on the plant: the largest change that operators accept at one time.", gt=0
    )
    lp_cost: Number | None = key(None, "LP cost", "Its cost in the running controller's LP, which minimises it.")
    lp_cost_tag: str | None = key(None, "LP cost tag", "The column that holds that cost, if it changes.")
    test_tag: str | None = key(
        None, "Test-signal tag", "The column of a test signal that was added to it while its loop ran."
    )


class Disturbance(Averaged, Wandering):
    """Something that upsets the outputs and that control cannot move."""

    measured: bool = key(True, "Measured", "A controller could see it and act before the outputs move: feedforward.")
