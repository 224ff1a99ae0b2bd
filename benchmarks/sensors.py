"""What each driver does to real walks, on fake chips whose clocks are up to 4% off.

Run from the repository: python -m benchmarks.sensors $JOINTWEAR_DATA
"""

import argparse
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from jointwear.recordings import columns
from jointwear.recordings.recording import Recording, read_recording
from jointwear_hil.fakes.settings import wired
from jointwear_hil.fakes.wearing import Wearing

RIGS = (("lsm6dsox", "ads1115"), ("mpu6050", "adc"), ("icm42688p", "ads1115"))
EVERY = 8
SETTLING_S = 3


def with_insoles(data: Path) -> Iterator[Recording]:
    """The real walks that have every sensor in every row."""
    needed = [*columns.imu_columns("thigh", "shank"), columns.INSOLE]
    for path in sorted((data / "recordings" / "grouvel").rglob("*.csv*")):
        recording = read_recording(path)
        if recording.data.reindex(columns=needed).notna().all(axis=None):
            yield recording


def errors(imu: str, converter: str, walk: Recording, clock_ratio: float) -> tuple[float, ...]:
    wearing = Wearing(wired(imu, imu, converter), walk.data, clock_ratios={"shank": clock_ratio})
    wearing.run(SETTLING_S)
    times_s, samples = wearing.run_once_through()
    return (
        *wearing.imu_error("shank", times_s, samples),
        wearing.force_error_n(times_s, samples),
        abs(wearing.lateness_ms("shank", times_s, samples)),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    walks = list(islice(with_insoles(parser.parse_args().data), 0, None, EVERY))
    print(f"{len(walks)} walks\n")
    print("| Chips | Acceleration, g | Angular rate, deg/s | Force, N | Worst timing, ms |")
    print("|---|---|---|---|---|")
    for imu, converter in RIGS:
        ratios = np.linspace(0.96, 1.04, len(walks))
        rows = np.array([errors(imu, converter, *case) for case in zip(walks, ratios, strict=True)])
        acc_g, gyr_dps, force_n, _ = rows.mean(axis=0)
        print(
            f"| {imu}, {converter} | {acc_g:.3f} | {gyr_dps:.1f} | {force_n:.1f} | {rows[:, 3].max():.1f} |"
        )


if __name__ == "__main__":
    main()
