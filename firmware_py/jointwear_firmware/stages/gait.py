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
    LONGEST_STRIDE_MS,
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
_BOUNCE_MS = const(125)  # a change of load this soon after an event is not a step
_UNFELT_LIMIT = const(2)  # heel strikes that an insole misses before it counts as out of the shoe, or stuck

_LEAST_SWING = const(60 * GYR_PER_DPS)
_LEAST_SLOW_SWING = const(25 * GYR_PER_DPS)
_SHUFFLE_PEAK = const(120 * GYR_PER_DPS)
_LEAST_TROUGH = const(40 * GYR_PER_DPS)
_RUNNER_LIFTS = const(100 * GYR_PER_DPS)

# Sway is the rate smoothed over one over this, which takes out a jiggling leg.
_SWAYS_PER_S = const(8)
_SWAY_FORWARD = const(20 * GYR_PER_DPS)
_SWAY_BACK = const(-6 * GYR_PER_DPS)
_RHYTHM = const(4)  # changes of direction; getting up or shifting a foot makes fewer

# Rates, in thousandths of the last swing's peak.
_SWING_AFTER_TROUGH = const(300)
_SWING_WITHOUT_TROUGH = const(600)  # on stairs, stance has a lesser forward turn of its own
_SWING_IN_SHUFFLE = const(500)  # which has no trough to speak of
_TROUGH_DEPTH = const(300)
# Rates, in thousandths of the trough that they climb out of.
_CLIMB_BEGUN = const(875)
_CLIMB_LIKELY = const(800)
_CLIMB_CERTAIN = const(500)

_WALKER_LANDING_MS = const(60)  # the longest wait for the bottom of the trough after swing
_RUNNER_LANDING_MS = const(30)
_RUNNER_IMPACTS_PER_S = const(7)  # a runner's impact lasts one over this
_LOADING_PERCENT = const(28)  # of the last stride: taking weight shakes the shank for about this long
_SLOW_STRIDE_MS = const(1250)  # a longer stride does not take weight for longer
_REBOUND_MS = const(250)  # a forward turn this soon after heel strike is no swing
_SWING_DUE_MS = const(500)  # after toe off
_PEAK_KEPT_S = const(2)  # after heel strike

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
                self._hold = rate_hz * _BOUNCE_MS // 1000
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
        self._slow_stride = rate_hz * _SLOW_STRIDE_MS // 1000
        self.restart()

    def restart(self) -> None:
        self._phase = _STANCE
        self._peak = self._trough = self._crest = self.age = self._sway = self._turns = self._turn_due = 0
        # The first stride counts as a long one, and it may begin with the foot taking weight.
        self._since_strike = self._rate_hz
        self._loading = self._slow_stride

    def step(self, rate: int, running: bool) -> int:
        phase = self._phase
        if self._since_strike < _PEAK_KEPT_S * self._rate_hz:
            self._since_strike += 1
        elif phase == _STANCE:
            self._peak = 0

        # A swing too slow to count on its own does once the shank has been going to and fro.
        sway = self._sway = self._sway + (rate - self._sway) * _SWAYS_PER_S // self._rate_hz
        if sway < _SWAY_BACK if self._turns & 1 else sway > _SWAY_FORWARD:
            self._turns = self._turns + 1 if self._turns <= _RHYTHM else _RHYTHM
            self._turn_due = self._rate_hz * LONGEST_STRIDE_MS // 1000
        elif self._turn_due:
            self._turn_due -= 1
        else:
            self._turns = 0

        if phase == _SWING:
            if rate > self._peak:
                self._peak = rate
            elif rate < 0:
                self._phase = _LANDING
                self._trough = rate
                self.age = 0
        elif phase == _LANDING:
            self.age += 1
            longest_ms = _RUNNER_LANDING_MS if running else _WALKER_LANDING_MS
            if rate >= self._trough or 1000 * self.age > longest_ms * self._rate_hz:
                self._loading = min(self._since_strike, self._slow_stride) * _LOADING_PERCENT // 100
                self._phase = _STANCE
                self.age = 1
                self._since_strike = self._trough = 0
                return HEEL_STRIKE
            self._trough = rate
        elif (
            rate > (_LEAST_SWING if self._turns < _RHYTHM else _LEAST_SLOW_SWING)
            and 1000 * rate > self._peak * self._swing_share()
            and 1000 * self._since_strike > _REBOUND_MS * self._rate_hz
        ):
            self._phase = _SWING
            self._peak = rate
            self.age = self._look_ahead
            if phase == _STANCE and self._since_strike > self._loading:
                return TOE_OFF  # a step with no clear trough, as from standing
        elif phase == _LIFTED:
            self.age += 1
            if 1000 * self.age > _SWING_DUE_MS * self._rate_hz:
                self._phase = _STANCE
                self._trough = 0
        elif running:
            if _RUNNER_IMPACTS_PER_S * self._since_strike < self._rate_hz or rate > self._crest:
                self._crest = rate
            elif rate < self._crest - _RUNNER_LIFTS:
                self._phase, self.age = _LIFTED, 0
                return TOE_OFF
        elif self._since_strike > self._loading:
            return self._late_stance(rate)
        return 0

    def _swing_share(self) -> int:
        if self._phase == _LIFTED:
            return _SWING_AFTER_TROUGH
        return _SWING_IN_SHUFFLE if self._peak < _SHUFFLE_PEAK else _SWING_WITHOUT_TROUGH

    def _late_stance(self, rate: int) -> int:
        trough = self._trough = min(self._trough, rate)
        is_shallow = trough > -_LEAST_TROUGH or -1000 * trough < _TROUGH_DEPTH * self._peak
        if is_shallow or 1000 * rate <= _CLIMB_BEGUN * trough:
            self.age = -1
            return 0
        self.age += 1
        # Wait to be sure for as long as the look-ahead allows.
        if 1000 * rate > (_CLIMB_LIKELY if self.age >= self._look_ahead else _CLIMB_CERTAIN) * trough:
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
            elif event == HEEL_STRIKE and self._strikes_unfelt < _UNFELT_LIMIT:
                self._strikes_unfelt += 1
            if self._strikes_unfelt < _UNFELT_LIMIT:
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
