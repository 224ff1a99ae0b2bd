"""How often the shipped bundle flags input as unfamiliar: on real movement, and on mistakes.

python -m benchmarks.model.unfamiliar DATA

Every recording here is of a person, a lab and a sensor that the model was not trained on.
"""

import argparse
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from benchmarks.model.common import print_table, turned, with_imus

from jointwear.estimation.run import estimate
from jointwear.evaluation.scoring import read_recordings
from jointwear.models import load_bundle
from jointwear.recordings import columns
from jointwear.recordings.recording import Recording, find_recordings, read_recording
from jointwear_edge.bundle import Bundle

_SETTLE_S = 2.0
_BOUT_S = 8.0
_ACTIVITIES = ("walk", "run", "stand", "stairs_up", "stairs_down", "sit")
_MISTAKES: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "Thigh and shank swapped": lambda imu: np.roll(imu, 6, axis=1),
    "Axes y and z exchanged": lambda imu: imu[:, [0, 2, 1, 3, 5, 4, 6, 8, 7, 9, 11, 10]],
    "Thigh upside down": lambda imu: imu * ([-1, -1, 1] * 2 + [1] * 6),
    "Thigh backwards": lambda imu: imu * ([-1, 1, -1] * 2 + [1] * 6),
    "Shank turned 90°": lambda imu: (
        imu[:, [0, 1, 2, 3, 4, 5, 8, 7, 6, 11, 10, 9]] * ([1] * 6 + [1, 1, -1] * 2)
    ),
    "Acceleration in g": lambda imu: imu / (([columns.GRAVITY_MPS2] * 3 + [1] * 3) * 2),
    "Angular rate in rad/s": lambda imu: imu * (([1] * 3 + [np.pi / 180] * 3) * 2),
    "Noise of the same mean and spread": lambda imu: np.random.default_rng(0).normal(
        imu.mean(0), imu.std(0), imu.shape
    ),
    "Played backwards (not a taught fault)": lambda imu: imu[::-1] * (([1] * 3 + [-1] * 3) * 2),
    "Left leg given as right (not a taught fault)": lambda imu: imu * ([1, 1, -1, -1, -1, 1] * 2),
}


def _flagged(recordings: Sequence[Recording], bundle: Bundle) -> list[str]:
    """The seconds looked at, and the share of them flagged."""
    flagged_s = total_s = 0.0
    for recording in recordings:
        flags = estimate(recording, bundle)["flags"].fillna("")
        late = flags[round(_SETTLE_S * recording.rate_hz) : -round(0.2 * recording.rate_hz)]
        flagged_s += late.str.contains("unfamiliar").sum() / recording.rate_hz
        total_s += len(late) / recording.rate_hz
    return [f"{total_s:.0f}", f"{flagged_s / total_s:.1%}"]


def _bouts(folder: Path) -> dict[str, list[Recording]]:
    """By activity, each person's first unbroken bout."""
    bouts: dict[str, dict[str | None, Recording]] = {name: {} for name in _ACTIVITIES}
    for recording in map(read_recording, find_recordings([folder])):
        labels, rows = recording.data[columns.ACTIVITY], round(_BOUT_S * recording.rate_hz)
        for _, bout in recording.data.groupby((labels != labels.shift()).cumsum()):
            if len(bout) >= rows and (name := bout[columns.ACTIVITY].iloc[0]) in bouts:
                part = replace(recording, data=bout[: 2 * rows].reset_index(drop=True))
                bouts[name].setdefault(recording.meta.subject, part)
    return {name: list(people.values()) for name, people in bouts.items() if people}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("--bundle", type=Path)
    arguments = parser.parse_args()
    bundle, folder = load_bundle(arguments.bundle), arguments.data / "recordings"
    tan = read_recordings([folder / "tan"])
    cases = {"tan, walking": tan, "tan, sensors turned 15°": turned(tan + tan)}
    cases |= {f"hugadb, {name}": bouts for name, bouts in _bouts(folder / "hugadb").items()}
    cases |= {f"tan: {name}": [with_imus(one, change) for one in tan] for name, change in _MISTAKES.items()}
    rows = ([name, *_flagged(recordings, bundle)] for name, recordings in cases.items())
    print_table(f"Flagged, after the first {_SETTLE_S:g} s", ["Input", "Seconds", "Flagged"], rows)


if __name__ == "__main__":
    main()
