"""How well `import` finds the offset between devices that share no clock.

Each recording is split into devices, which are joined again after one got a late start and another rate.

    python benchmarks/joining.py $JOINTWEAR_DATA
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

from jointwear.importers.vendor.join import LOW_CONFIDENCE
from jointwear.importers.vendor.matching import SAME_STEP_S, doubt, match_movement
from jointwear.importers.vendor.reading import sensors_of
from jointwear.importers.vendor.sensors import Sensor, Signal
from jointwear.recordings.recording import find_recordings, read_recording
from jointwear.signals.filters import resample_values

OTHER_RATE_HZ = 52
CASES = (
    ("hugadb", "thigh"),
    ("tan", "thigh"),
    ("fan", "thigh"),
    ("grouvel", "thigh"),
    ("tan", "insole"),
    ("grouvel", "insole"),
)


def late_start(sensor: Sensor, late_s: float) -> Sensor:
    """The sensor on a clock of its own, switched on later."""
    at_s = np.arange(sensor.start_s + late_s, sensor.end_s, 1 / OTHER_RATE_HZ)
    signals = {
        name: Signal(
            at_s - at_s[0],
            np.nan_to_num(resample_values(one.times_s, one.values, at_s, OTHER_RATE_HZ, np.inf)),
        )
        for name, one in sensor.signals.items()
    }
    return replace(sensor, signals=signals)


def main(data: Path) -> None:
    random = np.random.default_rng(0)
    print(
        "| Data | Device | Joins | Confident | Wrong | Median error, ms | Unsure: wrong | Clocks overruled |"
    )
    print("|---|---|---|---|---|---|---|---|")
    for name, place in CASES:
        rows = []
        for path in find_recordings([data / "recordings" / name]):
            sensors = {one.label: one for one in sensors_of(read_recording(path))}
            if place not in sensors:
                continue
            shank, other = sensors["shank"], sensors[place]
            late_s = random.uniform(0, 0.2) * (other.end_s - other.start_s)
            true_s = other.start_s + late_s - shank.start_s
            pair = shank, late_start(other, late_s), ("shank", place)
            if match := match_movement(*pair):
                rows.append((abs(match.offset_s - true_s), match.confidence, doubt(*pair, true_s)))
        errors_s, confidence, doubts = np.array(rows).T
        sure, wrong = confidence >= LOW_CONFIDENCE, errors_s > SAME_STEP_S
        median_ms = f"{1000 * np.median(errors_s[sure]):.0f}" if sure.any() else ""
        print(
            f"| {name} | {place} | {len(rows)} | {sure.sum()} | {(sure & wrong).sum()} | {median_ms} "
            f"| {(~sure & wrong).sum()} of {(~sure).sum()} | {(doubts >= 0.99).sum()} |"
        )


if __name__ == "__main__":
    main(Path(sys.argv[1]))
