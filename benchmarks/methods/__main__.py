"""Train the five published methods and our model to the end, on the same people, and print one table.

python -m benchmarks.methods DATA VIRTUAL OUT [--jobs N] [--only METHOD...]

DATA holds recordings/grouvel, and VIRTUAL is what benchmarks.model.virtual wrote. This takes hours. OUT keeps
every finished fold, so the same command resumes. It also gets each study's page, the table for all outputs
(methods.csv) and the learning curves (learning.png). The Pico's times need JOINTWEAR_UF2.
"""

import argparse
from pathlib import Path

import pandas as pd
from benchmarks.methods import ranking
from benchmarks.methods.curves import draw, our_curve
from benchmarks.methods.device import worn
from benchmarks.methods.people import FOLDS, PEOPLE, shared, written
from benchmarks.model.common import print_table

from jointwear.jobs import workers
from jointwear.pages.spreadsheet import write_table
from jointwear.recordings import columns
from jointwear.recordings.recording import write_recording
from jointwear.simulate import simulate_walk
from jointwear.simulate.strapping import with_every_imu_turned
from jointwear.studies.learning import by_model
from jointwear.studies.method import OURS
from jointwear.studies.study import StudyResult, run_study
from jointwear.training.settings import Settings
from jointwear_edge.bundle import Bundle

# The outputs that are printed, with the quickest method first.
PRINTED = {
    "youn": ("knee_flexion_moment_peak_nmkg", "knee_adduction_moment_peak_nmkg"),
    "mccabe": ("hip_flexion_deg", "hip_adduction_moment_nmkg"),
    "stetter": ("knee_flexion_moment_nmkg", "knee_adduction_moment_nmkg"),
    "tan": (columns.KNEE,),
    "altai": ("knee_flexion_moment_nmkg",),
}
REPLAYED = Path("recordings", "grouvel", "P03", "SlowGait_01_left.csv.gz")
_WORN_S = 60
_COUNTS = ("strides", "steps", "mismatches", "faults")
_ON_DEVICE = ["Bundle", "Device form, %", "Quantising, %", "Coverage, %", *map(str.capitalize, _COUNTS)]


def _range(values: pd.Series, pattern: str) -> str:
    return " to ".join(dict.fromkeys(map(pattern.format, (values.min(), values.max()))))


def on_devices(method: str, study: StudyResult, walk: Path) -> list[list[str]]:
    """For each bundle, what it costs over the outputs, and what a device that wore it has logged."""
    rows = []
    for model, costs in study.tables["device"].groupby("model", sort=False):
        found = worn(Bundle.load(study.bundles[str(model)]), walk, _WORN_S)
        changes = [_range(costs[f"{step} costs (%)"], "{:+z.0f}") for step in ("device form", "quantisation")]
        coverage = f"{100 * costs['coverage'].min():.0f}"
        rows.append([f"`{method}` {model}", *changes, coverage, *(str(found[key]) for key in _COUNTS)])
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    for name in ("data", "virtual", "out"):
        parser.add_argument(name, type=Path)
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--only", nargs="+", choices=PRINTED, default=list(PRINTED))
    trial = parser.add_argument_group("for a trial, which ranks nothing")
    trial.add_argument("--people", type=int, default=PEOPLE, help="of each study")
    trial.add_argument("--epochs", type=int)
    trial.add_argument("--repeats", type=int)
    trial.add_argument("--our-steps", type=int, default=Settings().steps)
    given = parser.parse_args()
    out = given.out
    effort = {"folds": FOLDS, "jobs": given.jobs, "epochs": given.epochs, "repeats": given.repeats}
    sources = written(shared(given.data, given.virtual, given.people), out / "recordings")
    walk = out / "worn.csv"  # a left leg with every IMU strapped on anyhow, which stands and then walks
    simulated = simulate_walk(99, side="left", stand_s=3, duration_s=2 * _WORN_S)
    write_recording(with_every_imu_turned(simulated), walk)
    tables, rows, devices, trainings, curves = [], [], [], [], []
    for method in given.only:
        study = run_study(method, sources, out / method, our_steps=given.our_steps, **effort)
        tables.append(table := ranking.rows_of(method, study, given.data / REPLAYED))
        rows += [row for name in PRINTED[method] for row in ranking.printed(table[table["output"] == name])]
        devices += on_devices(method, study, walk)
        trainings += [[method, *row] for row in by_model(study.tables["training"]).astype(str).to_numpy()]
        if len(learning := study.tables["learning"]):
            curves.append(learning.assign(model=f"{method}\n" + learning["model"]))
    write_table(pd.concat(tables).round(4), out / "methods.csv")
    print_table("RMSE by activity, and slope and r of following in real walking", ranking.HEADINGS, rows)
    print_table("Changes of RMSE on a device; from power-on to a pulled log", _ON_DEVICE, devices)
    print_table(
        "Training", ["Method", "Model", "Networks", "Ended", "Fewest epochs", "Most", "Why"], trainings
    )

    with workers(given.jobs, None):
        own = our_curve(sources, given.our_steps, out / OURS)
    print_table("Our model's error by steps", list(map(str, own.index)), [[f"{one:.3f}" for one in own]])
    draw(curves, own, out / "learning.png")


if __name__ == "__main__":
    main()
