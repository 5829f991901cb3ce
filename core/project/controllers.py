"""The controllers that a project can name."""

from typing import Annotated, Literal

from pydantic import Field

from core.project.base import Name, Number, Part, key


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
    weights: dict[Name, Annotated[Number, Field(ge=0)]] = key(
        {}, "Weight", "How hard to hold each variable steady, relative to its spread today. 1 when absent."
    )


Controller = Annotated[PiLoop | LqgWeights, Field(discriminator="kind")]
