"""How one output answers a step in one input or disturbance."""

from typing import Self

from pydantic import model_validator

from core.project.base import Number, Part, key


class Response(Part):
    """gain exp(-delay s) / ((lag s + 1)(lag2 s + 1)), divided by s if integrating.

    A `denominator` takes the place of the lags, and tabulated `steps` that of the whole formula.
    """

    gain: Number | None = key(None, "Gain", "Final change of the output per unit step; its final slope if integrating.")
    lag: Number | None = key(None, "Lag", "Time constant: the time to 63 % of the final change.", ge=0)
    lag2: Number = key(0.0, "Second lag", "A second time constant, for an S-shaped response.", ge=0)
    delay: Number = key(0.0, "Dead time", "The time before the output begins to move.", ge=0)
    integrating: bool = key(False, "Integrating", "The output ramps instead of settling.")
    denominator: tuple[Number, ...] = key(
        (), "Denominator", "For a response that overshoots: a, b and 1 in a s² + b s + 1, instead of lags."
    )
    steps: tuple[Number, ...] = key(
        (), "Step response", "The output after a unit step, from one interval on.", max_length=5000
    )
    step_interval: Number | None = key(
        None, "Step interval", "Time between the values of the step response. One sample when absent.", gt=0
    )
    identify: bool = key(False, "Identify", "Fit this response to the data instead of typing it.")

    @model_validator(mode="after")
    def _stated_one_way(self) -> Self:
        if [self.gain is not None, bool(self.steps), self.identify].count(True) != 1:
            raise ValueError("give either a gain, or tabulated steps, or 'identify = true'")
        if (self.steps or self.denominator) and (self.lag or self.lag2 or (self.steps and self.denominator)):
            raise ValueError("give either lags, or a denominator, or tabulated steps")
        if len(self.steps) == 1:
            raise ValueError("a tabulated step response needs at least two values")
        if self.denominator and (len(self.denominator) != 3 or min(self.denominator) <= 0 or self.denominator[2] != 1):
            raise ValueError("the denominator is [a, b, 1] for a s² + b s + 1, with a and b above zero")
        return self

    @property
    def gain_only(self) -> bool:
        """Whether its dynamics were left unsaid. A lag of 0 says that it has none."""
        return bool(self.gain) and self.lag is None and not (self.lag2 or self.integrating or self.denominator)
