"""Suites: recordings, a bundle and limits, from a TOML file."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from jointwear.device.bench.check import Case, Limits, Outcome
from jointwear.device.bench.runs import TOLERANCE_PERCENT, Run
from jointwear.device.flash import named_bundle
from jointwear.evaluation.rows import scored_rows
from jointwear.recordings import columns
from jointwear.recordings.recording import find_recordings, read_recording
from jointwear_edge.bundle import Bundle
from jointwear_edge.settings.checks import Between, check_settings
from jointwear_edge.settings.toml import read_settings
from jointwear_firmware.errors import InputError
from jointwear_hil.link.device import Device

SUITE_VERSION = 1
_COUNT = Between(0, 10**12)
_KEYS = {"recordings": list[str], "bundle": str, "paced": bool, "tolerance_percent": Between(0.0, 1000.0)}
_LIMITS = {"mismatches": _COUNT, "step_us": _COUNT, "heap_bytes": _COUNT, "rmse": dict}


@dataclass(frozen=True)
class Suite:
    """`recordings` are by the names under which they are reported and stored."""

    name: str
    recordings: dict[str, Path]
    bundle: Bundle | Path | None = None
    limits: Limits = field(default_factory=Limits)
    paced: bool = False
    tolerance_percent: float = TOLERANCE_PERCENT


def _named(places: list[Path], root: Path) -> dict[str, Path]:
    paths = find_recordings(places)
    return {
        (path.relative_to(root) if path.is_relative_to(root) else path).as_posix(): path for path in paths
    }


def read_suite(path: Path | str) -> Suite:
    """A suite file. A recording or a folder of them is also a suite, whose only limit is exactness."""
    path = Path(path)
    if path.is_dir() or path.suffix.lower() != ".toml":
        return Suite(path.name, _named([path], path if path.is_dir() else path.parent))
    table = check_settings(
        read_settings(path, SUITE_VERSION), str(path), _KEYS | {"limits": dict}, ["recordings"]
    )
    limits = check_settings(table.pop("limits", {}), f"{path} [limits]", _LIMITS)
    kinds = dict.fromkeys(columns.REFERENCES, Between(0.0, 1000.0))
    limits["rmse"] = check_settings(limits.get("rmse", {}), f"{path} [limits.rmse]", kinds)
    places = [path.parent / name for name in table.pop("recordings")]
    if not places:
        raise InputError(f"{path}: recordings is empty. List files or folders, relative to this file.")
    if missing := [place for place in places if not place.exists()]:
        raise InputError(f"{path}: there is no {missing[0]}. Give recordings relative to this file.")
    if "bundle" in table:
        table["bundle"] = path.parent / table["bundle"]
    return Suite(path.stem, _named(places, path.parent), limits=Limits(**limits), **table)


def _limits_for(case: Case, limits: Limits) -> Limits:
    """A suite's limit on an error holds for those recordings that have the reference."""
    data = case.recording.data
    return replace(limits, rmse={k: v for k, v in limits.rmse.items() if scored_rows(data, k).any()})


class ReadySuite:
    """A suite whose files have been read and found fit, so that none fails halfway through a run."""

    def __init__(self, suite: Suite) -> None:
        self._suite = suite
        self._bundle, self._bundle_name = named_bundle(suite.bundle)
        cases = [Case(name, read_recording(path), self._bundle) for name, path in suite.recordings.items()]
        self._cases = [(case, _limits_for(case, suite.limits)) for case in cases]
        for name in suite.limits.rmse:
            if not any(name in limits.rmse for _, limits in self._cases):
                raise InputError(f"{suite.name}: no recording has the reference {name}. Remove its limit.")

    def run(self, device: Device, *, flash: bool = True, against: Run | None = None) -> Run:
        if flash:
            device.flash(self._bundle, self._bundle_name)
        status = device.status()
        outcomes: list[Outcome] = []
        step_us = []
        for case, limits in self._cases:
            if outcomes and outcomes[-1].dropped:
                count = len(case.samples)
                outcomes.append(
                    Outcome(case.name, count, count, failures=["not replayed: the device was lost"])
                )
                continue
            outcome, replay = case.run(device, limits, self._suite.paced)
            outcomes.append(outcome)
            step_us.append(replay.step_us)
        run = Run(self._suite.name, _identity(status), outcomes, _median(np.concatenate(step_us)))
        if self._suite.limits.heap_bytes is not None and status["heap_bytes"] is None:
            run.notes.append("The limit on the heap was not checked: this device has no MicroPython heap.")
        if against:
            run.compare_with(against, self._suite.tolerance_percent)
        return run


def _identity(status: dict[str, Any]) -> dict[str, Any]:
    model = {"model": status["active"]["name"], "model_digest": status["active"]["digest"]}
    return {key: status[key] for key in ("version", "runtime", "python", "machine", "platform")} | model


def _median(values: np.ndarray) -> int | None:
    return round(float(np.median(values))) if len(values) else None


def run_suite(
    device: Device, suite: Suite | Path | str, *, flash: bool = True, against: Run | None = None
) -> Run:
    """Flash a suite's bundle, replay its recordings, and compare with the host and with an earlier run."""
    return ReadySuite(suite if isinstance(suite, Suite) else read_suite(suite)).run(
        device, flash=flash, against=against
    )
