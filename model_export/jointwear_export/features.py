"""A network's inputs in physical units, and the firmware's integer rows for them."""

from collections.abc import Sequence
from dataclasses import dataclass

from jointwear_edge.sensors import GRAVITY_MPS2, MISSING_BITS
from jointwear_edge.spec import Names, Rows
from jointwear_export.network.quantise import FEATURE_STEP
from jointwear_firmware import frame
from jointwear_firmware.errors import InputError
from jointwear_firmware.stages.features import GAIN_BITS

# The sources in the frame's order, with their integer steps per unit.
SOURCE_COUNTS: dict[str, float] = {
    f"{place}_{quantity}_{axis}_{unit}": counts
    for place in ("thigh", "shank")
    for quantity, unit, counts in (
        ("acc", "mps2", frame.ACC_PER_G / GRAVITY_MPS2),
        ("gyr", "dps", frame.GYR_PER_DPS),
    )
    for axis in "xyz"
}
SOURCE_COUNTS |= {"insole_bw": frame.LOAD_PER_BW, "has_thigh": 1000, "has_shank": 1000, "has_insole": 1000}
SOURCE_COUNTS |= {"height_m": 1000, "mass_kg": 10}
TILT_SOURCES = [f"{place}_tilt_{axis}_g" for place in ("thigh", "shank") for axis in "xz"]
FILTERED_KNEE = "knee_filter_deg"
SOURCE_COUNTS |= dict.fromkeys(TILT_SOURCES, frame.ACC_PER_G)
SOURCE_COUNTS |= {FILTERED_KNEE: frame.ANGLE_PER_DEG, "varus_deg": frame.ANGLE_PER_DEG, "has_varus": 1000}
SOURCE_COUNTS["from_standing"] = 1000
# The most that a source reaches in counts, by its ending, where the low-pass does not decide that.
_PEAKS = {"_g": 4 * frame.ACC_PER_G, FILTERED_KNEE: 180 * frame.ANGLE_PER_DEG, "": 4000}


@dataclass(frozen=True)
class Feature:
    """`(source - centre) / scale`, in steps of 1/32 within plus and minus 4; 0 while the source is absent."""

    source: str
    centre: float
    scale: float


def feature_rows(features: Sequence[Feature], peak_counts: int, limit: int) -> Rows:
    """Rows for the firmware's `Features`, checked against overflow for sources up to `peak_counts`."""
    if len(features) > limit:
        raise InputError(f"The model has {len(features)} inputs, and a device takes {limit}. Choose fewer.")
    rows = []
    for feature in features:
        counts = SOURCE_COUNTS[feature.source]
        centre = round(feature.centre * counts)
        gain = round((1 << GAIN_BITS) / (feature.scale * counts * FEATURE_STEP))
        peaks = dict.fromkeys(("_mps2", "_dps", "_bw"), peak_counts) | _PEAKS
        peak = next(counts for ending, counts in peaks.items() if feature.source.endswith(ending))
        if (peak + abs(centre) + 1) * abs(gain) >= 2**31 - (1 << GAIN_BITS) or not gain:
            raise InputError(
                f"{feature.source}: a scale of {feature.scale:g} does not fit 32-bit arithmetic. "
                "Check that this signal varies in the recordings, and its unit."
            )
        rows.append((list(SOURCE_COUNTS).index(feature.source), centre, gain))
    return tuple(rows)


def features_of(rows: Rows) -> list[Feature]:
    """The inverse of `feature_rows`."""
    features = []
    for number, centre, gain in rows:
        source, counts = list(SOURCE_COUNTS.items())[number]
        features.append(Feature(source, centre / counts, (1 << GAIN_BITS) / (gain * counts * FEATURE_STEP)))
    return features


def sensors_used(features: Sequence[Feature]) -> Names:
    return tuple(name for name in MISSING_BITS if any(one.source.startswith(name) for one in features))


def sensors_needed(features: Sequence[Feature]) -> int:
    """The STATUS bits that stop estimates: a sensor is optional if the network is told of its absence."""
    sources = {feature.source for feature in features}
    return sum(MISSING_BITS[name] for name in sensors_used(features) if f"has_{name}" not in sources)
