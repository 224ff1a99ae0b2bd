"""The knee angle where the network has no training: drop landings in raw axes, and sitting.

python -m benchmarks.motion.knee DATA
"""

import pandas as pd
from benchmarks.motion import Run

from jointwear.estimation.run import estimate
from jointwear.evaluation.folds import person_of
from jointwear.evaluation.metrics import compare
from jointwear.evaluation.rows import inner_rows, scored_rows
from jointwear.models import load_bundle
from jointwear.recordings import columns
from jointwear.recordings.recording import Recording
from jointwear.simulate.strapping import Strapping
from jointwear_edge.bundle import Bundle

KNEE = "knee_flexion_deg"
_STANDING_S = 1, 7


def landing_rmse_deg(recording: Recording, bundle: Bundle) -> float:
    """As change from the standing that opens the recording."""
    data = recording.data
    standing = (data[columns.TIME] - data[columns.TIME].iloc[0]).between(*_STANDING_S)
    reference, found = (
        (angle - angle[standing].mean())[scored_rows(data, KNEE)]
        for angle in (data[KNEE], estimate(recording, bundle)[KNEE])
    )
    return compare([(reference, found)]).rmse


def sitting(recordings: list[Recording], bundle: Bundle) -> pd.DataFrame:
    parts = []
    for recording in recordings:
        is_seated = inner_rows(recording.data) & (recording.data[columns.ACTIVITY] == "sit")
        if is_seated.any():
            found = estimate(recording, bundle)[is_seated]
            has_moment = found.filter(like="_nmkg").notna().any(axis=1)
            parts.append(
                pd.DataFrame({"person": person_of(recording), "knee": found[KNEE], "moment": has_moment})
            )
    return pd.concat(parts)


def landing(recording: Recording, bundle: Bundle) -> dict[str, object]:
    row = {"person": person_of(recording), "RMSE, degrees": landing_rmse_deg(recording, bundle)}
    for seed, label in enumerate(("turned", "swapped") * 2):
        strapping = Strapping.random(seed, swapped=label == "swapped")
        row[f"{label} {seed}"] = landing_rmse_deg(strapping.apply(recording), bundle)
    return row


def seated(rows: pd.DataFrame) -> dict[str, float]:
    return {
        "rows": len(rows),
        "median knee, degrees": rows.knee.median(),
        "past 45 degrees": (rows.knee > 45).mean(),
        "with a moment": rows.moment.mean(),
    }


def main() -> None:
    run, bundle = Run(__doc__), load_bundle()
    if recordings := run.read("fan"):
        run.show("fan, drop landings", pd.DataFrame([landing(one, bundle) for one in recordings]))
    if recordings := run.read("hugadb"):
        rows = sitting(recordings, bundle)
        table = {person: seated(theirs) for person, theirs in [*rows.groupby("person"), ("all", rows)]}
        run.show("hugadb, sitting", pd.DataFrame(table).T)


if __name__ == "__main__":
    main()
