"""Lags, delays and block means of signals. Each has a row for each sample, and a column for each signal."""

import math

import numpy as np

from core.arrays import Floats, filtered


def lagged(signals: Floats, lag: float) -> Floats:
    """Through a first-order lag of so many rows, from rest."""
    if not lag:
        return signals
    pole = math.exp(-1 / lag)
    responses = [filtered([1 - pole], [1.0, -pole], values - values[0]) for values in signals.T]
    return np.asarray(signals[0] + np.column_stack(responses))


def delayed(signals: Floats, rows: int) -> Floats:
    """From rest."""
    return signals[np.maximum(np.arange(len(signals)) - rows, 0)]


def block_means(signals: Floats, block: int) -> Floats:
    """Over successive blocks of rows. NaN where more than half of a block is missing."""
    starts = np.arange(0, len(signals), block)
    is_good = ~np.isnan(signals)
    sums = np.add.reduceat(np.where(is_good, signals, 0.0), starts)
    counts = np.add.reduceat(is_good.astype(int), starts)
    lengths = np.diff(starts, append=len(signals))[:, None]
    return np.where(2 * counts >= lengths, sums / np.maximum(counts, 1), np.nan)
