"""Comparing a device's results with the host's, integer by integer."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Mismatch:
    sample: int  # counted from 0, at the bundle's rate
    output: str
    device: int
    host: int

    def __str__(self) -> str:
        return f"sample {self.sample}, output {self.output}: device {self.device}, host {self.host}"


def compare(
    device: NDArray[np.int16], host: NDArray[np.int16], names: Mapping[int, str]
) -> tuple[int, Mismatch | None]:
    """How many integers differ, and the first of them. `names` are by column."""
    differs = device != host
    if not differs.any():
        return 0, None
    sample, column = divmod(int(differs.argmax()), differs.shape[1])
    name = names.get(column, f"number {column}")
    return int(differs.sum()), Mismatch(sample, name, int(device[sample, column]), int(host[sample, column]))
