"""A network's int8 inputs, each one source shifted and scaled."""

from ..compat import const, ints, micropython, ptr32
from ..frame import ABSENT, SOURCES

GAIN_BITS = const(16)


class Features:
    def __init__(self, rows: "list[list[int]]", features_at: int) -> None:
        """Each row holds a source's number, its centre and its gain."""
        table = [features_at, features_at + len(rows)]
        for source, centre, gain in rows:
            table += [SOURCES + source, gain, (1 << (GAIN_BITS - 1)) - centre * gain]
        self._table = ints(table)

    @micropython.viper
    def step(self, frame: ptr32) -> None:
        table = ptr32(self._table)
        at = 2
        for feature in range(table[0], table[1]):
            value = frame[table[at]]
            value = 0 if value == ABSENT else (value * table[at + 1] + table[at + 2]) >> GAIN_BITS
            frame[feature] = 127 if value > 127 else -128 if value < -128 else value
            at += 3
