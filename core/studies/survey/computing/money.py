"""What an output would earn nearer to its limit, from its own record and no model.

Its mean lies at a distance D inside the limit, and has to keep z standard deviations s from it. If better control
leaves the share k of today's spread, then at the price p

    money = p (D - z k s)

That k lies between 1 and the root of the Harris index, which is the least that feedback could leave.

If an hour beyond the limit costs c, and S(z) is the share of the time beyond z standard deviations, then

    money = p (D - z k s) + c (S(D / s) - S(z))

and z is the back-off that makes this largest.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from core.arrays import Floats, correlation_time
from core.loops.harris import ByDelay, harris_indices
from core.loops.spectrum import Spectrum
from core.project.description import Project
from core.ranges import Range, half_range
from core.studies.survey.computing.off_spec import OutputOffSpec
from core.studies.survey.settings import paying_limit

# Chosen: fewer samples give no usable spread.
_LEAST_SAMPLES = 50
# Chosen: a tail is long if it passes the back-off this many times as often as is accepted, and by this many standard
# errors more.
_LONG_TAIL_RATIO = 1.25
_LONG_TAIL_ERRORS = 2


@dataclass(frozen=True)
class SpreadLeft:
    """k: the standard deviation under better control, as a share of today's."""

    least: float
    assumed: float
    most: float


@dataclass(frozen=True)
class Opportunity:
    """`values` is today's operation, and `towards` the sign of the way to the limit. Money is per hour.

    `usual_backoff` is z where time beyond the limit has no price. `correlation_time` is how many samples tell as much
    as one independent one.
    """

    name: str
    values: Floats
    limit: float
    towards: int
    price: float
    usual_backoff: float
    skewed: bool
    spread_left: SpreadLeft
    longest_delay: int
    correlation_time: float
    off_spec: OutputOffSpec

    @property
    def mean(self) -> float:
        return float(self.values.mean())

    @property
    def spread(self) -> float:
        return float(self.values.std(ddof=1))

    @property
    def distance(self) -> float:
        return self.towards * (self.limit - self.mean)

    @property
    def share_beyond_limit(self) -> float:
        return float(np.mean(self.towards * (self.values - self.limit) > 0))

    def backoff(self, spread_left: float) -> float:
        if not self.off_spec.cost:
            return self.usual_backoff
        return self.off_spec.best_backoff(self.limit, self.towards * self.price, spread_left * self.spread)

    def set_point(self, spread_left: float) -> float:
        return self.limit - self.towards * self.backoff(spread_left) * spread_left * self.spread

    @property
    def share_today(self) -> float:
        """Of the time beyond either limit. With a price it is the shape's, or staying put would earn or cost."""
        return self.off_spec.share(self.mean, self.spread) if self.off_spec.cost else self.off_spec.counted_share

    def share_after(self, spread_left: float) -> float:
        """Without a price it is at least what the back-off accepts, since mending a cycle ends its short tails."""
        share = self.off_spec.share(self.set_point(spread_left), spread_left * self.spread)
        return share if self.off_spec.cost else max(share, float(ndtr(-self.usual_backoff)))

    def off_spec_gain(self, set_point: float, spread_left: float) -> float:
        """What the change in the time beyond the limits earns."""
        return self.off_spec.cost * (self.share_today - self.off_spec.share(set_point, spread_left * self.spread))

    def money(self, spread_left: float) -> float:
        moved = self.price * (self.distance - self.backoff(spread_left) * spread_left * self.spread)
        return moved + self.off_spec_gain(self.set_point(spread_left), spread_left)

    @property
    def from_set_point(self) -> float:
        """With today's spread."""
        return self.money(1.0)

    @property
    def total(self) -> float:
        return self.money(self.spread_left.assumed)

    @property
    def from_steadying(self) -> float:
        return self.total - self.from_set_point

    @property
    def by_halving_rule(self) -> float:
        """The industry's figure: half the spread, with as many samples beyond the limit as today."""
        return self.price * self.distance / 2

    @property
    def room(self) -> float:
        """D - z s: how far the mean could move with today's spread."""
        return self.distance - self.backoff(1.0) * self.spread

    @property
    def independent_samples(self) -> float:
        return len(self.values) / self.correlation_time

    @property
    def room_error(self) -> float:
        """The standard error of the room.

        In n independent Gaussian samples, the mean has the variance s^2 / n and the spread s^2 / 2n. So D - z s has
        the variance s^2 (1 + z^2 / 2) / n.
        """
        return self.spread * float(np.sqrt((1 + self.backoff(1.0) ** 2 / 2) / self.independent_samples))

    def priced_chance(self, set_point: float, spread_left: float) -> Range:
        """How much less and more a set point may earn, where off-spec has a price, by the chance in the record.

        The mean and the spread are each put at the ends of their ranges, and the effects add as squares. A shape that
        is not Gaussian was counted from the record, so a share S of it is only known to sqrt(S / n).
        """

        def shares_saved(mean: float, spread: float) -> float:
            return self.off_spec.share(mean, spread) - self.off_spec.share(set_point, spread_left * spread)

        def money(mean: float, spread: float) -> float:
            return self.towards * self.price * (set_point - mean) + self.off_spec.cost * shares_saved(mean, spread)

        mean_error = half_range(self.spread / np.sqrt(self.independent_samples))
        spread_factor = np.exp(half_range(1 / np.sqrt(2 * self.independent_samples)))
        by_mean = [money(self.mean + sign * mean_error, self.spread) for sign in (-1, 0, 1)]
        by_spread = [money(self.mean, self.spread * spread_factor**sign) for sign in (-1, 0, 1)]
        changes = np.array([by_mean, by_spread]) - money(self.mean, self.spread)
        less = float(np.linalg.norm(changes.min(axis=1)))
        more = float(np.linalg.norm(changes.max(axis=1)))
        if self.off_spec.is_gaussian:
            return less, more
        share_error = np.sqrt(abs(shares_saved(self.mean, self.spread)) / self.independent_samples)
        by_shape = half_range(self.off_spec.cost * share_error)
        return max(less, by_shape), max(more, by_shape)

    @property
    def total_range(self) -> Range:
        """Over the spreads that could be left, and widened by the chance in the mean and the spread."""
        least = self.spread_left.least
        most = self.spread_left.most
        less = more = half_range(self.price * self.room_error)
        if self.off_spec.cost:
            less, _ = self.priced_chance(self.set_point(most), most)
            _, more = self.priced_chance(self.set_point(least), least)
        return self.money(most) - less, self.money(least) + more

    @property
    def steadying_range(self) -> Range | None:
        """Over the spreads that could be left. None where there is only one."""
        if self.spread_left.most <= self.spread_left.least:
            return None
        low = self.money(self.spread_left.most) - self.from_set_point
        high = self.money(self.spread_left.least) - self.from_set_point
        return low, high


def opportunity(
    project: Project, name: str, signal: Floats, delays: ByDelay[int], typed_spread_left: float | None
) -> Opportunity | None:
    """`signal` is NaN outside today's operation. None where too little of it is left."""
    output = project.outputs[name]
    limit = paying_limit(output)
    values = signal[~np.isnan(signal)]
    if limit is None or not output.price or len(values) < _LEAST_SAMPLES:
        return None
    towards = int(np.sign(output.price))
    correlated_samples = correlation_time(values)

    # A long tail towards the limit would break the accepted rate, and then the record's own quantile is used.
    backoff = project.backoff_of(name)
    accepted_rate = float(ndtr(-backoff))
    scores = towards * (values - values.mean()) / (values.std() or 1.0)
    rate_error = np.sqrt(accepted_rate * correlated_samples / len(values))
    skewed = bool(np.mean(scores > backoff) > _LONG_TAIL_RATIO * accepted_rate + _LONG_TAIL_ERRORS * rate_error)
    if skewed:
        backoff = float(np.quantile(scores, 1 - accepted_rate))

    return Opportunity(
        name=name,
        values=values,
        limit=limit,
        towards=towards,
        price=abs(output.price),
        usual_backoff=backoff,
        skewed=skewed,
        spread_left=_spread_left(signal, delays, typed_spread_left),
        longest_delay=delays.longest,
        correlation_time=correlated_samples,
        off_spec=OutputOffSpec(output, values),
    )


def _spread_left(signal: Floats, delays: ByDelay[int], typed: float | None) -> SpreadLeft:
    """No real controller reaches minimum variance, so it is assumed to get halfway there.

    A typed share is a guess too: it moves the figure, and does not narrow the range.
    """
    harris = harris_indices(Spectrum(signal), delays)
    least = 1.0 if np.isnan(harris.typical) else harris.shortest**0.5
    if typed is not None:
        return SpreadLeft(least=min(least, typed), assumed=typed, most=max(1.0, typed))
    halfway = 1.0 if np.isnan(harris.typical) else (1 + harris.typical**0.5) / 2
    return SpreadLeft(least=least, assumed=halfway, most=1.0)
