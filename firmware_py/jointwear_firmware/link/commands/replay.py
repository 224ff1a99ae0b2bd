"""Commands that run the active model on the host's samples, in place of the sensors'."""

import gc
import json
import struct
from array import array

from ...compat import (
    MICROPYTHON,
    Any,
    const,
    micropython,
    ptr16,
    ptr32,
    sleep_ms,
    ticks_add,
    ticks_diff,
    ticks_us,
)
from ...errors import DeviceError
from ..server import Server
from .device import heap_bytes

# A batch is cut short after this long, so that a slow engine still answers in time.
_BATCH_US = const(1_000_000)
_NETWORK_STEPS = const(20)


@micropython.viper
def _widen(frame: ptr32, source: ptr16, at: int, count: int) -> None:
    for index in range(count):
        frame[index] = (int(source[at + index]) ^ 0x8000) - 0x8000


class _Replay:
    def __init__(self, engine: Any, period_us: int, is_counted: bool) -> None:
        self.engine: Any = engine
        self._is_counted = is_counted and MICROPYTHON
        self.done = 0
        self.lag_us = self.allocated_bytes = 0
        self._period_us = period_us
        self._due: int | None = None

    def close(self) -> None:
        # A stale pointer on the C stack could otherwise keep the whole engine alive.
        self.engine = None

    def run(self, samples: Any, rows: Any) -> int:
        """Step through `samples`, fill `rows`, and return how many were done."""
        if not self._is_counted:
            return self._steps(samples, rows)
        # With the collector off, whatever the steps allocate is still there to be counted.
        gc.collect()
        gc.disable()
        try:
            before = gc.mem_alloc()
            count = self._steps(samples, rows)
            self.allocated_bytes += gc.mem_alloc() - before
            return count
        finally:
            gc.enable()

    def _steps(self, samples: Any, rows: Any) -> int:
        engine = self.engine
        size = engine.sample_size
        row_size = engine.result_size + 2
        begun = ticks_us()
        for row in range(len(samples) // size):
            _widen(engine.frame, samples, row * size, size)
            if self._period_us:
                self._await_turn()
            start = ticks_us()
            engine.step()
            end = ticks_us()
            self._write_row(rows, row * row_size, ticks_diff(end, start))
            if ticks_diff(end, begun) > _BATCH_US:
                return row + 1
        return len(samples) // size

    def _await_turn(self) -> None:
        due = ticks_us() if self._due is None else self._due
        early_us = ticks_diff(due, ticks_us())
        if early_us > 0:
            sleep_ms((early_us + 999) // 1000)
        self.lag_us = max(self.lag_us, -early_us)
        self._due = ticks_add(due, self._period_us)

    @micropython.viper
    def _write_row(self, rows: ptr16, at: int, step_us: int) -> None:
        frame = ptr32(self.engine.frame)
        first = int(self.engine.result_at)
        count = int(self.engine.result_size)
        for index in range(count):
            rows[at + index] = frame[first + index] & 0xFFFF
        rows[at + count] = step_us & 0xFFFF
        rows[at + count + 1] = step_us >> 16


def _replay(server: Server) -> _Replay:
    if not isinstance(server.session, _Replay):
        raise DeviceError("the device restarted, or gave up waiting, during the replay. Run it again.")
    return server.session


def begin(server: Server, payload: bytes) -> Any:
    request = json.loads(payload)
    server.pause()
    engine = server.engine(request["wearer"])
    period_us = int(1_000_000 / engine.spec["rate_hz"]) if request.get("paced") else 0
    server.session = _Replay(engine, period_us, request.get("count_allocation", False))
    return {"sample_size": engine.sample_size, "result_size": engine.result_size}


def step(server: Server, payload: bytes) -> bytes:
    replay = _replay(server)
    if struct.unpack_from("<I", payload)[0] != replay.done:
        raise DeviceError("samples came out of order. Run the replay again.")
    samples = array("H", payload[4:])
    row_bytes = 2 * (replay.engine.result_size + 2)
    rows = array("H", bytes(len(samples) // replay.engine.sample_size * row_bytes))
    count = replay.run(samples, rows)
    replay.done += count
    return struct.pack("<II", replay.allocated_bytes, replay.lag_us) + bytes(rows)[: count * row_bytes]


def heap(server: Server, payload: bytes) -> int | None:
    return heap_bytes()


def network(server: Server, payload: bytes) -> Any:
    engine = _replay(server).engine
    times_us = []
    for _ in range(_NETWORK_STEPS):
        start = ticks_us()
        engine.network_step()
        times_us.append(ticks_diff(ticks_us(), start))
    return {"macs": engine.macs, "network_us": sorted(times_us)[_NETWORK_STEPS // 2]}


COMMANDS = {"begin": begin, "step": step, "heap": heap, "network": network}
