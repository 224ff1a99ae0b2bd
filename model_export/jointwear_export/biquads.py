"""Designing the low-pass in fixed point, and proving it safe for the firmware's `Biquad`."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import signal

from jointwear_edge.runtime.arrays import Floats
from jointwear_firmware.errors import InputError
from jointwear_firmware.frame import FRAME_SIZE, SOURCES
from jointwear_firmware.stages.filters import COEFFICIENT_BITS, FULL_SCALE, Biquad

_ONE = 1 << COEFFICIENT_BITS
_MAX_RESPONSE_ERROR = 0.005
_MAX_ROUNDING_COUNTS = 40
_IMPULSE_SAMPLES = 4096


@dataclass(frozen=True)
class FixedFilter:
    sections: list[list[int]]  # b0, b1, b2, a1, a2
    response_error: float  # the largest difference from the design's complex gain
    headroom_bits: float  # left in 32 at the worst input
    peak_counts: int  # no output can be larger


def design_sos(cutoff_hz: float, order: int, rate_hz: float) -> Floats:
    """The Butterworth low-pass in floats, each section with a gain of 1 at rest."""
    if not 0 < cutoff_hz < rate_hz / 2 or order < 1:
        raise InputError(
            f"A low-pass of order {order} at {cutoff_hz:g} Hz is impossible at {rate_hz:g} Hz. "
            f"Choose an order of 1 or more and a cutoff between 0 and {rate_hz / 2:g} Hz."
        )
    sos = signal.butter(order, cutoff_hz, fs=rate_hz, output="sos")
    sos[:, :3] *= (sos[:, 3:].sum(axis=1) / sos[:, :3].sum(axis=1))[:, None]
    return sos


def design_filter(cutoff_hz: float, order: int, rate_hz: float) -> FixedFilter:
    sos = design_sos(cutoff_hz, order, rate_hz)
    sections = []
    for b0, _, b2, _, a1, a2 in np.rint(sos * _ONE).astype(int).tolist():
        sections.append([b0, _ONE + a1 + a2 - b0 - b2, b2, a1, a2])  # b1 keeps the gain at rest exactly 1
    try:
        return check_filter(sections, sos)
    except InputError as error:
        raise InputError(
            f"The order-{order} low-pass at {cutoff_hz:g} Hz, run at {rate_hz:g} Hz, {error}. "
            "Move the cutoff towards a fifth of the rate, or lower the order."
        ) from None


def check_filter(sections: list[list[int]], design: Floats) -> FixedFilter:
    """Refuse sections that are unstable, stray from `design`, can overflow or can ring for ever."""
    sos = np.array([[b0, b1, b2, _ONE, a1, a2] for b0, b1, b2, a1, a2 in sections]) / _ONE
    if any(np.abs(np.roots(row[3:])).max(initial=0) >= 1 for row in sos):
        raise InputError("is unstable in fixed point")
    error = float(np.abs(signal.sosfreqz(sos, 2048)[1] - signal.sosfreqz(design, 2048)[1]).max())
    if error > _MAX_RESPONSE_ERROR:
        raise InputError(f"strays {error:.1%} from its design in fixed point")
    peak, largest_sum = float(FULL_SCALE), 0.0
    for section, row in zip(sections, sos, strict=True):
        b0, b1, b2, a1, a2 = section
        rounding = _worst_gain([1], row[3:])
        output_peak = peak * _worst_gain(row[:3], row[3:]) + rounding
        terms = (abs(b0 - _ONE) + abs(b1) + abs(b2)) * peak + (abs(a1) + abs(a2)) * output_peak
        largest_sum, peak = max(largest_sum, terms), output_peak
        if largest_sum >= 2**31:
            raise InputError("can overflow 32 bits at full-scale input")
        if rounding > _MAX_ROUNDING_COUNTS:
            raise InputError(f"amplifies its own rounding {rounding:.0f} times")
        if _has_limit_cycle(section, math.ceil(rounding)):
            raise InputError("has a limit cycle")
    return FixedFilter(sections, error, 31 - math.log2(largest_sum), math.ceil(peak))


def _worst_gain(numerator: Sequence[float] | Floats, denominator: Floats) -> float:
    return float(np.abs(signal.lfilter(numerator, denominator, signal.unit_impulse(_IMPULSE_SAMPLES))).sum())


def _has_limit_cycle(section: list[int], bound: int) -> bool:
    """Run the firmware's filter on a steady input from every state that rounding alone can sustain."""
    biquad, frame = Biquad(section), [0] * FRAME_SIZE
    decays: set[tuple[int, ...]] = {(0, 0)}
    for state in itertools.product(range(-bound, bound + 1), repeat=2):
        path = set()
        while state not in decays:
            if state in path:
                return True
            path.add(state)
            biquad.state[:4], frame[SOURCES] = [0, 0, *state], 0
            biquad.step(frame)  # type: ignore[arg-type]
            state = tuple(biquad.state[2:4])
        decays |= path
    return False
