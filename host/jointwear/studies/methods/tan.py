"""Tan, Tippaya, Binnie, Davey, Napier, Caneiro, Kent, Smith, O'Sullivan and Campbell (2022), Sensors 22:446.

Knee flexion in each phase of walking, stairs and chair transfers, from raw IMU signals and categorical
inputs, by two masked BiLSTM layers of 128 with ReLU and dropout; from one leg's IMUs, and from both.

Departures:
- The paper synchronised on a rotated box, which recordings lack. Here the cross-correlation is between the
  knee's rate by the gyroscopes and by the reference, in each recording, within 0.3 s.
- Heel strike and toe off come from the plate where it saw them, and else from the shank's gyroscope.
  Transfers, of up to 5 s, come from the `activity` column; without it, everything counts as walking.
- Recordings do not name an affected leg, so there are 12 categorical inputs, not 14. Left legs are mirrored.
- The double-leg model gives one knee's angle, since a recording has one leg's reference.
- The paper gives no epochs or batch size. Batches hold 32. Training ends when 20 epochs have not lowered
  the error on the 10% for validation by 0.5%, and the best epoch is kept.
- If 100 epochs have fewer than 2,700 updates, all are run, with the rate of 1e-4 raised in proportion, up
  to 30 times, and annealed.
- Gradients are clipped to a norm of 1, as ReLU lets an LSTM's state grow without bound.
- A device runs 6 s late, on the gyroscope's events and with the activity that its own classifier gives.
"""

from dataclasses import replace

from jointwear.estimation.methods.trial import Trial
from jointwear.recordings import columns
from jointwear.signals.filters import shifted
from jointwear.studies import figures, signals
from jointwear.studies.learners.schedule import Schedule
from jointwear.studies.learners.sequences import SequenceLearner
from jointwear.studies.measures import categories, measure_tables
from jointwear.studies.method import Findings, Method, Model, Results
from jointwear.studies.trials import Segment, cut, imus, note_missing, with_references, with_sensors
from jointwear_edge.runtime.phases import CATEGORIES, GAITS, TRANSFERS, is_phase, with_categories

KNEE = "knee_flexion_deg"
PHASES = (*(f"{gait} {phase}" for gait in GAITS for phase in ("swing", "stance")), *TRANSFERS)
MEASURES = ("rmse", "rrmse_percent", "mae", "r", "peak_rmse", "minimum_rmse")
# The validation error is noisy: ten epochs can pass without a gain while its trend still falls.
_SCHEDULE = Schedule(1e-4, 1e-4, 2700, max_boost=30, batch=32, planned_epochs=100, patience=20)
_LEARNER = SequenceLearner("bilstm", _SCHEDULE)


def _synchronised(trial: Trial) -> Trial:
    names = [name for name in columns.imu_columns(*columns.PLACES) if name in trial.data]
    data = trial.data.copy()
    data[names] = shifted(trial.values(names), -signals.imu_lateness(trial))
    return replace(trial, data=data)


def _phases(trial: Trial, inputs: list[str]) -> list[Segment]:
    values, pieces = trial.values(inputs), []
    for span in filter(is_phase, signals.gait_spans(trial)):
        group = span.activity if span.activity in TRANSFERS else f"{span.activity} {span.phase}"
        rows = with_categories(values[span.start : span.end + 1], span, trial.is_left)
        pieces.append((span.start, span.end, group, rows))
    return cut(trial, [KNEE], pieces)


def prepare(trials: list[Trial], notes: list[str]) -> list[Model]:
    trials, outputs = with_references(trials, [KNEE], notes)
    trials, one_leg = with_sensors(trials, imus("shank", "thigh"), notes)
    trials = [_synchronised(trial) for trial in trials]
    choices = {"single-leg": (trials, one_leg)}
    both, names = with_sensors(trials, {"leg's IMUs": one_leg} | imus("other_shank", "other_thigh"), notes)
    if names == one_leg:
        notes.append("There is no double-leg model without the other leg's IMUs.")
    else:
        choices["double-leg"] = both, names
    models = [
        Model(
            name,
            [*inputs, *CATEGORIES],
            outputs,
            [one for t in chosen for one in _phases(t, inputs)],
            _LEARNER,
        )
        for name, (chosen, inputs) in choices.items()
    ]
    note_missing("phases", PHASES, (segment.group for segment in models[0].segments), notes)
    return models


def analyse(results: Results) -> Findings:
    phases = [
        name
        for name in PHASES
        if any(one.group == name and one.settled for one in results.models[0].segments)
    ]
    tables = measure_tables(results, MEASURES)
    return Findings(
        tables | {"categories": categories(tables["measures"][1])},
        {
            "A representative estimate of each phase": figures.representative(results.runs[0]),
            "Knee flexion by phase: mean and SD over people": figures.mean_curves(
                results.runs, "phase", phases
            ),
        },
    )


METHOD = Method(
    "Tan et al. (2022): knee flexion by a bidirectional LSTM",
    100,
    prepare,
    analyse,
    epochs=500,
    quick_epochs=5,
    needs_keras=True,
    only_quick_bundle="single-leg",
)
