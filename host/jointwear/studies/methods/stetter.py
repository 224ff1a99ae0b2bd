"""Stetter, Krafft, Ringhof, Stein and Sell (2020), Front. Bioeng. Biotechnol. 8:9.

Knee flexion and adduction moments in stance, sample by sample, from thigh and shank IMUs: a 15 Hz
zero-phase filter, stance in 100 steps, and a 100-20 tanh network trained by Levenberg-Marquardt.

Departures:
- The validation stop uses 15% of the training stances. The paper names six failed epochs but no split.
- Each step of Levenberg-Marquardt is solved by up to 30 conjugate-gradient iterations: forming the
  normal equations for 3,362 weights takes seconds an epoch.
- Without a force plate, stance comes from the insole, or else the shank's gyroscope.
- Tasks are told from the `activity` column and the words turn, cut and fast in `task`.
- Impulse is the area between the curve and zero, which the paper's sizes suggest but it does not say.
- On a device the filter runs forward twice, so estimates are 30 ms late.
"""

from jointwear.estimation.methods.trial import Trial
from jointwear.signals.filters import lowpass
from jointwear.studies import figures, signals
from jointwear.studies.learners.dense import TanhLearner
from jointwear.studies.measures import measure_tables
from jointwear.studies.method import Findings, Method, Model, Results
from jointwear.studies.trials import Segment, cut, imus, note_missing, with_references, with_sensors
from jointwear_firmware.names import ACTIVITIES

OUTPUTS = ("knee_flexion_moment_nmkg", "knee_adduction_moment_nmkg")
TASKS = ("walking straight", "walking turn", "moderate running", "fast running", "running turn", "cutting")
MEASURES = ("r", "rmse", "rrmse_percent", "peak_difference_percent", "impulse_difference_percent")
CUTOFF_HZ = 15
STANCE_POINTS = 100


def task_of(text: str, activity: str | None) -> str:
    text = text.lower()
    activity = activity or ("run" if "run" in text or "jog" in text else "walk")
    if "cut" in text:
        return "cutting"
    if activity == "walk":
        return "walking turn" if "turn" in text else "walking straight"
    if activity == "run":
        return "running turn" if "turn" in text else "fast running" if "fast" in text else "moderate running"
    return activity


def _stances(trial: Trial, inputs: list[str], outputs: list[str]) -> list[Segment]:
    filtered = lowpass(trial.values(inputs), trial.rate_hz, CUTOFF_HZ)
    stances = signals.force_contacts(trial) or [
        (span.start, span.end) for span in trial.shank_spans() if span.phase == "stance"
    ]
    activities, pieces = trial.activity_indices(), []
    for first, last in stances:
        task = task_of(
            trial.meta.task or "", ACTIVITIES[activities[first]] if activities[first] >= 0 else None
        )
        pieces.append((first, last, task, filtered[first : last + 1]))
    return cut(trial, outputs, pieces, STANCE_POINTS)


def prepare(trials: list[Trial], notes: list[str]) -> list[Model]:
    trials, outputs = with_references(trials, OUTPUTS, notes)
    trials, inputs = with_sensors(trials, imus("shank", "thigh"), notes)
    segments = [segment for trial in trials for segment in _stances(trial, inputs, outputs)]
    note_missing("tasks", TASKS, (segment.group for segment in segments), notes)
    combined = TanhLearner((100, 20), CUTOFF_HZ, stance_only=True)
    independent = TanhLearner((100, 20), CUTOFF_HZ, independent=True)
    return [
        Model("combined", inputs, outputs, segments, combined),
        Model("independent", inputs, outputs, segments, independent, deployed=False),
    ]


def analyse(results: Results) -> Findings:
    tasks = list(dict.fromkeys(segment.group for segment in results.models[0].segments if segment.settled))
    curves = figures.mean_curves(results.runs, "stance", tasks)
    return Findings(
        measure_tables(results, MEASURES), {"Moments in stance, by task: mean and SD over people": curves}
    )


METHOD = Method(
    "Stetter et al. (2020): knee moments from two IMUs", 100, prepare, analyse, epochs=1000, quick_epochs=8
)
