"""Comparing a device's results with the host's, integer by integer."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jointwear_firmware import frame
from jointwear_firmware.names import ESTIMATE_NAMES, STRIDE_NAMES


@dataclass(frozen=True)
class Mismatch:
    sample: int  # counted from 0, at the bundle's rate
    output: str
    device: int
    host: int

    def __str__(self) -> str:
        return f"sample {self.sample}, output {self.output}: device {self.device}, host {self.host}"


def result_name(spec: dict[str, Any], column: int) -> str:
    names = dict(enumerate(spec["outputs"]))
    if spec["kind"] == "stream":
        blocks = {
            frame.NETWORK: [f"{name} (network)" for name in spec["outputs"]],
            frame.FLAGS: ["flags"],
            frame.ACTIVITY: ["activity"],
            frame.EVENTS: ["events"],
            frame.ESTIMATES: list(ESTIMATE_NAMES),
            frame.STRIDE: list(STRIDE_NAMES),
        }
        names = {i: name for at, block in blocks.items() for i, name in enumerate(block, at - frame.RESULT)}
    return names.get(column, f"number {column}")


def compare(
    device: NDArray[np.int16], host: NDArray[np.int16], spec: dict[str, Any]
) -> tuple[int, Mismatch | None]:
    """How many integers differ, and the first of them."""
    differs = device != host
    if not differs.any():
        return 0, None
    sample, column = divmod(int(differs.argmax()), differs.shape[1])
    first = Mismatch(
        sample, result_name(spec, column), int(device[sample, column]), int(host[sample, column])
    )
    return int(differs.sum()), first
