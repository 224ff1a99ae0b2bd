"""The knee angle where the network has no training: drop landings in raw axes, and sitting.

python -m benchmarks.motion.knee DATA
"""

import pandas as pd
from benchmarks.motion import study_reader

from jointwear.estimation.run import estimate
from jointwear.evaluation.folds import person_of
from jointwear.evaluation.metrics import compare, inner_rows, scored_rows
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
        seated = inner_rows(recording.data) & (recording.data[columns.ACTIVITY] == "sit")
        if seated.any():
            found = estimate(recording, bundle)[seated]
            has_moment = found.filter(like="_nmkg").notna().any(axis=1)
            parts.append(
                pd.DataFrame({"person": person_of(recording), "knee": found[KNEE], "moment": has_moment})
            )
    return pd.concat(parts)


def main() -> None:
    read, bundle = study_reader(__doc__), load_bundle()
    for recording in read("fan"):
        turned = [Strapping.random(seed, swapped=seed % 2 == 1).apply(recording) for seed in range(4)]
        errors = [f"{landing_rmse_deg(one, bundle):.2f}" for one in (recording, *turned)]
        print(f"{person_of(recording)}: RMSE {errors[0]} degrees; turned, biased and swapped: {errors[1:]}")
    rows = sitting(read("hugadb"), bundle)
    print(f"hugadb, {len(rows)} rows of sitting: {rows.moment.mean():.2%} with a moment,")
    print(f"{(rows.knee > 45).mean():.2%} with the knee past 45 degrees. Median knee angles:")
    print(rows.groupby("person").knee.median().to_string())


if __name__ == "__main__":
    main()
