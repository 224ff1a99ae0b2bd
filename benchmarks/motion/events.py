"""Heel strike and toe off against the force plates, from the insole and from the shank alone.

python -m benchmarks.motion.events DATA
"""

import numpy as np
import pandas as pd
from benchmarks.motion import Run

from jointwear.estimation.run import estimate
from jointwear.evaluation.scoring import without_insole
from jointwear.recordings import columns
from jointwear.recordings.recording import Recording
from jointwear_edge.bundle import Bundle

_CONTACT_N = 20
_FOUND_WITHIN_MS = 100


def plate_force_n(recording: Recording) -> pd.Series:
    """In `tan` the insole column holds the plate."""
    if "grf_vertical_bw" in recording.data:
        return recording.data["grf_vertical_bw"] * recording.meta.mass_kg * columns.GRAVITY_MPS2
    return recording.data[columns.INSOLE]


def contacts(recording: Recording, found: pd.DataFrame) -> list[dict[str, float]]:
    """For each whole contact, the nearest events' errors, and how many more events fell within it."""
    force_n, times_ms = plate_force_n(recording), 1000 * recording.data[columns.TIME]
    loaded, free = force_n > _CONTACT_N, force_n <= _CONTACT_N
    strikes_ms, offs_ms = (
        times_ms[loaded & free.shift(fill_value=False)],
        times_ms[free & loaded.shift(fill_value=False)],
    )
    events_ms = {name: times_ms[found["event"] == name].to_numpy() for name in ("heel_strike", "toe_off")}
    rows = []
    for strike_ms in strikes_ms[strikes_ms < offs_ms.max()]:
        true_ms = {"heel_strike": strike_ms, "toe_off": offs_ms[offs_ms > strike_ms].iloc[0]}
        row = {name: min(events_ms[name] - at_ms, key=abs, default=np.inf) for name, at_ms in true_ms.items()}
        inside = times_ms.between(strike_ms + _FOUND_WITHIN_MS, true_ms["toe_off"] - _FOUND_WITHIN_MS)
        rows.append(row | {"extra": found["event"][inside].notna().sum()})
    return rows


def timing(recordings: list[Recording], bundle: Bundle, *, insole: bool) -> dict[str, float]:
    rows = []
    for recording in recordings:
        if columns.INSOLE in recording.data or not insole:
            rows += contacts(recording, estimate(recording if insole else without_insole(recording), bundle))
    table = pd.DataFrame(rows)
    errors_ms = table[["heel_strike", "toe_off"]].abs()
    return {
        "contacts": len(table),
        "found": (errors_ms <= _FOUND_WITHIN_MS).all(axis=1).sum(),
        "extra events": table["extra"].sum(),
        **errors_ms.median().add_suffix(", median |error| ms"),
    }


def main() -> None:
    run = Run(__doc__)
    bundle = run.bundle
    table = {}
    for study in ("grouvel", "tan"):
        if recordings := [one for one in run.read(study) if study == "tan" or "grf_vertical_bw" in one.data]:
            table[f"{study}, insole"] = timing(recordings, bundle, insole=True)
            table[f"{study}, shank"] = timing(recordings, bundle, insole=False)
    run.show("Events against the force plates", pd.DataFrame(table).T.round())


if __name__ == "__main__":
    main()
