"""A quantity over time, as a sum of smooth moves. Moves may overlap, and be added in any order."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline

from jointwear.simulate.cycle import smooth_step

Shape = Callable[[np.ndarray], np.ndarray]  # of the share of a move's time that has passed


def gently(passed: np.ndarray) -> np.ndarray:
    """From 0 to 1 with the least jerk."""
    return passed**3 * (10 - 15 * passed + 6 * passed**2)


def arch(passed: np.ndarray) -> np.ndarray:
    return np.sin(np.pi * passed) ** 2


class Track:
    def __init__(self, first: ArrayLike = 0.0) -> None:
        self._first = self.last = np.array(first, float)
        self._moves: list[tuple[float, float, np.ndarray, Shape]] = []

    def add(self, size: ArrayLike, start_s: float, end_s: float, shape: Shape = smooth_step) -> None:
        amount = np.array(size, float)
        if amount.any():
            self._moves.append((start_s, end_s, amount, shape))
            self.last = self.last + amount * shape(np.ones(1))[0]

    def to(self, value: ArrayLike, start_s: float, end_s: float, shape: Shape = smooth_step) -> None:
        self.add(np.array(value) - self.last, start_s, end_s, shape)

    def through(self, times_s: np.ndarray, levels: Sequence[float], size: ArrayLike) -> None:
        """Add a curve that starts from 0 and stays above it, at rest at both ends."""
        if np.any(size):
            passed = (times_s - times_s[0]) / (times_s[-1] - times_s[0])
            curve = CubicSpline(passed, levels, bc_type="clamped")
            self.add(size, times_s[0], times_s[-1], lambda at: curve(at).clip(0))

    def at(self, time_s: np.ndarray) -> np.ndarray:
        values, left = np.zeros((2, len(time_s) + 1, *self._first.shape))
        for start_s, end_s, amount, shape in self._moves:
            first, stop = np.searchsorted(time_s, [start_s, end_s])
            levels = shape(np.append((time_s[first:stop] - start_s) / (end_s - start_s), 1))
            values[first:stop] += np.multiply.outer(levels[:-1], amount)
            left[stop] += levels[-1] * amount
        return (self._first + values + np.cumsum(left, axis=0))[:-1]
