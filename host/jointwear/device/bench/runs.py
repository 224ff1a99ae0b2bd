"""The record of a suite's run: as JSON to keep and compare with, and as JUnit XML."""

import json
import re
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from jointwear.device.bench.check import Outcome
from jointwear_edge.files import write_atomic
from jointwear_edge.settings.text import read_lines
from jointwear_edge.settings.toml import check_version
from jointwear_firmware.errors import CheckError, InputError
from jointwear_hil.compare import Mismatch

RUN_VERSION = 1
TOLERANCE_PERCENT = 5.0
# Under these a device shares its processor, and its step times say little about the code.
_SHARED_PLATFORMS = ("linux", "darwin")
_NOT_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


@dataclass
class Run:
    suite: str
    device: dict[str, Any]
    recordings: list[Outcome]
    step_us_median: int | None
    notes: list[str] = field(default_factory=list)

    @property
    def passed(self) -> bool:
        return not any(outcome.failures for outcome in self.recordings)

    def require_passed(self) -> None:
        if failed := [f"{each.name}: {failure}" for each in self.recordings for failure in each.failures]:
            raise CheckError("\n".join(failed))

    def to_json(self) -> dict[str, Any]:
        def known(name: str) -> list[int]:
            return [value for outcome in self.recordings if (value := getattr(outcome, name)) is not None]

        totals = {name: sum(known(name)) for name in ("samples", "mismatches", "dropped")}
        peaks = {name: max(known(name), default=None) for name in ("step_us_max", "heap_bytes")}
        return {"version": RUN_VERSION, "passed": self.passed} | totals | peaks | asdict(self)

    def save(self, path: Path) -> None:
        write_atomic(path, json.dumps(self.to_json(), indent=1) + "\n")

    def compare_with(self, earlier: "Run", tolerance_percent: float = TOLERANCE_PERCENT) -> None:
        """Fail the recordings whose figures have grown by more than the tolerance, and note other changes."""
        before = {outcome.name: outcome for outcome in earlier.recordings}
        now = {outcome.name: outcome for outcome in self.recordings}
        if not before.keys() & now.keys():
            raise InputError("the earlier run has none of these recordings. Give a run of the same suite.")
        self.notes += [f"{name} was in the earlier run only." for name in before if name not in now]
        self.notes += [f"{name} was not in the earlier run." for name in now if name not in before]
        compared = ["heap_bytes"] + (
            [] if self.device["platform"] in _SHARED_PLATFORMS else ["step_us_median"]
        )
        if self.device["machine"] != earlier.device["machine"]:
            compared = []
            self.notes.append(
                "Time and heap were not compared: the earlier run was on another kind of device."
            )
        for name, outcome in now.items():
            if name in before and not outcome.dropped:
                outcome.failures += _regressions(outcome, before[name], compared, tolerance_percent)
                if outcome.results_digest != before[name].results_digest:
                    self.notes.append(f"{name}: the results differ from the earlier run's.")

    def write_junit(self, path: Path) -> None:
        suite = _junit_suite(self.suite, len(self.recordings))
        suite.set("failures", str(sum(bool(outcome.failures) for outcome in self.recordings)))
        properties = ElementTree.SubElement(suite, "properties")
        for name, value in self.device.items():
            ElementTree.SubElement(properties, "property", name=name, value=str(value))
        for outcome in self.recordings:
            case = ElementTree.SubElement(suite, "testcase", classname=self.suite, name=outcome.name)
            if outcome.failures:
                failure = ElementTree.SubElement(case, "failure", message=outcome.failures[0])
                failure.text = "\n".join(outcome.failures)
            ElementTree.SubElement(case, "system-out").text = json.dumps(asdict(outcome), indent=1)
        _write_xml(suite, path)


def _regressions(
    now: Outcome, before: Outcome, compared: list[str], tolerance_percent: float
) -> Iterator[str]:
    figures = {name: (getattr(now, name), getattr(before, name)) for name in compared}
    figures |= {f"the RMSE of {name}": (now.rmse.get(name), value) for name, value in before.rmse.items()}
    for name, (new, old) in figures.items():
        if old is not None and new is None:
            yield f"{name} was {old:g} in the earlier run, and is now missing"
        elif old is not None and new > old * (1 + tolerance_percent / 100):
            yield f"{name} rose from {old:g} to {new:g}, over {tolerance_percent:g}% above the earlier run"


def _junit_suite(name: str, tests: int) -> ElementTree.Element:
    return ElementTree.Element("testsuite", name=name, tests=str(tests), failures="0", errors="0")


def _write_xml(suite: ElementTree.Element, path: Path) -> None:
    root = ElementTree.Element("testsuites")
    root.append(suite)
    ElementTree.indent(root)
    text = _NOT_XML.sub("?", ElementTree.tostring(root, "unicode"))
    write_atomic(path, f'<?xml version="1.0" encoding="utf-8"?>\n{text}\n')


def write_junit_error(suite_name: str, problem: str, path: Path) -> None:
    """For a run that could not take place, so that an older file is not taken for its result."""
    suite = _junit_suite(suite_name, 1)
    suite.set("errors", "1")
    case = ElementTree.SubElement(suite, "testcase", classname=suite_name, name="device")
    ElementTree.SubElement(case, "error", message=problem)
    _write_xml(suite, path)


def _outcome(stored: dict[str, Any]) -> Outcome:
    outcome = Outcome(**{f.name: stored[f.name] for f in fields(Outcome) if f.name in stored})
    outcome.first_mismatch = Mismatch(**stored["first_mismatch"]) if stored.get("first_mismatch") else None
    figures = [outcome.heap_bytes or 0, outcome.step_us_median or 0, *outcome.rmse.values()]
    if not isinstance(outcome.name, str) or not all(0 <= figure < 1e12 for figure in figures):
        raise ValueError
    return outcome


def read_run(path: Path | str) -> Run:
    """A run that `jointwear hil --save` stored."""
    try:
        stored = json.loads("\n".join(read_lines(Path(path))))
        check_version(stored["version"], RUN_VERSION, str(path))
        device = stored["device"] | {"machine": stored["device"]["machine"]}
        outcomes = [_outcome(each) for each in stored["recordings"]]
        return Run(stored["suite"], device, outcomes, stored["step_us_median"], list(stored["notes"]))
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise InputError(
            f"{path}: is not a stored run. Give a file that `jointwear hil --save` wrote."
        ) from None
