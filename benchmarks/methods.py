"""Run the five published methods on the same four folds, replay their bundles, and print the docs' table.

python -m benchmarks.methods DATA OUT [--full] [--jobs N]

DATA holds recordings/grouvel. OUT keeps the studies, so a second run resumes. Without --full, epochs and
repeats are cut to what one core does in half an hour. The Pico's times need JOINTWEAR_UF2.
"""

import argparse
import time
from pathlib import Path

from jointwear.device.bench.check import check_recording
from jointwear.studies.method import OURS
from jointwear.studies.study import StudyResult, run_study
from jointwear.training.settings import Settings
from jointwear_edge.bundle import Bundle
from jointwear_edge.runtime.loader import load_engine
from jointwear_hil.targets.connection import connect

CUTS = {
    "youn": {},
    "mccabe": {"repeats": 1, "epochs": 60},
    "stetter": {"epochs": 15},
    "tan": {"epochs": 2},
    "altai": {"epochs": 4},
}
OUR_STEPS = 600
REPLAYED = Path("P03", "FastGait_01_left.csv.gz")


def latency(path: Path, recording: Path) -> str:
    """After `hil` has passed: a sample's time by the Pico's clock, or a stride's by this processor's."""
    bundle = Bundle.load(path)
    is_small = bundle.typed_manifest.target == "pico"
    for target in ("unix", "pico") if is_small else ("edge",):
        with connect(None, target) as device:
            outcome = check_recording(device, recording, bundle)
            outcome.require_passed()
    if is_small:
        return f"{(outcome.step_us_max or 0) / 1000:.2f} ms"
    engine = load_engine(bundle.container(), None)
    start_s = time.process_time()
    engine.network_step()
    return f"{1000 * (time.process_time() - start_s):.0f} ms"


def rows(method: str, study: StudyResult, recording: Path) -> list[list[str]]:
    comparison = study.tables["comparison"]
    errors = comparison[~comparison["output"].str.contains("symmetry")].pivot_table(
        "rmse", "model", "output", sort=False
    )
    sizes, costs = (study.tables[name].set_index("model") for name in ("models", "device"))
    found = []
    for model, rmse in errors.iterrows():
        row = [method, model, ", ".join(f"{value:.2f}" if value > 1 else f"{value:.3f}" for value in rmse)]
        row.append("" if model == OURS else f"{sizes.loc[model, 'parameters']:,}")
        if model in study.bundles:
            size, cost = sizes.loc[model], costs.loc[[model]]
            row += [f"{size['tflite_bytes']:,}", latency(study.bundles[model], recording)]
            row += [
                f"{size['target']}, {size['activation_bits']}-bit",
                f"{cost['device form costs (%)'].mean():+.0f}%",
            ]
            row.append(f"{cost['quantisation costs (%)'].max():+.1f}%")
        found.append(row)
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("out", type=Path)
    parser.add_argument("--full", action="store_true", help="the papers' epochs and repeats")
    parser.add_argument("--jobs", type=int)
    arguments = parser.parse_args()
    source = arguments.data / "recordings" / "grouvel"
    table = []
    for method, cuts in CUTS.items():
        effort = {"our_steps": Settings().steps} if arguments.full else cuts | {"our_steps": OUR_STEPS}
        study = run_study(
            method,
            [source],
            arguments.out / method,
            folds=4,
            jobs=arguments.jobs,
            quick=False,
            scheduler=None,
            **effort,
        )
        table += rows(method, study, source / REPLAYED)
    header = [
        "Method",
        "Model",
        "RMSE",
        "Parameters",
        "Bytes",
        "Latency",
        "Target",
        "Device form",
        "Quantised",
    ]
    for row in [header, ["---"] * len(header), *table]:
        print(f"| {' | '.join(row + [''] * (len(header) - len(row)))} |")


if __name__ == "__main__":
    main()
