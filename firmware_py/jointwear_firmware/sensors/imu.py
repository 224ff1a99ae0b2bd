"""An IMU's life: set-up without waiting, reading through the FIFO, and starting again after a fault."""

from ..compat import TYPE_CHECKING, Any, const, ticks_add, ticks_diff
from ..frame import SATURATED
from .resampler import EARLY, IS_FROZEN, IS_PINNED, IS_SATURATED, Resampler
from .sensor import (
    BAD_DATA,
    FROZEN,
    NO_ANSWER,
    OVERFLOW,
    PINNED,
    RETRY_US,
    STALLED,
    WRONG_IDENTITY,
    WRONG_SETTING,
    Sensor,
)

# A set-up step is four bytes: register, mask, value and wait_ms. It writes `value` to the bits in
# `mask`, then waits; with EXPECT for the wait, it checks those bits instead.
EXPECT = const(0xFF)
ALL = const(0xFF)

_TRUSTED_AFTER = const(100)


class Imu(Sensor):
    """A driver gives `setup`, whose last `flush_steps` steps empty the FIFO, and two methods.

    `level()` returns how many samples wait. `pop()` hands the oldest to `self.resampler.push`, and
    returns what that does, or -1 if the bytes make no sense.
    """

    if TYPE_CHECKING:
        setup: bytes
        flush_steps: int
        # The rig gives these: its name for the sensor, its place in the frame, and its bit of STATUS.
        name: str
        at: int
        missing: int

        def level(self) -> int: ...
        def pop(self) -> int: ...

    def __init__(self, board: Any, settings: dict[str, Any], resampler: Resampler, capacity: int) -> None:
        super().__init__(board, settings)
        self.resampler = resampler
        self._capacity = capacity
        self.span_us = capacity * resampler.chip_period_us * 9 // 10
        self.byte = bytearray(1)
        self._pair = bytearray(2)
        self._good_samples = self._step = self._first_step = self._ready_us = 0
        self._is_reading = False

    def restart(self, wait_us: int = 0) -> None:
        """A chip that has been working only needs its FIFO emptied. Any other is reset."""
        is_trusted = self._good_samples >= _TRUSTED_AFTER
        self._step = self._first_step = len(self.setup) - 4 * self.flush_steps if is_trusted else 0
        self._ready_us = ticks_add(self._ticks_us(), wait_us)
        self._good_samples = 0
        self._is_reading = False
        self.resampler.restart(is_trusted)

    def read(self, frame: Any, instant_us: int) -> int:
        """Write the values at `instant_us` into the frame, and return the bits for STATUS."""
        try:
            if not self._is_reading:
                self._set_up()
                return self.missing
            level = self.level()
            if level >= self._capacity:
                return self._fail(OVERFLOW)
            resampler = self.resampler
            wanted = resampler.advance(level, ticks_diff(self._ticks_us(), instant_us))
            if wanted < 0:
                return self.missing if wanted == EARLY else self._fail(STALLED)
            health = 0
            while wanted:
                health |= self.pop()
                wanted -= 1
        except OSError:
            return self._fail(NO_ANSWER)
        if health < 0:
            return self._fail(BAD_DATA)
        if health & (IS_FROZEN | IS_PINNED):
            return self._fail(FROZEN if health & IS_FROZEN else PINNED)
        health = resampler.write(frame, self.at)
        if health == EARLY:
            return self.missing
        if self._good_samples < _TRUSTED_AFTER:
            self._good_samples += 1
            self.problem = 0
        return SATURATED if health & IS_SATURATED else 0

    def _fail(self, problem: int) -> int:
        self.note(problem)
        # Start again at once, unless a reset has just been tried in vain.
        wait_us = RETRY_US if self._good_samples == 0 and self._first_step == 0 else 0
        if problem & FROZEN:
            self._good_samples = 0
        self.restart(wait_us)
        return self.missing

    def _set_up(self) -> None:
        """Take the steps that are due."""
        setup, byte, pair = self.setup, self.byte, self._pair
        while ticks_diff(self._ticks_us(), self._ready_us) >= 0:
            at = self._step
            if at == len(setup):
                self._is_reading = True
                return
            if at == self._first_step:
                self._i2c = self._board.open_bus(self.settings["bus"])
            self._step += 4
            mask, value, wait_ms = setup[at + 1], setup[at + 2], setup[at + 3]
            if mask != ALL or wait_ms == EXPECT:
                self._i2c.readfrom_mem_into(self._address, setup[at], byte)
            if wait_ms != EXPECT:
                pair[0], pair[1] = setup[at], byte[0] & ~mask | value
                self._i2c.writeto(self._address, pair)
                self._ready_us = ticks_add(self._ticks_us(), 1000 * wait_ms)
            elif byte[0] & mask != value:
                self._fail(WRONG_SETTING if at else WRONG_IDENTITY)
                return
