"""Whether a valve sticks, by two tests that suit different loops.

A fast loop shows it in its shape: the output travels and the error lasts while the reading stays flat, which is what
Yamashita counts. A slow loop or a level rounds that shape off. There, a sticking valve in the model predicts the
reading better than any linear model of the same lags.
"""

from dataclasses import dataclass

import numpy as np

from core.arrays import Floats, runs
from core.loops.oscillation import Cycle, Spectrum
from core.loops.record import LoopRecord

LEAST_CYCLE_SAMPLES = 8
_POINTS_PER_CYCLE = 20
# For linear loops the flat share is about a third at most, and the changes' mean size is 0.8 of their root mean square.
_FLAT, _FLAT_SHARE, _JUMPY, _JUMPIER = 0.5, 0.33, 0.72, 0.05
_CLEAR_GAIN, _SOME_GAIN, _REGULAR = 0.2, 0.12, 0.6
_LAGS, _FEWEST_POINTS, _MOST_POINTS, _CHUNK = 5, 120, 1500, 200
# The bands that are tried, as shares of the output's usual swing, and how much of each the valve jumps when it slips.
_BANDS, _SLIPS = np.repeat([0.15, 0.25, 0.4, 0.55, 0.7, 0.85, 1.0], 3), np.tile([0.0, 0.5, 1.0], 7)


@dataclass(frozen=True)
class Stiction:
    """`size` is how far the output travels before the valve follows, in the output's unit."""

    likely: bool
    size: float
    flat_share: float
    model_gain: float

    @property
    def clear(self) -> bool:
        """Enough to blame other loops' cycles on it."""
        return self.likely and (self.model_gain > _CLEAR_GAIN or self.flat_share > _FLAT_SHARE)


def stiction_of(record: LoopRecord, spectrum: Spectrum, cycle: Cycle | None) -> Stiction:
    period = cycle.period if cycle and cycle.period >= LEAST_CYCLE_SAMPLES else _strongest_period(spectrum)
    flat_share, jumpy, travel = _shape(record, max(round(period / _POINTS_PER_CYCLE), 1))
    stretch = record.longest_stretch
    pv, op = record.pv[stretch], record.op[stretch]
    sp = np.zeros(len(pv)) if record.sp is None else record.sp[stretch]
    coarsest = len(pv) // _FEWEST_POINTS
    blocks = {min(max(round(period / points), 1), coarsest) for points in (80, 40, 20, 10)} - {0}
    gain, band = max((_sticky_model(pv, sp, op, block) for block in blocks), default=(0.0, np.nan))
    by_shape = flat_share > _FLAT_SHARE and (jumpy or gain > _SOME_GAIN)
    # In a regular cycle, any bend in the valve or the process helps to predict.
    by_model = gain > (_CLEAR_GAIN if cycle and cycle.echo > _REGULAR else _SOME_GAIN)
    return Stiction(by_shape or by_model, band if by_model else travel, flat_share, gain)


def _strongest_period(spectrum: Spectrum) -> float:
    """Many sticking valves never cycle regularly."""
    periods, shares = spectrum.by_octave()
    return float(periods[(np.convolve(shares, np.ones(3), "same") * (periods >= 2 * LEAST_CYCLE_SAMPLES)).argmax()])


def _moving_mean(values: Floats, width: int) -> Floats:
    sums, gaps = (np.cumsum(np.append(0.0, part)) for part in (np.nan_to_num(values), np.isnan(values)))
    return np.where(gaps[width:] > gaps[:-width], np.nan, (sums[width:] - sums[:-width]) / width)


def _shape(record: LoopRecord, block: int) -> tuple[float, bool, float]:
    """The share of the output's movement and of the error that falls where the reading is flat, whether the
    reading moves in jumps, and the output's usual travel meanwhile.
    """
    pv, op, error = (_moving_mean(values, block) for values in (record.pv, record.op, record.error))
    moves, changes, error = op[block:] - op[:-block], pv[block:] - pv[:-block], (error[block:] + error[:-block]) / 2
    known = ~np.isnan(error)
    if known.sum() < _POINTS_PER_CYCLE * block or not moves[known].any() or not changes[known].any():
        return 0.0, False, np.nan
    size, error = np.sqrt(np.mean(changes[known] ** 2)), error - error[known].mean()
    flat = known & (np.abs(changes) < _FLAT * size)
    share = min(float((part[flat] ** 2).sum() / (part[known] ** 2).sum()) for part in (moves, error))
    starts, stops = runs(flat).T
    travels = np.abs(op[stops - 1 + block] - op[starts])
    travel = float((travels**3).sum() / (travels**2).sum()) if travels.any() else np.nan
    of_reading, of_output = (np.abs(v[known]).mean() / np.sqrt(np.mean(v[known] ** 2)) for v in (changes, moves))
    return share, bool(of_reading < min(_JUMPY, of_output - _JUMPIER)), travel


def _means(values: Floats, block: int) -> Floats:
    return values[: len(values) // block * block].reshape(-1, block, *values.shape[1:]).mean(axis=1)


def _stems(op: Floats, bands: Floats) -> Floats:
    """Where a valve with each band would be. Chunks advance together, twice, to start where the last ends."""
    chunks = np.pad(op, (0, -len(op) % _CHUNK), mode="edge").reshape(-1, _CHUNK, 1)
    reach, behind = bands * (1 + _SLIPS) / 2, bands * (1 - _SLIPS) / 2
    stem, stems = np.tile(chunks[:, 0], len(bands)), np.empty((*chunks.shape[:2], len(bands)))
    for _ in range(2):
        for step in range(_CHUNK):
            pull = chunks[:, step] - stem
            stem = stems[:, step] = np.where(np.abs(pull) > reach, chunks[:, step] - np.copysign(behind, pull), stem)
        stem = np.vstack([stems[:1, 0], stem[:-1]])
    return stems.reshape(-1, len(bands))[: len(op)]


def _sticky_model(pv: Floats, sp: Floats, op: Floats, block: int) -> tuple[float, float]:
    """The share of a linear model's error that the best sticking valve removes beyond chance, and its band."""
    steps = min(block, 2)
    block -= block % steps
    points = min(len(pv) // block, _MOST_POINTS)
    rows = slice((len(pv) - points * block) // 2, (len(pv) + points * block) // 2)
    y, wanted, u = (_means(values[rows], block) for values in (pv, sp, op))
    bands = _BANDS * np.median(np.ptp(u[: len(u) // 40 * 40].reshape(-1, 40), axis=1))
    stems = _means(_stems(_means(op[rows], block // steps), bands), steps)

    def lagged(values: Floats, first: int = 1) -> Floats:
        lags = np.stack([values[_LAGS - lag : len(y) - lag] for lag in range(first, _LAGS + 1)], axis=-1)
        return np.asarray((lags - lags.mean(axis=0)) / (values.std() or 1.0))

    basis, sizes, _ = np.linalg.svd(np.hstack([lagged(y), lagged(u), lagged(wanted, 0)]), full_matrices=False)
    basis, target = basis[:, sizes > 1e-8 * sizes[0]], y[_LAGS:] - y[_LAGS:].mean()
    left, extra = target - basis @ (basis.T @ target), lagged(stems).transpose(1, 0, 2)
    if not left @ left > 1e-12 * (target @ target):
        return 0.0, np.nan
    extra = extra - basis @ (basis.T @ extra)
    normal = extra.transpose(0, 2, 1) @ extra + 1e-7 * len(y) * np.eye(_LAGS)
    remaining = left - (extra @ np.linalg.solve(normal, (left @ extra)[..., None]))[..., 0]
    # The middle of three parts, so that one upset cannot decide it.
    parts = zip(np.array_split(remaining, 3, axis=1), np.array_split(left, 3), strict=True)
    gains = np.median([1 - (after**2).sum(axis=1) / (before @ before or 1.0) for after, before in parts], axis=0)
    return float(gains.max() - 3 * _LAGS / len(y)), float(bands[gains.argmax()])
