"""Mounting and heel strikes in slow and stiff gait, and false heel strikes at rest.

python -m benchmarks.motion.patients DATA

"Detector" is the mounting and the events with the activity unknown. "Pipeline" has the classifier's veto too.
The reference heel strikes are model-labelled, from a foot's gyroscope: good for counts, not for timing.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from benchmarks.motion import Run
from scipy.ndimage import minimum_filter1d
from scipy.spatial.transform import Rotation

from jointwear.estimation.calibration import calibrated_wearer, mounted
from jointwear.estimation.run import estimate
from jointwear.estimation.samples import device_input
from jointwear.evaluation.folds import person_of
from jointwear.recordings import columns
from jointwear.recordings.recording import Recording
from jointwear.signals.timing import Floats
from jointwear.simulate import simulate_walk
from jointwear.simulate.altered import Walk, altered
from jointwear.simulate.gaits import Gait as AlteredGait
from jointwear.simulate.strapping import Strapping, after_standing
from jointwear_edge.bundle import Bundle
from jointwear_firmware import frame
from jointwear_firmware.stages.gait import Gait
from jointwear_firmware.stages.mounting import Mounting

_TUNED_ON = ("pp03", "pp05", "pp09")
_SAME_STEP_S = 0.3
_RESTS = ("stand", "sit")
_CLEAR_OF_MOVEMENT_S = 1
_IMUS = columns.imu_columns("thigh", "shank")
_PEOPLE = range(11, 15)
# Shares of the usual cadence and step length.
_SLOWINGS = [(0.6, 0.5), (0.8, 0.3), (0.4, 0.4), (0.3, 0.4), (0.8, 0.2)]


def detected(recording: Recording, bundle: Bundle) -> tuple[Floats, Floats]:
    """The detector's heel strikes in seconds, and each sample in segment axes; NaN while uncalibrated."""
    wearer = calibrated_wearer(recording.meta, lambda: [recording.data], bundle.spec, None)
    gait, rows = Gait(bundle.spec, wearer), []
    filled: Any
    for filled in mounted(device_input(recording, bundle)[1].tolist(), Mounting(bundle.spec, wearer)):
        filled[frame.ACTIVITY], filled[frame.EVENTS] = -1, 0
        filled[frame.FLAGS] |= frame.INSOLE_MISSING
        gait.step(filled)
        rows.append([filled[frame.EVENTS], filled[frame.FLAGS], *filled[frame.BODY : frame.LOAD]])
    table, spec = np.array(rows), bundle.stream_spec()
    strikes = np.flatnonzero(table[:, 0] & frame.HEEL_STRIKE) - spec.delay_samples
    body = np.where(table[:, 1:2] & frame.UNCALIBRATED, np.nan, table[:, 2:])
    return recording.data[columns.TIME].iloc[0] + strikes / spec.rate_hz, body


def strikes_s(recording: Recording, bundle: Bundle) -> dict[str, Floats]:
    found = estimate(recording, bundle)
    through_pipeline_s = found[columns.TIME][found["event"] == "heel_strike"].to_numpy()
    return {"detector": detected(recording, bundle)[0], "pipeline": through_pipeline_s}


def matched(true_s: Floats, found_s: Floats) -> int:
    return int((np.abs(true_s[:, None] - found_s) < _SAME_STEP_S).any(axis=1).sum())


def counts(recording: Recording, bundle: Bundle) -> dict[str, int]:
    labels = pd.read_csv(recording.path, comment="#", usecols=[columns.TIME, "ref_event"])
    true_s = labels[columns.TIME][labels["ref_event"] == "heel_strike"].to_numpy()
    row = {"heel strikes": len(true_s)}
    for name, found_s in strikes_s(recording, bundle).items():
        row[f"{name} found"] = matched(true_s, found_s)
        row[f"{name} extra"] = len(found_s) - row[f"{name} found"]
    return row


def mounting_errors_deg(body: Floats, aligned: Floats) -> dict[str, float]:
    """The angle between each segment's axes as found and the true ones; NaN if never found."""
    known = ~np.isnan(body[:, 0])
    errors = {"thigh": np.nan, "shank": np.nan}
    for place, at in (("thigh", frame.THIGH), ("shank", frame.SHANK)) if known.any() else ():
        vectors = (values[known, at : at + frame.SHANK].reshape(-1, 3) for values in (body, aligned))
        errors[place] = np.degrees(Rotation.align_vectors(*vectors)[0].magnitude())
    return errors


def braces(recordings: list[Recording], bundle: Bundle) -> pd.DataFrame:
    by_name = {one.path.name: one for one in recordings if one.path}
    table = {}
    for name, aligned in by_name.items():
        if "_aligned" in name:
            strapped = by_name[name.replace("_aligned", "")]
            errors = mounting_errors_deg(detected(strapped, bundle)[1], detected(aligned, bundle)[1])
            table[strapped.meta.side] = errors | counts(strapped, bundle)
    return pd.DataFrame(table).T


def at_rest(recording: Recording, bundle: Bundle) -> dict[str, float]:
    time_s = recording.data[columns.TIME].to_numpy()
    reach = 2 * round(_CLEAR_OF_MOVEMENT_S * recording.rate_hz) + 1
    rests = minimum_filter1d(recording.data[columns.ACTIVITY].isin(_RESTS).to_numpy(), reach)
    row = {"minutes": rests.sum() / recording.rate_hz / 60}
    for name, found_s in strikes_s(recording, bundle).items() if rests.any() else ():
        row[name] = rests[np.searchsorted(time_s[:-1], found_s)].sum()
    return row


def slowed(person: int, gait: AlteredGait, bundle: Bundle) -> dict[str, float]:
    """Standing, then about 16 strides, with the sensors strapped on at random."""
    usual = simulate_walk(person, duration_s=18)
    given = (usual.data[names].to_numpy() for names in (_IMUS, columns.VERTICAL, list(columns.REFERENCES)))
    imu, load_bw, references = given
    walk = Walk.of(imu, load_bw, references, usual.meta.height_m or np.nan, usual.rate_hz)
    assert walk
    walk = altered(walk, gait)
    time_s = np.arange(len(walk.imu)) * walk.step_s
    data = pd.DataFrame(walk.imu, columns=_IMUS).assign(time_s=time_s)
    aligned = after_standing(replace(usual, data=data), 3)
    found_s, body = detected(Strapping.random(person).apply(aligned), bundle)
    true_s = time_s[1:][np.diff((walk.load_bw > 0.025).astype(int)) > 0]
    true_s = true_s[(true_s > 0.5) & (true_s < time_s[-1] - 0.5)]
    error_deg = max(mounting_errors_deg(body, detected(aligned, bundle)[1]).values())
    return {
        "stride, s": np.diff(true_s).mean(),
        "swing, deg/s": np.quantile(data["shank_gyr_z_dps"], 0.98),
        "calibrated": error_deg < 20,
        "mounting error, degrees": error_deg,
        # The gap after standing is not in the samples.
        "found": matched(true_s, found_s + 0.1) / len(true_s),
    }


def slow_gaits(bundle: Bundle) -> pd.DataFrame:
    table = {}
    for cadence, step in _SLOWINGS:
        for knee, knee_range in (("bending", step), ("locked", 0.03)):
            gait = AlteredGait(cadence=cadence, step_length=step, knee_range=knee_range)
            rows = pd.DataFrame([slowed(person, gait, bundle) for person in _PEOPLE])
            table[f"cadence {cadence}, step {step}, {knee}"] = rows.mean()
    return pd.DataFrame(table).T


def main() -> None:
    run = Run(__doc__)
    if recordings := run.read("ensink"):
        table = {
            f"{person_of(one)} {one.meta.side}": counts(one, run.bundle)
            | {"tuned on": person_of(one).endswith(_TUNED_ON)}
            for one in recordings
        }
        run.show("ensink, after stroke", pd.DataFrame(table).T)
    if recordings := run.read("marpino"):
        run.show("marpino, braces: mounting errors in degrees", braces(recordings, run.bundle))
    if recordings := run.read("hugadb"):
        totals = pd.DataFrame([at_rest(one, run.bundle) for one in recordings]).sum()
        run.show("hugadb, heel strikes in standing and sitting", totals.to_frame("all").T)
    if run.wants("simulated"):
        run.show("Simulated slow gaits, mean over people", slow_gaits(run.bundle))


if __name__ == "__main__":
    main()
