"""How well `jointwear import` agrees with other software and with real sensors.

python benchmarks/lab_agreement.py $JOINTWEAR_DATA [--json]
"""

import argparse
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from jointwear.evaluation.metrics import compare
from jointwear.importers.lab import import_lab
from jointwear.importers.lab.c3d import read_c3d
from jointwear.importers.lab.trial import SIDES
from jointwear.recordings import columns
from jointwear.recordings.recording import read_recording
from jointwear.signals.timing import Floats

Pair = tuple[str, Floats, Floats]  # a column's name, its reference and our value, over one leg of one trial

DIXON_STATICS = {"HC002D06": "HC002D02", "HC036A10": "HC036A01"}
# Vicon's point and component for each column. Its moments are external too, in N mm per kg.
VICON = {
    "hip_flexion_moment_nmkg": ("HipMoment", 0),
    "knee_flexion_moment_nmkg": ("KneeMoment", 0),
    "ankle_dorsiflexion_moment_nmkg": ("AnkleMoment", 0),
    "hip_adduction_moment_nmkg": ("HipMoment", 1),
    "knee_adduction_moment_nmkg": ("KneeMoment", 1),
    "hip_flexion_deg": ("HipAngles", 0),
    "knee_flexion_deg": ("KneeAngles", 0),
    "hip_adduction_deg": ("HipAngles", 1),
}


def imported(trial: Path, static: Path | None = None) -> dict[str, pd.DataFrame]:
    with tempfile.TemporaryDirectory() as out:
        import_lab([trial], Path(out), static=static)
        return {side: read_recording(Path(out, f"{trial.stem}_{side}.csv")).data for side in SIDES}


def against_vicon(data: Path) -> Iterator[Pair]:
    folder = data / "lab" / "dixon2017"
    for walk, static in DIXON_STATICS.items():
        stored = read_c3d(folder / f"{walk}.c3d").markers
        for side, ours in imported(folder / f"{walk}.c3d", folder / f"{static}.c3d").items():
            for name, (point, component) in VICON.items():
                reference = stored[side[0].upper() + point][:, component]
                if "moment" in name:
                    reference = np.where(ours["grf_vertical_bw"] > 0, reference / 1000, np.nan)
                yield name, reference, ours[name].to_numpy()


def against_grouvel(data: Path) -> Iterator[Pair]:
    """The recordings' references, and their measured sensors."""
    for trial in sorted((data / "lab" / "grouvel2023").glob("*.c3d")):
        person, _, walk = trial.stem.split("_", 2)
        for side, ours in imported(trial).items():
            path = data / "recordings" / "grouvel" / person / f"{walk}_{side}.csv.gz"
            if not path.exists():
                continue
            theirs = read_recording(path).data
            stance = theirs["grf_vertical_bw"] > 0
            for name in (*columns.REFERENCES, columns.INSOLE, *columns.imu_columns("thigh", "shank", "foot")):
                if name in theirs:
                    is_load = name.endswith(("_nmkg", "_bw", "_n"))
                    reference = theirs[name].where(stance) if is_load else theirs[name]
                    yield name, reference.to_numpy(), ours[name].to_numpy()


def summarise(pairs: Iterator[Pair]) -> pd.DataFrame:
    """Each figure is a mean over legs, where both sides have a value."""
    rows = []
    for name, reference, ours in pairs:
        both = np.isfinite(reference + ours)
        if both.any():
            errors = compare([(reference[both], ours[both])])
            rows.append((name, errors.r, errors.rmse, errors.bias))
    legs = pd.DataFrame(rows, columns=["column", "r", "rmse", "bias"]).groupby("column", sort=False)
    return legs.agg(
        legs=("r", "count"),
        r=("r", "mean"),
        lowest_r=("r", "min"),
        rmse=("rmse", "mean"),
        bias=("bias", "mean"),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder with lab/ and recordings/")
    parser.add_argument("--json", action="store_true", help="each table as one line of JSON")
    options = parser.parse_args()
    for title, pairs in (("Vicon, dixon2017", against_vicon), ("grouvel recordings", against_grouvel)):
        table = summarise(pairs(options.data))
        in_words = f"Against {title}\n{table.round(3).to_string()}\n"
        print(table.to_json(orient="index") if options.json else in_words)


if __name__ == "__main__":
    main()
