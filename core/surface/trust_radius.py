"""The rule of a trust region: how far the next step may go, given how the earlier ones turned out on the plant."""

# Chosen, as is usual for a trust region: it shrinks to this share of a step that failed, and doubles after a success.
SHRINKAGE = 0.5
_GROWTH = 2.0


class TrustRadius:
    """Its `length` starts as the `widest`. `failures` counts the steps that have failed since the last success."""

    def __init__(self, widest: float) -> None:
        self._widest = widest
        self.length = widest
        self.failures = 0

    def shrink(self, failed_step: float) -> None:
        self.length = SHRINKAGE * min(failed_step, self.length)
        self.failures += 1

    def grow(self) -> None:
        self.length = min(_GROWTH * self.length, self._widest)
        self.failures = 0
