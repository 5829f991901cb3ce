"""The keys of an equation model, and of the plant that may differ from it."""

from typing import Annotated, Literal

from pydantic import Field

from core.project.base import Name, Number, Part, key
from core.project.variables import Bounded, Specified

Formula = Annotated[str, Field(max_length=100_000)]
Integration = Literal["accurate", "euler", "implicit-euler"]


class Dynamics(Part):
    rate: Formula | None = key(None, "Rate of change", "Its derivative, per time unit.")
    next: Formula | None = key(None, "Next value", "Its value one sample later, for a discrete-time model.")


class State(Specified, Bounded, Dynamics):
    process_noise: Number = key(
        0.0, "Process noise", "Standard deviation of the random upset that it gets in each sample.", ge=0
    )
    noise_correlation: Number = key(
        0.0, "Noise correlation", "How much of an upset recurs in the next sample: 0 for white noise.", gt=-1, lt=1
    )
    measurement_noise: Number = key(0.0, "Sensor noise", "Standard deviation of the noise on each reading.", ge=0)
    measured: bool = key(True, "Measured", "If any state is not, a Kalman filter estimates them all.")


class Algebraic(Specified, Bounded):
    """A value that no formula gives outright, such as a pH or a bubble point."""

    zero: Formula = key(..., "Is zero", "A formula that this value makes zero at every instant.")


class ModelSettings(Part):
    integration: Integration = key(
        "accurate",
        "Integration",
        "How rates become steps. 'accurate' suits all models, stiff ones too; the others reproduce published work.",
    )


class Fitted(Part):
    """What a calibration found for a parameter. It only counts while the parameter still has this `value`."""

    value: Number = key(..., "Fitted value", "The value that was written into the model.")
    before: Number = key(..., "Value before", "What the model had before the plant was found to differ from it.")
    start: Number = key(..., "Starting value", "The value from which the fit started.")
    error_pattern: tuple[Number, ...] = key(
        (), "Error pattern", "Its error for one standard deviation of each independent cause. Parameters share these."
    )
    relative: bool = key(True, "Relative errors", "The errors are those of its logarithm.")


class PlantState(Dynamics):
    unit: str = key("", "Unit", "A label.")
    nominal: Number | None = key(None, "Typical value", "A starting guess for its steady value.")


class PlantOutput(Part):
    equation: Formula = key(..., "Equation", "How the plant's states give this output of the model.")


class Plant(Part):
    """Entries replace the model's of the same name. Any `states` replace all of the model's states."""

    parameters: dict[Name, Number] = {}
    equations: dict[Name, Formula] = {}
    algebraic: dict[Name, Algebraic] = {}
    states: dict[Name, PlantState] = {}
    outputs: dict[Name, PlantOutput] = {}
    integration: Integration = key("accurate", "Integration", "How the plant is simulated.")
