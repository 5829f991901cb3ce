"""A control loop as its tags."""

from core.project.base import Number, Part, key


class LoopTags(Part):
    pv: str = key(..., "Reading (PV)", "The tag of the measured value.")
    op: str = key(..., "Output (OP)", "The tag of the controller's output, usually to a valve.")
    sp: str | None = key(None, "Set point (SP)", "Its tag. Without one, the set point is taken to be constant.")
    mode: str | None = key(None, "Mode", "A tag that shows manual. Without one, an output that stands still does.")
    integrating: bool | None = key(None, "Level", "It ramps instead of settling. When absent, the name decides.")
    dead_time: Number | None = key(
        None, "Dead time", "For the Harris index. When absent, a range that suits the kind of loop.", ge=0
    )
