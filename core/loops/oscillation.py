"""Whether a signal cycles: the regularity of its autocorrelation's zero crossings, band by band."""

from dataclasses import dataclass

import numpy as np

from core.arrays import Floats

_LEAST_CYCLES, _MOST_CROSSINGS = 3.5, 8
# A band reaches this many times either side of its centre. A narrower one would make any noise look regular.
_BAND = 3.0
_LEAST_SHARE, _LEAST_ECHO = 0.15, 0.3


@dataclass(frozen=True)
class Cycle:
    """`period` is in samples, and `share` is of the signal's variance. `echo` is the correlation a period apart."""

    period: float
    share: float
    echo: float
    regularity: float


class Spectrum:
    """Of a signal with gaps, which count as its mean. Frequencies are in cycles per sample."""

    def __init__(self, values: Floats) -> None:
        from scipy.fft import next_fast_len, rfft, rfftfreq

        known = ~np.isnan(values)
        self.samples, self._size = int(known.sum()), next_fast_len(2 * len(values), real=True)
        self.frequencies: Floats = rfftfreq(self._size)
        self.power: Floats = np.abs(rfft(np.where(known, values - values[known].mean(), 0.0), self._size)) ** 2
        self._pairs = self._transformed(np.abs(rfft(known.astype(float), self._size)) ** 2)

    def _transformed(self, power: Floats) -> Floats:
        from scipy.fft import irfft

        return np.asarray(irfft(power, self._size)[: self._size // 2])

    def covariances(self, weights: Floats | float = 1.0, unbiased: bool = True) -> Floats:
        """At each lag, of the signal with its power weighted so."""
        pairs = np.maximum(self._pairs, 0.3 * self.samples) if unbiased else self.samples
        return self._transformed(self.power * weights) / pairs

    def by_octave(self, per_octave: int = 4) -> tuple[Floats, Floats]:
        """Periods from short to long, and the share of the variance around each."""
        edges = 0.5 * 2.0 ** (-np.arange(per_octave * np.log2(max(self.samples / 2, 4))) / per_octave)
        below = np.interp(edges, self.frequencies, np.cumsum(self.power))
        return 1 / np.sqrt(edges[1:] * edges[:-1]), -np.diff(below) / (self.power.sum() or 1.0)

    def cycle(self) -> Cycle | None:
        """The strongest one."""
        periods, shares = self.by_octave()
        near = np.convolve(shares, np.ones(3), "same")
        peaks = (near >= np.append(near[1:], 0)) & (near >= np.append(0, near[:-1])) & (near > _LEAST_SHARE)
        for index in sorted(np.flatnonzero(peaks), key=lambda index: -near[index])[:3]:
            if found := self._cycle_near(float(periods[index]), float(near[index])):
                return found
        return None

    def _cycle_near(self, period: float, share: float) -> Cycle | None:
        relative = np.maximum(self.frequencies * period, 1e-9)
        covariances = self.covariances(1 / (1 + (relative / _BAND) ** 4) / (1 + (relative * _BAND) ** -4))
        curve = covariances[: min(int(6 * period) + 3, int(0.7 * self.samples))] / covariances[0]
        at = np.flatnonzero(np.signbit(curve[1:]) != np.signbit(curve[:-1]))[:_MOST_CROSSINGS]
        crossings = at + curve[at] / (curve[at] - curve[at + 1])
        if len(crossings) < 4:
            return None
        echo = float(curve[at[1] + 1 : at[2] + 1].max())
        # The crossings of a cycle that dies away are lost in chance after a few.
        halves = np.diff(crossings[: 4 + round(max(echo, 0) * 4)])
        found = 2 * float(halves.mean())
        regularity, cycles = found / (6 * float(halves.std()) + 1e-3 * found), self.samples / found
        # A few slow swings of plain noise look like a cycle too.
        needed = max(_LEAST_ECHO, min(1.7 / np.sqrt(cycles), 0.8))
        if regularity > 1 and echo > needed and cycles >= _LEAST_CYCLES and 0.6 < found / period < 1.6:
            return Cycle(found, share, min(echo, 1.0), regularity)
        return None
