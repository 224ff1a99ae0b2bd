"""One recording on a device: replayed, compared with the host, scored, and held to limits."""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from jointwear.device.flash import named_bundle
from jointwear.estimation.kinds import adapter_for
from jointwear.estimation.samples import Samples
from jointwear.evaluation.metrics import score
from jointwear.recordings import columns
from jointwear.recordings.recording import Recording, read_recording
from jointwear_edge.bundle import Bundle
from jointwear_edge.runtime.loader import load_engine, run_engine
from jointwear_firmware.errors import CheckError, DeviceError
from jointwear_hil.compare import Mismatch, compare
from jointwear_hil.link.device import Device
from jointwear_hil.link.replay import Replay

_HOST_BLOCK = 4096


@dataclass(frozen=True)
class Limits:
    """The most that is allowed; None is no limit. `rmse` is by output, in that output's unit."""

    mismatches: int = 0
    step_us: int | None = None
    heap_bytes: int | None = None
    rmse: Mapping[str, float] = field(default_factory=dict)


@dataclass
class Outcome:
    """Times are by the device's clock. A figure is None where the device gave none."""

    name: str
    samples: int
    dropped: int  # samples for which no result came
    mismatches: int = 0  # integers that differ from the host's
    first_mismatch: Mismatch | None = None
    step_us_median: int | None = None
    step_us_max: int | None = None
    lag_us: int | None = None  # how far a paced replay ever fell behind
    heap_bytes: int | None = None
    heap_growth_bytes: int | None = None
    rmse: dict[str, float] = field(default_factory=dict)
    results_digest: str = ""
    failures: list[str] = field(default_factory=list)

    def require_passed(self) -> None:
        if self.failures:
            raise CheckError(f"{self.name}: " + "; ".join(self.failures))


class Case:
    """A recording made ready to replay. Making one finds what is wrong with it before a device is touched."""

    def __init__(self, name: str, recording: Recording, bundle: Bundle) -> None:
        self.name, self.recording, self.bundle = name, recording, bundle
        self._adapter = adapter_for(bundle)
        self.wearer, self.samples = self._adapter.device_input(recording)

    def run(self, device: Device, limits: Limits, paced: bool) -> tuple[Outcome, Replay]:
        replay = device.replay(self.samples, self.wearer, paced=paced)
        outcome = Outcome(self.name, len(self.samples), len(self.samples) - len(replay.results))
        outcome.results_digest = hashlib.sha256(replay.results.tobytes()).hexdigest()[:16]
        if len(replay.results):
            expected = self._host_results(len(replay.results), device)
            if expected.shape != replay.results.shape:
                raise DeviceError(f"{device.link.name}: runs a model with other outputs. Flash this bundle.")
            names = self._adapter.result_names()
            outcome.mismatches, outcome.first_mismatch = compare(replay.results, expected, names)
            outcome.step_us_median = round(float(np.median(replay.step_us)))
            outcome.step_us_max = int(replay.step_us.max())
            outcome.lag_us = replay.lag_us if paced else None
        if replay.heap_bytes:
            outcome.heap_bytes = max(replay.heap_bytes)
            outcome.heap_growth_bytes = replay.heap_bytes[-1] - replay.heap_bytes[0]
        if not outcome.dropped:
            outcome.rmse = self._rmse(replay.results)
        outcome.failures = list(_failures(outcome, replay, limits))
        return outcome, replay

    def _host_results(self, count: int, device: Device) -> Samples:
        engine = load_engine(self.bundle.container(), self.wearer)
        blocks = []
        with device.progress("Computing on the host", count) as advance:
            for start in range(0, count, _HOST_BLOCK):
                blocks.append(run_engine(engine, self.samples[start : min(start + _HOST_BLOCK, count)]))
                advance(len(blocks[-1]))
        return np.vstack(blocks)

    def _rmse(self, results: Samples) -> dict[str, float]:
        if not any(name in self.recording.data for name in columns.REFERENCES):
            return {}
        estimates = self.estimates(results)
        names = [name for name in columns.REFERENCES if name in estimates]
        overall = score([(self.recording, estimates)], names).overall
        return {name: round(errors.rmse, 4) for name, errors in overall.items()}

    def estimates(self, results: Samples) -> pd.DataFrame:
        """The device's results on the recording's rows, as `jointwear run` lays them out."""
        return self._adapter.estimate(self.recording, results)


def _failures(outcome: Outcome, replay: Replay, limits: Limits) -> Iterator[str]:
    if replay.interruption:
        done = f"{len(replay.results)} of {outcome.samples}"
        yield f"the replay broke off after {done} samples: {replay.interruption}"
    if outcome.mismatches > limits.mismatches:
        yield f"{outcome.mismatches} integers differ from the host's, first at {outcome.first_mismatch}"
    if limits.step_us is not None and (outcome.step_us_max or 0) > limits.step_us:
        slowest = replay.step_us.argmax()
        yield f"sample {slowest} took {outcome.step_us_max} us, over the limit of {limits.step_us}"
    if limits.heap_bytes is not None and (outcome.heap_bytes or 0) > limits.heap_bytes:
        yield f"the heap holds {outcome.heap_bytes} bytes, over the limit of {limits.heap_bytes}"
    for name, limit in limits.rmse.items():
        if name not in outcome.rmse:
            if not outcome.dropped:
                yield f"{name} has a limit, but no estimate or no reference"
        elif outcome.rmse[name] > limit:
            yield f"the RMSE of {name} is {outcome.rmse[name]:g}, over the limit of {limit:g}"


def check_recording(
    device: Device,
    recording: Recording | Path | str,
    bundle: Bundle | Path | str | None = None,
    limits: Limits | None = None,
    *,
    paced: bool = False,
    flash: bool = True,
) -> Outcome:
    """Flash a bundle (by default the shipped one), replay a recording, and compare with the host."""
    if not isinstance(recording, Recording):
        recording = read_recording(Path(recording))
    loaded, name = named_bundle(bundle)
    case = Case(recording.path.name if recording.path else "recording", recording, loaded)
    if flash:
        device.flash(loaded, name)
    return case.run(device, limits or Limits(), paced)[0]
