"""Input that drives an engine to its limits."""

import numpy as np
from numpy.typing import NDArray

from jointwear_firmware import frame


def extreme_samples(count: int, seed: int = 0) -> NDArray[np.int16]:
    """Stretches of noise of every size, of values held at the rails, and of sensor faults."""
    random = np.random.default_rng(seed)
    parts: list[NDArray[np.int64]] = []
    while sum(map(len, parts)) < count:
        shape = (int(random.integers(5, 60)), frame.SAMPLE_SIZE)
        size = random.choice([300, 3000, 32767])
        part = [
            random.integers(-size, size + 1, shape),
            random.choice([-32768, 32767], shape),
            np.tile(random.choice([-32768, 32767], shape[1]), (shape[0], 1)),
        ][random.choice(3, p=[0.6, 0.2, 0.2])]
        part[:, frame.STATUS] = random.integers(0, 32) if random.random() < 0.1 else 0
        parts.append(part)
    return np.vstack(parts)[:count].astype(np.int16)
