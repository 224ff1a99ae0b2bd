"""A simulated day of wear on real MicroPython and LittleFS, checked against what its engine saw."""

import json
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from jointwear.device.logs.stored import read_pages, summary_table
from jointwear.recordings import columns
from jointwear.simulate import simulate_course
from jointwear_firmware import frame
from jointwear_firmware.log import pages
from jointwear_firmware.names import STRIDE_NAMES, counts_per_unit
from jointwear_hil.link.build import build_runtime

HERE = Path(__file__).parent
SLOTS_BYTES = 2 * 45 * 1024
# How each fault that is provoked must show in the log.
FAULTS = {"loose wire": "no_answer", "stuck bus": "stuck_bus", "frozen": "frozen", "saturated": "saturated"}


def _chip_frames(recording, place, seed):
    """As an MPU-6050 strapped on any way round gives them."""
    turn = Rotation.random(rng=seed)
    acc = turn.apply(recording.data[columns.acc_columns(place)].to_numpy(copy=True)) / columns.GRAVITY_MPS2
    gyr = turn.apply(recording.data[columns.gyr_columns(place)].to_numpy(copy=True))
    return np.rint(np.hstack([2048 * acc, 16.4 * gyr])).astype(">i2").tobytes()


def _run(micropython, bundle, plan, wearer, files, timeout_s):
    model = bundle.for_microcontroller()
    chips = {
        place: {"chip": "mpu6050", "bus": bus, "address": 0x68}
        for bus, place in enumerate(("thigh", "shank"))
    }
    plan = plan | {
        "runtime_bytes": [len(content) for content in build_runtime("armv6m").values()],
        "slots_bytes": max(SLOTS_BYTES, 2 * len(model)),
        "settings": {
            "slots": {"version": 1, "active": {"slot": 0, "name": "day", "digest": model[-32:].hex()}},
            "wiring": {"version": 1, "insole": None, **chips},
            "wearer": wearer,
        },
    }
    files = files | {
        "plan.json": json.dumps(plan).encode(),
        "model.jwb": model,
        "day_parts.py": (HERE / "day_parts.py").read_bytes(),
    }
    seen = micropython.run((HERE / "day_board.py").read_text(), files, timeout_s)
    content = (micropython.folder / "summary.jwl").read_bytes()
    found, damaged = read_pages(content, "the log")
    log = summary_table(found, "the log")
    return seen | {
        "log": log,
        "log_bytes": len(content),
        "damaged_pages": damaged,
        "repeated_pages": len(found) - len({(page.session, page.start_s, page.number) for page in found}),
        "strides_logged": int((log["record"] == "stride").sum()),
    }


def _events(duration_s, cuts, faults, random):
    """Every other cut strikes inside a flash write. Faults take turns, each in a slot of time of its own."""
    events = [[duration_s, "cut", 0]]
    for index in range(cuts):
        at_s = (index + random.uniform(0.7, 1.3)) * duration_s / (cuts + 1)
        events.append([at_s, "cut in a write" if index % 2 else "cut", int(random.integers(3))])
    provoked = []
    for index in range(faults):
        at_s, chip = (index + random.uniform(0.3, 0.7)) * duration_s / faults, int(random.integers(2))
        provoked.append((list(FAULTS)[index % len(FAULTS)], at_s, at_s + random.uniform(3, 6)))
        events += [[at_s, provoked[-1][0], chip], [provoked[-1][2], None, chip]]
    return [
        [round(at_s * 1e6), *rest] for at_s, *rest in sorted(events, key=lambda event: event[0])
    ], provoked


def _lost_s(session, rows):
    """Seconds from the end of what the log holds of a session to its cut. Its strides must be right."""
    logged = rows[rows["record"] == "stride"][list(STRIDE_NAMES)].to_numpy()
    logged = logged * [counts_per_unit(name) for name in STRIDE_NAMES]
    given = np.array([values for _, values in session["strides"]], float).reshape(-1, len(STRIDE_NAMES))
    lowest, steps = np.array(pages.STRIDE_LOWEST), np.array(pages.STRIDE_STEPS)
    given = np.where(
        given == frame.UNKNOWN, np.nan, given.clip(lowest, lowest + (pages.NO_VALUE - 1) * steps)
    )
    np.testing.assert_allclose(logged / steps, given[: len(logged)] / steps, rtol=0, atol=0.501)
    first_lost_s = min([at_s for at_s, _ in session["strides"][len(logged) :]], default=np.inf)
    logged_until_s = session["on_s"] + rows["duration_s"].sum()
    return session["off_s"] - min(logged_until_s, first_lost_s)


def _is_logged(fault, sessions, log):
    """None if a cut may have taken it."""
    kind, start_s, end_s = fault
    session = next(session for session in sessions if session["off_s"] > start_s)
    if end_s > session["off_s"] - 10:
        return None
    spans = log[(log["session"] == session["name"]) & (log["record"] == "activity")]
    during = spans[(spans["time_s"] + session["on_s"]).between(start_s - 2, end_s + 1)]
    return any(FAULTS[kind] in flags for flags in during["flags"].dropna())


def live_a_day(micropython, bundle, course, *, duration_s, cuts, faults, seed=0, timeout_s=600):
    """`course` is repeated for `duration_s`; it must begin and end with standing."""
    recording = simulate_course(seed, course)
    events, provoked = _events(duration_s, cuts, faults, np.random.default_rng(seed))
    feedback = {"version": 1, "estimate": "knee_flexion_deg", "above_counts": 4500, "pulse_ms": 100}
    wearer = {"version": 1, "side": "right", "axes": "sensor", "mass_kg": recording.meta.mass_kg}
    wearer |= {"height_m": recording.meta.height_m, "calibration": None, "feedback": feedback}
    files = {
        f"{place}.bin": _chip_frames(recording, place, seed + i) for i, place in enumerate(("thigh", "shank"))
    }
    seen = _run(micropython, bundle, {"seed": seed, "events": events}, wearer, files, timeout_s)
    log, sessions = seen["log"], seen["sessions"]
    return seen | {
        "lost_s": [_lost_s(session, log[log["session"] == session["name"]]) for session in sessions],
        "faults_logged": [_is_logged(fault, sessions, log) for fault in provoked],
    }


def log_a_week(micropython, bundle, *, days, steps_a_day=10_000, day_s=16 * 3600, change_s=30):
    """The log alone beside the runtime and two models, with the activity changing every `change_s`."""
    week = {"days": days, "day_s": day_s, "strides": steps_a_day // 2, "change_s": change_s}
    return _run(micropython, bundle, {"seed": 0, "week": week}, {"version": 1}, {}, 3600)
