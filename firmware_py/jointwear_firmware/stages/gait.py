"""Heel strike and toe off, from the insole or from the shank's gyroscope alone."""

from ..compat import const, ptr32
from ..frame import (
    ACTIVITY,
    BODY,
    EVENTS,
    FLAGS,
    GAP,
    GYR,
    GYR_PER_DPS,
    HEEL_STRIKE,
    INSOLE_MISSING,
    LOAD,
    SHANK,
    SHANK_MISSING,
    TOE_OFF,
    UNCALIBRATED,
)

# In ACTIVITIES, those with steps come first; -1, for unknown, counts among them.
_RUN = const(1)
_STAIRS_DOWN = const(3)

# Loads, in thousandths of body weight above what the insole reads in the air.
_LOADED = const(100)
_UNLOADED = const(70)
_HIGHEST_FLOOR = const(250)
_FLOOR_CREEP_PER_S = const(20)

_LEAST_SWING = const(60 * GYR_PER_DPS)
_LEAST_TROUGH = const(40 * GYR_PER_DPS)
_RUNNER_LIFTS = const(100 * GYR_PER_DPS)

_STANCE = const(0)
_LIFTED = const(1)
_SWING = const(2)
_LANDING = const(3)


class _InsoleEvents:
    """Threshold crossings, above a floor that follows tight laces and the cells' drift."""

    def __init__(self, rate_hz: int) -> None:
        self._rate_hz = rate_hz
        self._floor = self._hold = 0  # the floor is in units of 1 / rate_hz
        self.restart()

    def restart(self) -> None:
        self._loaded = None

    def step(self, load: int) -> int:
        rate_hz = self._rate_hz
        floor = self._floor = min(self._floor + _FLOOR_CREEP_PER_S, min(load, _HIGHEST_FLOOR) * rate_hz)
        was_loaded = self._loaded
        loaded = load - floor // rate_hz > (_UNLOADED if was_loaded else _LOADED)
        if self._hold:
            self._hold -= 1
        elif loaded != was_loaded:
            self._loaded = loaded
            if was_loaded is not None:
                self._hold = rate_hz // 8  # a bounce is not a step
                return HEEL_STRIKE if loaded else TOE_OFF
        return 0


class _ShankEvents:
    """The shank turns forward in swing, with a trough of backward rate on either side.

    The heel strikes at the bottom of the trough after swing. The toe leaves as the rate starts to
    climb out of the one before; a runner's as it starts to fall into it. `age` is the number of samples
    since the event that `step` returned.
    """

    def __init__(self, rate_hz: int, look_ahead: int) -> None:
        self._rate_hz = rate_hz
        self._look_ahead = look_ahead
        self.restart()

    def restart(self) -> None:
        self._phase = _STANCE
        self._peak = self._trough = self._crest = self.age = 0
        # The first stride counts as a long one, and it may begin with the foot taking weight.
        self._since_strike = self._rate_hz
        self._loading = self._rate_hz * 5 // 4

    def step(self, rate: int, running: bool) -> int:
        phase = self._phase
        if self._since_strike < 2 * self._rate_hz:
            self._since_strike += 1
        elif phase == _STANCE:
            self._peak = 0

        if phase == _SWING:
            if rate > self._peak:
                self._peak = rate
            elif rate < 0:
                self._phase = _LANDING
                self._trough = rate
                self.age = 0
        elif phase == _LANDING:
            self.age += 1
            if rate >= self._trough or self.age * 100 > (3 if running else 6) * self._rate_hz:
                # Taking weight shakes the shank for about this long.
                self._loading = min(self._since_strike, self._rate_hz * 5 // 4) * 28 // 100
                self._phase = _STANCE
                self.age = 1
                self._since_strike = self._trough = 0
                return HEEL_STRIKE
            self._trough = rate
        # On stairs, stance has a lesser forward turn of its own, with no trough before it.
        elif rate > _LEAST_SWING and 10 * rate > (3 if phase == _LIFTED else 6) * self._peak:
            self._phase = _SWING
            self._peak = rate
            self.age = self._look_ahead
            if phase == _STANCE and self._since_strike > self._loading:
                return TOE_OFF  # a step with no clear trough, as from standing
        elif phase == _LIFTED:
            self.age += 1
            if self.age * 2 > self._rate_hz:
                self._phase = _STANCE
                self._trough = 0
        elif running:
            if 7 * self._since_strike < self._rate_hz or rate > self._crest:
                self._crest = rate
            elif rate < self._crest - _RUNNER_LIFTS:
                self._phase, self.age = _LIFTED, 0
                return TOE_OFF
        elif self._since_strike > self._loading:
            return self._late_stance(rate)
        return 0

    def _late_stance(self, rate: int) -> int:
        trough = self._trough = min(self._trough, rate)
        if 8 * rate <= 7 * trough or trough > -_LEAST_TROUGH or -10 * trough < 3 * self._peak:
            self.age = -1
            return 0
        self.age += 1
        # Wait to be sure for as long as the look-ahead allows.
        if 2 * rate > trough or (self.age >= self._look_ahead and 5 * rate > 4 * trough):
            self._phase = _LIFTED
            return TOE_OFF
        return 0


class Gait:
    """Sets HEEL_STRIKE and TOE_OFF on the result that describes their instant."""

    def __init__(self, spec: dict, wearer: dict) -> None:
        self._delay = spec["delay_samples"]
        self._insole = _InsoleEvents(spec["rate_hz"])
        self._shank = _ShankEvents(spec["rate_hz"], self._delay)
        self._strikes_unfelt = 0
        self._event = self._wait = 0

    def step(self, frame: ptr32) -> None:
        flags = frame[FLAGS]
        event = 0
        if flags & (SHANK_MISSING | UNCALIBRATED | GAP):
            self._shank.restart()
        else:
            event = self._shank.step(frame[BODY + SHANK + GYR + 2], frame[ACTIVITY] == _RUN)
        age = self._shank.age
        if flags & (INSOLE_MISSING | GAP):
            self._insole.restart()
        else:
            felt = self._insole.step(frame[LOAD])
            if felt:
                self._strikes_unfelt = 0
            elif event == HEEL_STRIKE and self._strikes_unfelt < 2:
                self._strikes_unfelt += 1
            if self._strikes_unfelt < 2:  # else the insole is out of the shoe, or stuck
                event = felt
                age = 0

        if event and not self._event:
            self._event = event
            self._wait = self._delay - age
        if self._wait > 0:
            self._wait -= 1
        elif self._event:
            if frame[ACTIVITY] <= _STAIRS_DOWN:
                frame[EVENTS] |= self._event
            self._event = 0
