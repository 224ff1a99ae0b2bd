"""The device's mounting stage on its own, for whole recordings."""

from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import pandas as pd

from jointwear.console import quietly
from jointwear.estimation.samples import sampler_for
from jointwear.estimation.wearer import wearer_of
from jointwear.recordings.recording import Meta
from jointwear_firmware import frame
from jointwear_firmware.stages.mounting import Mounting

# Gives a recording's rows from the start, each time it is called.
Chunks = Callable[[], Iterable[pd.DataFrame]]
_SEARCH_LIMIT_S = 1800


def mounted(samples: Iterable[list[int]], mounting: Mounting) -> Iterator[list[int]]:
    """One frame, filled again for each sample as far as BODY and FLAGS."""
    scratch: Any = [0] * frame.FRAME_SIZE
    for sample in samples:
        scratch[: frame.SAMPLE_SIZE] = sample
        scratch[frame.FLAGS] = sample[frame.STATUS]
        mounting.step(scratch)
        yield scratch


def calibrated_wearer(meta: Meta, chunks: Chunks, spec: dict[str, Any], path: Path | None) -> dict[str, Any]:
    """The wearer's settings, with the mounting found ahead so that the opening seconds get estimates too."""
    wearer = wearer_of(meta)
    if meta.axes != "sensor":
        return wearer
    mounting = Mounting(spec, wearer)
    with quietly():  # the main pass gives the same warnings
        sampler, rest = sampler_for(chunks(), spec, path)
        samples = (sample for rows in rest for sample in sampler.feed(rows)[1].tolist())
        for _ in islice(mounted(samples, mounting), _SEARCH_LIMIT_S * spec["rate_hz"]):
            if mounting.settled:
                break
    return wearer | {"calibration": mounting.calibration()}
