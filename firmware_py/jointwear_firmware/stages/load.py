"""Scaling forces and moments to the load that the insole measures."""

from ..compat import const, ints, micropython, ptr32
from ..frame import (
    ACTIVITY,
    ESTIMATE_SIZE,
    ESTIMATES,
    FLAGS,
    GRF_VERTICAL,
    INSOLE_DISTRUSTED,
    KNEE_FLEXION_MOMENT,
    LAST_GAIT,
    LOAD,
    LOAD_PER_BW,
    UNKNOWN,
)

_ONE_BITS = const(10)
_ONE = const(1 << _ONE_BITS)
_FINE_BITS = const(8)
# In thousandths of body weight.
_IN_THE_AIR = const(15)
_SLIGHT = const(30)
_FULLY_SCALED = const(250)  # below it, the leg's own inertia counts for more and more
_FIRM = const(500)
_HIGHEST_FLOOR = const(250)
_MOST_LOAD = const(8 * LOAD_PER_BW)
# Beyond these shares of the expected load, and of mismatch in its shape, a fault is likelier than a gait.
_LEAST_GAIN = const(_ONE * 15 // 100)
_MOST_GAIN = const(_ONE * 150 // 100)
_MOST_MISMATCH = const(_ONE * 35 // 100)
_MOST_AT_ONCE = const(3 * _ONE)
_INSOLE_ERROR = const(_ONE * 10 // 100)
_FIRST_ERROR = const(_ONE * 20 // 100)  # until there is evidence
_FIRM_MEMORY_MS = const(800)
_AIR_MEMORY_MS = const(500)
_EVIDENCE_MS = const(100)  # of firm load, before the insole is believed or doubted
_DISTRUST_MS = const(3000)

# The state. It opens with running means.
_MEASURED = const(0)
_EXPECTED = const(1)
_MISMATCH = const(2)
_FLOOR = const(3)
_FIRM_COUNT = const(4)
_AIR_COUNT = const(5)
_CHANGE = const(6)  # of the loads, as a share of _ONE
_DOUBT = const(7)  # samples for which the insole is still distrusted
_FIRM_MEMORY = const(8)
_AIR_MEMORY = const(9)
_EVIDENCE = const(10)
_DISTRUST = const(11)
_NEXT = const(12)
_END = const(13)
_DELAYED = const(14)


class Load:
    """The network, which does not see the insole, gives the loads of full weight bearing.

    In gait they are multiplied by the insole's mean over the network's, across the last stance or two, and
    otherwise by that ratio as it is. An insole that in gait reads a load in the air, an impossible one or
    one of the wrong shape is flagged and left out.
    """

    def __init__(self, spec: dict) -> None:
        spans_ms = (_FIRM_MEMORY_MS, _AIR_MEMORY_MS, _EVIDENCE_MS, _DISTRUST_MS)
        line = [UNKNOWN] * (spec["delay_samples"] + 1)
        spans = [span_ms * spec["rate_hz"] // 1000 for span_ms in spans_ms]
        self._state = ints([0] * _FIRM_MEMORY + spans + [_DELAYED, _DELAYED + len(line)] + line)

    @micropython.viper
    def step(self, frame: ptr32) -> None:
        s = ptr32(self._state)
        at = s[_NEXT]
        s[at] = frame[LOAD]
        at = at + 1 if at + 1 < s[_END] else _DELAYED
        s[_NEXT] = at
        load = s[at]
        if load == UNKNOWN:
            for at in range(_FIRM_MEMORY):
                s[at] = 0
            return
        expected = frame[ESTIMATES + GRF_VERTICAL]
        load = (load if load < _MOST_LOAD else _MOST_LOAD) << _FINE_BITS
        gain = _ONE
        if expected != UNKNOWN and frame[ACTIVITY] > LAST_GAIT:
            # With both feet down, nothing but the insole shows this leg's share, and that can change at once.
            load = (load - s[_FLOOR]) >> _FINE_BITS
            load = _SLIGHT + (load if load > 0 else 0)
            gain = (load << _ONE_BITS) // (_SLIGHT + (expected if expected > 0 else 0))
            gain = gain if gain < _MOST_AT_ONCE else _MOST_AT_ONCE
        elif expected != UNKNOWN:
            if expected < _IN_THE_AIR:
                if s[_AIR_COUNT] < s[_AIR_MEMORY]:
                    s[_AIR_COUNT] += 1
                s[_FLOOR] += (load - s[_FLOOR]) // s[_AIR_COUNT]
            elif expected > _FIRM:
                if s[_FIRM_COUNT] < s[_FIRM_MEMORY]:
                    s[_FIRM_COUNT] += 1
                count = s[_FIRM_COUNT]
                load -= s[_FLOOR]
                s[_MEASURED] += (load - s[_MEASURED]) // count
                s[_EXPECTED] += ((expected << _FINE_BITS) - s[_EXPECTED]) // count
                gain = (s[_MEASURED] >> _FINE_BITS << _ONE_BITS) // (s[_EXPECTED] >> _FINE_BITS)
                load -= gain * expected >> (_ONE_BITS - _FINE_BITS)
                s[_MISMATCH] += ((load if load > 0 else 0 - load) - s[_MISMATCH]) // count
                is_possible = gain >= _LEAST_GAIN and gain <= _MOST_GAIN
                is_misshapen = s[_MISMATCH] > (s[_MEASURED] >> _ONE_BITS) * _MOST_MISMATCH
                if count > s[_EVIDENCE] and (is_misshapen or not is_possible):
                    s[_DOUBT] = s[_DISTRUST]
                # A difference within the insole's own error counts for nothing; one of twice that, in full.
                size = gain - _ONE if gain > _ONE else _ONE - gain
                load = 2 * (size - (_INSOLE_ERROR if count > s[_EVIDENCE] else _FIRST_ERROR))
                size = 0 if load < 0 or not is_possible else load if load < size else size
                s[_CHANGE] = size if gain > _ONE else 0 - size
            if s[_FLOOR] > _HIGHEST_FLOOR << _FINE_BITS and s[_AIR_COUNT] > s[_EVIDENCE]:
                s[_DOUBT] = s[_DISTRUST]
            if s[_DOUBT]:
                s[_DOUBT] -= 1
            share = _FULLY_SCALED if expected > _FULLY_SCALED else expected if expected > 0 else 0
            gain = _ONE + s[_CHANGE] * share // _FULLY_SCALED
        if s[_DOUBT]:
            frame[FLAGS] |= INSOLE_DISTRUSTED
        elif gain != _ONE:
            for at in range(ESTIMATES + KNEE_FLEXION_MOMENT, ESTIMATES + ESTIMATE_SIZE):
                if frame[at] != UNKNOWN:
                    load = (frame[at] * gain + _ONE // 2) >> _ONE_BITS
                    frame[at] = 32767 if load > 32767 else -32767 if load < -32767 else load
