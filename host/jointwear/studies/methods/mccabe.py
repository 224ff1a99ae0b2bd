"""McCabe, Van Citters and Chapman (2023), Bioengineering 10:784.

Sagittal and frontal hip angles and moments, sample by sample, from two IMUs with their orientations,
insole force and duration: 10 Hz filters at 128 Hz, clocks aligned on the first heel strike, and two
tanh layers of 5, from Nguyen-Widrow weights by Levenberg-Marquardt.

Departures:
- The paper studied stair ascent. This takes every stride in the recordings, grouped by activity.
- Orientation comes from VQF, as recordings lack the sensors' own. Without a magnetometer its heading
  would be arbitrary, so only the tilt is kept.
- The paper does not define "activity duration"; here it is the stride's. Nor does it give the
  filters' order; here it is 4, without phase.
- Recordings have no heel marker, so the plate's heel strike stands for the reference's, or else the
  insole's. The shank is not turned by a goniometer's reading, being in segment axes already.
- Training takes every fourth sample, which loses nothing below 16 Hz. The validation stop uses 15% of
  the training strides, never the person tested.
- R2 is given both as r squared and as the coefficient of determination.
- Model `causal`, the one deployed, filters forward twice (47 ms late), takes the last stride's duration
  and does not align clocks. A host works out the orientations for it.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy import signal, stats

from jointwear.estimation.methods.orientation import orientation_columns, with_orientations
from jointwear.estimation.methods.trial import SWING_RATE, Trial
from jointwear.recordings import columns
from jointwear.signals.contacts import CONTACT_N, contacts
from jointwear.signals.filters import causal_delay, causal_lowpass, lowpass, shifted
from jointwear.signals.timing import Floats
from jointwear.studies import figures, signals
from jointwear.studies.learners.dense import DURATION, TanhLearner
from jointwear.studies.measures import measure_tables
from jointwear.studies.method import Findings, Method, Model, Results, Run
from jointwear.studies.trials import Segment, cut, imus, note_missing, with_references, with_sensors
from jointwear_edge.runtime.phases import SWING_DPS
from jointwear_firmware.engines.dense import LONGEST_STRIDE_MS, SHORTEST_STRIDE_MS
from jointwear_firmware.names import ACTIVITIES

OUTPUTS = ("hip_flexion_deg", "hip_flexion_moment_nmkg", "hip_adduction_deg", "hip_adduction_moment_nmkg")
PLACES = ("shank", "thigh")
TESTED_PERCENT = (0, 30, 60, 80)
CUTOFF_HZ = 10
_GAIT_CUTOFF_HZ = 2.3


def gyroscope_strikes(rate_dps: Floats, rate_hz: float) -> list[int]:
    """The paper's own rule: after each swing, the first minimum of the shank's smoothed angular rate."""
    smooth = np.nan_to_num(lowpass(rate_dps, rate_hz, _GAIT_CUTOFF_HZ))
    minima = signal.argrelmin(smooth)[0]
    following = np.searchsorted(minima, signal.find_peaks(smooth, height=SWING_DPS)[0])
    return minima[np.unique(following[following < len(minima)])].tolist()


def _insole_strikes(force_n: Floats, rate_hz: float) -> list[int]:
    # A last row of zero ends the last stance, whose start is all that matters here.
    return [first for first, _ in contacts(np.r_[force_n, 0], CONTACT_N, rate_hz)]


def lateness(strikes: list[int], reference: list[int], rate_hz: float) -> int:
    """Rows by which a sensor sees the reference's first heel strike late; 0 if it does not see it."""
    differences = (min((strike - one for strike in strikes), key=abs, default=np.inf) for one in reference)
    return next((int(rows) for rows in differences if abs(rows) < SHORTEST_STRIDE_MS / 1000 * rate_hz), 0)


def _strides(trial: Trial, recorded: list[str], outputs: list[str]) -> Iterator[list[Segment]]:
    """The trial's strides in the paper's form, then in the causal one."""
    rate_hz, values = trial.rate_hz, trial.values(recorded)
    is_insole = np.array([name == columns.INSOLE for name in recorded])
    is_motion = np.array([name.endswith(("_mps2", "_dps")) for name in recorded]) | is_insole
    is_orientation = np.array([name.endswith("_quat") for name in recorded])
    smooth = np.where(is_orientation, values, lowpass(values, rate_hz, CUTOFF_HZ))

    if is_insole.any():
        strikes = _insole_strikes(smooth[:, is_insole][:, 0], rate_hz)
    else:
        strikes = [span.end for span in trial.shank_spans() if span.phase == "swing"]
    reference = [first for first, _ in signals.plate_contacts(trial)] or strikes
    insole_late = lateness(strikes, reference, rate_hz)
    imu_late = lateness(gyroscope_strikes(trial.column(SWING_RATE), rate_hz), reference, rate_hz)
    aligned = np.where(is_insole, shifted(smooth, -insole_late), shifted(smooth, -imu_late))
    forward = np.where(is_motion, causal_lowpass(values, rate_hz, CUTOFF_HZ), values)
    delayed = shifted(forward, -causal_delay(rate_hz, CUTOFF_HZ))

    activities = trial.activity_indices()
    strides = [
        (first - insole_late, end - insole_late)
        for first, end in pairwise(strikes)
        if SHORTEST_STRIDE_MS <= 1000 * (end - first) / rate_hz <= LONGEST_STRIDE_MS and first >= insole_late
    ]
    durations_s = [(end - first) / rate_hz for first, end in strides]
    # A first stride has none before it, and takes its own duration in training.
    for inputs, known_s in ((aligned, durations_s), (delayed, durations_s[:1] + durations_s)):
        pieces = [
            (
                first,
                end,
                ACTIVITIES[max(activities[first], 0)],
                np.insert(inputs[first : end + 1], len(recorded), one, 1),
            )
            for (first, end), one in zip(strides, known_s, strict=False)
        ]
        yield cut(trial, outputs, pieces)


def prepare(trials: list[Trial], notes: list[str]) -> list[Model]:
    trials, outputs = with_references(trials, OUTPUTS, notes)
    sensors = imus(*PLACES) | {"insole": [columns.INSOLE]}
    sensors |= {f"{place} magnetometer": columns.mag_columns(place) for place in PLACES}
    trials, recorded = with_sensors(trials, sensors, notes)
    inputs = recorded + [name for place in PLACES for name in orientation_columns(place, recorded)]
    forms = [list(_strides(with_orientations(trial, PLACES), inputs, outputs)) for trial in trials]
    paper, causal = (
        [segment for strides in form for segment in strides] for form in zip(*forms, strict=True)
    )
    note_missing("activities", ["stairs_up"], (segment.group for segment in paper), notes)
    learner = TanhLearner((5, 5), CUTOFF_HZ, thinning=4)
    return [
        Model("paper", [*inputs, DURATION], outputs, paper, learner, deployed=False),
        Model("causal", [*inputs, DURATION], outputs, causal, learner),
    ]


def paired_tests(run: Run) -> pd.DataFrame:
    """Paired t tests over people, of mean reference against mean estimate at points of the stride."""
    rows = []
    for output in run.outputs:
        reference, estimate = figures.person_curves(run, output)
        for percent in TESTED_PERCENT:
            pair = pd.DataFrame({"reference": reference[percent], "estimate": estimate[percent]}).dropna()
            t, p = stats.ttest_rel(pair["estimate"], pair["reference"]) if len(pair) > 1 else (np.nan, np.nan)
            where = {"model": run.model, "output": output, "stride_percent": percent, "people": len(pair)}
            rows.append(where | dict(pair.mean()) | dict(pair.std().add_suffix("_sd")) | {"t": t, "p": p})
    return pd.DataFrame(rows)


def analyse(results: Results) -> Findings:
    tables = measure_tables(results, ("rrmse_percent", "r_squared", "r2", "rmse"))
    tables["paired_tests"] = (
        "Paired t tests at 0, 30, 60 and 80% of the stride",
        paired_tests(results.runs[0]),
    )
    people = tables["people"][1]
    violins = figures.violins(people[people["model"] == "paper"], ("r_squared", "rrmse_percent"))
    curves = figures.mean_curves(results.runs, "stride")
    captions = "Hip angles and moments: mean and SD over people", "The paper's model, person by person"
    return Findings(tables, dict(zip(captions, (curves, violins), strict=True)))


METHOD = Method(
    "McCabe et al. (2023): hip angles and moments from two IMUs and an insole",
    128,
    prepare,
    analyse,
    epochs=1000,
    quick_epochs=20,
    repeats=10,
)
