"""A two-link leg doing exercises, and a way to drive firmware stages without a network."""

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d

from jointwear.estimation.samples import sampler_for
from jointwear.recordings import columns
from jointwear.recordings.recording import Meta, Recording
from jointwear_firmware import frame

SPEC = {"rate_hz": 100, "delay_samples": 5, "needs": 0}
_LENGTH_M = 0.43


def stand(seconds):
    return [(seconds, 0, 0)]


def squats(count, thigh_deg=75, shank_deg=-30, seconds=1.2):
    return [(seconds, thigh_deg, shank_deg), (seconds, 0, 0)] * count


def sit(seconds):
    return [(1, 50, -25), (0.7, 88, -4), (seconds, 88, -4), (0.7, 55, -25), (1, 0, 0)]


def jumps(count):
    return [
        (0.6, 45, -28),
        (0.25, 5, 0),
        (0.35, 20, -5, 0.15),
        (0.2, 62, -36),
        (0.9, 0, 0),
        *stand(1.5),
    ] * count


def exercise(poses, rate_hz=100, roll_deg=0):
    """Each pose is (seconds to reach it, thigh angle, shank angle[, height of a hop on the way in m]).

    Angles are forward swing from upright. `roll_deg` lays the whole person on one side.
    """
    angles, heights, last = [], [], np.zeros(2)
    for seconds, thigh_deg, shank_deg, *hop_m in poses:
        phase = np.arange(round(seconds * rate_hz)) / (seconds * rate_hz)
        target = np.radians([thigh_deg, shank_deg])
        angles.append(last + np.outer(1 - np.cos(np.pi * phase), target - last) / 2)
        heights.append(sum(hop_m) * 4 * phase * (1 - phase))
        last = target
    thigh, shank = gaussian_filter1d(np.vstack(angles), 0.015 * rate_hz, axis=0).T
    ankle = 1j * gaussian_filter1d(np.concatenate(heights), 0.015 * rate_hz)
    knee = ankle + _LENGTH_M * 1j * np.exp(1j * shank)

    def rate(values):
        return np.gradient(values) * rate_hz

    random = np.random.default_rng(0)
    gravity = columns.GRAVITY_MPS2 * np.exp(1j * np.radians(roll_deg))
    data = {columns.TIME: np.arange(len(knee)) / rate_hz, "knee_flexion_deg": np.degrees(thigh - shank)}
    for place, angle, above_knee_m in (("thigh", thigh, 0.15), ("shank", shank, -0.25)):
        felt = rate(rate(knee + above_knee_m * 1j * np.exp(1j * angle))) + 1j * gravity.real
        felt *= np.exp(-1j * angle)
        signals = [felt.real, felt.imag, gravity.imag, 0, 0, np.degrees(rate(angle))]
        for name, signal in zip(columns.imu_columns(place), signals, strict=True):
            data[name] = signal + random.normal(0, 0.03 if "acc" in name else 0.2, len(knee))
    return Recording(Meta(imu="simulated"), pd.DataFrame(data))


def samples_of(*recordings, spec=SPEC):
    """The recordings' device samples, one after the other."""
    parts = []
    for recording in recordings:
        sampler, chunks = sampler_for([recording.data], spec, None)
        parts += [sampler.feed(rows)[1] for rows in chunks]
    return np.vstack(parts)


def drive(stages, samples, activity=-1, weight_n=700):
    """Every frame, after the stages have stepped on it."""
    frames = np.zeros((len(samples), frame.FRAME_SIZE), int)
    frames[:, : frame.SAMPLE_SIZE] = samples
    frames[:, frame.FLAGS] = frames[:, frame.STATUS]
    frames[:, frame.ACTIVITY] = activity
    frames[:, frame.LOAD] = frames[:, frame.INSOLE] * frame.LOAD_PER_BW / (frame.INSOLE_PER_N * weight_n)
    return drive_frames(stages, frames)


def drive_frames(stages, frames):
    rows = frames.tolist()
    for row in rows:
        for stage in stages:
            stage.step(row)
    return np.array(rows)
