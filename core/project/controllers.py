"""The controllers that a project can name."""

from typing import Annotated, Literal

from pydantic import Field

from core.project.base import Name, Number, Part, key

Weights = dict[Name, Annotated[Number, Field(ge=0)]]
Positives = dict[Name, Annotated[Number, Field(gt=0)]]
MAX_HORIZON = 1000


class PiLoop(Part):
    """An existing loop: u = gain (e + integral of e / integral_time), with e = set point - output."""

    kind: Literal["pi"]
    output: str = key(..., "Controls", "The output that the loop holds at its set point.")
    input: str = key(..., "Moves", "The input that the loop moves.")
    gain: Number = key(..., "Gain", "Input units per unit of error. It has the sign of the process gain.")
    integral_time: Number | None = key(
        None, "Integral time", "Time per repeat. Leave it out for proportional control only.", gt=0
    )


class LqgWeights(Part):
    """An optimal linear controller with weights chosen by hand, for the benchmark study to price."""

    kind: Literal["lqg"]
    weights: Weights = key(
        {}, "Weight", "How hard to hold each variable steady, relative to its spread today. 1 when absent."
    )


class Mpc(Part):
    """Nonlinear model predictive control on the equation model."""

    kind: Literal["economic", "tracking"]
    horizon: int = key(25, "Horizon", "How many samples it plans ahead.", ge=1, le=MAX_HORIZON)
    terminal: Literal["steady-state", "none"] = key(
        "steady-state",
        "Terminal condition",
        "Whether each plan must end at the steady target. That is softened when it cannot be met.",
    )
    limits: Literal["hard", "soft"] = key(
        "hard",
        "Limits",
        "Soft limits on states and outputs may be crossed at a steep penalty. Inputs' are always hard.",
    )
    backoff: Number | None = key(
        None, "Back-off", "Standard deviations kept from each limit, if not the project's.", ge=0, le=10
    )
    stage_state: Literal["before", "after", "average"] | None = key(
        None,
        "Count each sample's cost",
        (
            "Before or after that stage's input acts, or its average over the sample. When absent, the average if "
            "the integration is accurate, and otherwise before in a noise study and after in an offset-free one."
        ),
    )
    weights: Weights = key(
        {}, "Tracking weight", "Cost per squared deviation from the target. One over the target squared when absent."
    )
    tune: bool | None = key(
        None,
        "Tune to the economics",
        (
            "Choose the tracking weights that earn most, if none is typed. When absent, yes, unless the integration "
            "is one that reproduces published work."
        ),
    )
    preview: bool = key(False, "Preview", "It knows the changes of a noise study's schedule before they come.")
    move_penalties: Weights = key({}, "Move penalty", "Cost per squared change of the input from sample to sample.")
    move_limits: Positives = key({}, "Move limit", "The largest change per sample.")
    moves: Literal["hard", "soft"] = key(
        "hard", "Move limits", "Soft move limits give way where a limit of a state or output needs it."
    )


class LpDmc(Part):
    """Dynamic matrix control under a steady-state LP, for the monitor study to simulate."""

    kind: Literal["dmc"]
    control_horizon: int = key(20, "Control horizon", "How many future moves it plans.", ge=1, le=200)
    model_length: int | None = key(
        None, "Model length", "Samples in its step responses. Until they settle, when absent.", ge=4, le=5000
    )
    move_limits: Positives = key(
        {}, "Move limit", "The largest change per sample. A hundredth of the range when absent."
    )
    move_weights: Positives = key(
        {}, "Move suppression", "The penalty on moving by the input's whole range. 100 when absent."
    )
    end_weight: Number = key(20.0, "End weight", "How firmly the planned moves must add up to the LP's.", ge=0)
    ramp_correction: Number = key(
        0.01,
        "Ramp correction",
        "The share of a ramp's prediction error that is taken as a change of slope.",
        ge=0,
        le=1,
    )


Controller = Annotated[PiLoop | LqgWeights | Mpc | LpDmc, Field(discriminator="kind")]
