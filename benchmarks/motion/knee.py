"""The knee angle where the network has no training: drop landings in raw axes, exercises, and sitting.

python -m benchmarks.motion.knee DATA
"""

import pandas as pd
from benchmarks.motion import Run

from jointwear.estimation.run import estimate
from jointwear.evaluation.folds import person_of
from jointwear.evaluation.metrics import compare
from jointwear.evaluation.rows import inner_rows, scored_rows
from jointwear.recordings import columns
from jointwear.recordings.recording import Recording
from jointwear.simulate.strapping import Strapping
from jointwear_edge.bundle import Bundle

KNEE = "knee_flexion_deg"
_STANDING_S = 1, 7
_FAR_OUT_DEG = 20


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
            is_moving = found[columns.ACTIVITY].isin(["sit_to_stand", "stand_to_sit"])
            table = {"knee": found[KNEE], "moment": has_moment, "stray": has_moment & ~is_moving}
            parts.append(pd.DataFrame(table).assign(person=person_of(recording)))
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
        "outside a rise or sitting down": rows.stray.mean(),
    }


def exercise_rows(recording: Recording, bundle: Bundle) -> pd.DataFrame:
    found, time_s = estimate(recording, bundle), recording.data[columns.TIME]
    starts = ~(time_s.diff() < 5 / recording.rate_hz)
    rows = {
        "task": recording.meta.task,
        "error": found[KNEE] - recording.data[KNEE],
        "since gap": time_s - time_s.where(starts).ffill(),
    }
    return pd.DataFrame(rows)[scored_rows(recording.data, KNEE)]


def far_out(rows: pd.DataFrame) -> dict[str, float]:
    """A row without an angle is not out, so the share of those stands beside it."""
    is_out = rows["error"].abs() > _FAR_OUT_DEG
    return {
        "rows": len(rows),
        "without an angle, %": 100 * rows["error"].isna().mean(),
        "out": is_out.sum(),
        "out, %": 100 * is_out.mean(),
        "out, % of those with one": 100 * is_out[rows["error"].notna()].mean(),
        "out, too bent": (rows["error"] > _FAR_OUT_DEG).sum(),
        "out, within 1 s of a gap": (is_out & (rows["since gap"] < 1)).sum(),
        "median error, degrees": rows["error"].median(),
    }


def main() -> None:
    run = Run(__doc__)
    bundle = run.bundle
    if recordings := run.read("fan"):
        run.show("fan, drop landings", pd.DataFrame([landing(one, bundle) for one in recordings]))
    if recordings := run.read("phan"):
        rows = pd.concat([exercise_rows(one, bundle) for one in recordings], ignore_index=True)
        table = {task: far_out(theirs) for task, theirs in [*rows.groupby("task"), ("all", rows)]}
        run.show(f"phan, rows more than {_FAR_OUT_DEG} degrees out", pd.DataFrame(table).T)
    if recordings := run.read("hugadb"):
        rows = sitting(recordings, bundle)
        table = {person: seated(theirs) for person, theirs in [*rows.groupby("person"), ("all", rows)]}
        run.show("hugadb, sitting", pd.DataFrame(table).T)


if __name__ == "__main__":
    main()
