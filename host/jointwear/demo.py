"""The main job in small: train, export, flash, replay, compare, draw."""

from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from jointwear.console import messages, progress
from jointwear.device.bench.check import Case, Limits
from jointwear.evaluation.folds import person_of
from jointwear.evaluation.rows import scored_rows
from jointwear.evaluation.scoring import read_recordings
from jointwear.pages.page import COLOURS, figure_style
from jointwear.recordings import columns
from jointwear.recordings.recording import Recording
from jointwear.simulate import write_walkers
from jointwear.training.settings import Settings
from jointwear.training.train import train_bundle
from jointwear_edge.files import atomic_path
from jointwear_firmware.errors import InputError
from jointwear_hil.targets.connection import connect

_WALKERS = 6
_SHOWN_S = 4
_PANELS = {
    "knee_flexion_deg": "Knee flexion (degrees)",
    "knee_adduction_moment_nmkg": "Knee adduction moment (Nm/kg)",
    "knee_flexion_moment_nmkg": "Knee flexion moment (Nm/kg)",
    "grf_vertical_bw": "Vertical ground force (body weights)",
}


def _hold_out(recordings: list[Recording], folder: Path) -> tuple[list[Recording], Recording]:
    """The recording with most to show, and those of everyone else."""
    shown = max(recordings, key=lambda one: [scored_rows(one.data, name).sum() for name in reversed(_PANELS)])
    others = [one for one in recordings if person_of(one) != person_of(shown)]
    if not others:
        raise InputError(f"{folder}: holds one person. The demo trains on some people and tests on another.")
    return others, shown


def _draw(recording: Recording, estimates: pd.DataFrame, title: str, path: Path) -> None:
    data = recording.data.reindex(columns=[columns.TIME, *_PANELS])
    rows = data[columns.TIME] <= data[columns.TIME].iloc[0] + _SHOWN_S
    data, estimates = data[rows], estimates.reindex(columns=data.columns)[rows]
    with figure_style(), atomic_path(path) as partial:
        figure = Figure(figsize=(9, 4.2))
        figure.suptitle(title)
        for axes, (name, label) in zip(figure.subplots(2, 2, sharex=True).flat, _PANELS.items(), strict=True):
            axes.plot(data[columns.TIME], data[name], color="#b4bbc1", linewidth=3, label="Reference")
            axes.plot(estimates[columns.TIME], estimates[name], color=COLOURS[0], label="Device")
            axes.set_title(label)
        figure.legend(handles=figure.axes[0].lines, loc="outside lower right", ncols=2)
        for axes in figure.axes[2:]:
            axes.set_xlabel("Time (s)")
        figure.savefig(partial, dpi=110, metadata={"Software": None})


def demo(out: Path, data: Path | None, steps: int) -> None:
    if data is None:
        messages.print("Making SIMULATED walkers. Their errors say nothing of real people.")
        write_walkers(out / "simulated", _WALKERS)
    folder = data or out / "simulated"
    training, shown = _hold_out(read_recordings([folder]), folder)

    messages.print(f"Training briefly on {len(training)} recordings, without {person_of(shown)}.")
    bundle = train_bundle(training, Settings(steps=steps))
    bundle.save(out / "demo.jwb")

    messages.print(f"Flashing MicroPython (the unix target), and replaying {shown.path} over serial.")
    case = Case(str(shown.path), shown, bundle)
    with connect(target="unix", progress=progress) as device:
        device.flash(bundle, "demo.jwb")
        outcome, replay = case.run(device, Limits(), paced=False)
    outcome.require_passed()
    messages.print(
        f"{outcome.samples} samples, {replay.results.size:,} integers, none differing from the host's."
    )
    for name, rmse in outcome.rmse.items():
        messages.print(f"  {name:32} RMSE {rmse:.3f}")

    who = "a simulated walker" if shown.meta.imu == "simulated" else person_of(shown)
    title = f"int8 on MicroPython: {who}, not seen in training"
    _draw(shown, case.estimates(replay.results), title, out / "demo.png")
    messages.print(f"Wrote {out / 'demo.jwb'} and {out / 'demo.png'}.")
