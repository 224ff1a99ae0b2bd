"""Untrained networks and bundles, and input that drives them to their limits."""

import numpy as np

from jointwear_export import Feature, FloatLayer, FloatModel, export_bundle
from jointwear_export.features import SOURCE_COUNTS
from jointwear_firmware import frame
from jointwear_firmware.names import ESTIMATE_NAMES

WEARER = {"version": 1, "side": "left", "axes": "segment", "mass_kg": 71.3, "height_m": 1.8}


def random_layers(
    seed=0, inputs=14, channels=32, dilations=(1, 2, 4, 8, 16, 32), taps=2, outputs=10, gain=1.0
):
    random = np.random.default_rng(seed)

    def layer(size_out, taps, size_in, **options):
        spread = gain * random.uniform(0.3, 1.5, (size_out, 1, 1)) / np.sqrt(taps * size_in)
        return FloatLayer(
            random.normal(size=(size_out, taps, size_in)) * spread, random.normal(0, 0.3, size_out), **options
        )

    hidden = [layer(channels, taps, channels, dilation=d, relu=True, residual=True) for d in dilations]
    return [layer(channels, 1, inputs), *hidden, layer(outputs, 1, channels)]


def random_model(**sizes):
    scales = {"mps2": 5, "dps": 120, "bw": 0.5, "insole": 1}
    sources = [name for name in SOURCE_COUNTS if name.rpartition("_")[2] in scales]
    features = [Feature(name, 0, scales[name.rpartition("_")[2]]) for name in sources]
    outputs = [name for name in ESTIMATE_NAMES if "subtalar" not in name]
    return FloatModel(features, random_layers(**sizes), outputs, rate_hz=100, delay_samples=5, cutoff_hz=15)


def random_bundle(**sizes):
    return export_bundle(random_model(**sizes), {})


def extreme_samples(count, seed=0):
    """Stretches of noise of every size, of values held at the rails, and of sensor faults."""
    random = np.random.default_rng(seed)
    parts = []
    while sum(map(len, parts)) < count:
        shape = (random.integers(5, 60), frame.SAMPLE_SIZE)
        size = random.choice([300, 3000, 32767])
        part = [
            random.integers(-size, size + 1, shape),
            random.choice([-32768, 32767], shape),
            np.tile(random.choice([-32768, 32767], shape[1]), (shape[0], 1)),
        ][random.choice(3, p=[0.6, 0.2, 0.2])]
        part[:, frame.STATUS] = random.integers(0, 32) if random.random() < 0.1 else 0
        parts.append(part)
    return np.vstack(parts)[:count].astype(np.int16)
