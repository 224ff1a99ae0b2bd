"""Reproducing the test vectors that a bundle carries: rows of int16, a sample and then its result."""

import struct

from ..compat import Any
from ..engines.container import Container


def passes(container: Container, load_engine: Any) -> bool:
    engine = load_engine(container, None)
    vectors = container.read("vectors")
    size = engine.sample_size + engine.result_size
    if not vectors or len(vectors) % (2 * size):
        return False
    for offset in range(0, len(vectors), 2 * size):
        row = struct.unpack_from("<%dh" % size, vectors, offset)
        for index in range(engine.sample_size):
            engine.frame[index] = row[index]
        engine.step()
        for index in range(engine.result_size):
            if engine.frame[engine.result_at + index] != row[engine.sample_size + index]:
                return False
    return True
