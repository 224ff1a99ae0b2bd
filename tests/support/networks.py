"""Untrained networks and bundles."""

import numpy as np

from jointwear_export import Feature, FloatLayer, FloatModel, export_bundle
from jointwear_export.features import SOURCE_COUNTS
from jointwear_firmware.names import ESTIMATE_NAMES
from jointwear_firmware.network.layout import HEADER_WORDS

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


def with_one_weight_changed(bundle):
    """Only in the tables that a microcontroller runs, and under a correct checksum."""
    tables = bytearray(bundle.sections["model.tables"])
    tables[4 * HEADER_WORDS] ^= 32
    return bundle.with_sections({"model.tables": bytes(tables)})
