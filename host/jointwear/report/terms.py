"""What the page calls things, and their colours."""

from collections.abc import Iterable
from typing import NamedTuple

KAM_PEAK = "knee_adduction_moment_peak_nmkg"
KFM_PEAK = "knee_flexion_moment_peak_nmkg"
KAM_IMPULSE = "knee_adduction_impulse_nmskg"
KFM_IMPULSE = "knee_flexion_impulse_nmskg"
KNEE_RANGE = "knee_range_deg"

SIDE_COLOURS = {"left": "#d55e00", "right": "#0072b2"}
FAULT_COLOUR = "#c1121f"


class Kind(NamedTuple):
    """A group of activities."""

    label: str
    colour: str
    activities: tuple[str, ...]


# From the most active down. Lightness falls with rest, so the order survives a grey printer.
KINDS = (
    Kind("Running", "#4a1d6e", ("run",)),
    Kind("Walking", "#00795c", ("walk",)),
    Kind("Stairs up", "#b5651d", ("stairs_up",)),
    Kind("Stairs down", "#e9a23b", ("stairs_down",)),
    Kind("Cycling", "#cc79a7", ("cycle",)),
    Kind("Squatting", "#2b4a8b", ("squat",)),
    Kind("Other movement", "#8c8c7a", ("other",)),
    Kind("Getting up or down", "#5f7f99", ("sit_to_stand", "stand_to_sit")),
    Kind("Standing", "#9fd4c0", ("stand",)),
    Kind("Sitting", "#d3dce4", ("sit",)),
    Kind("Not recognised", "#efe6c8", ("unknown",)),
)
KIND_OF = {activity: kind for kind in KINDS for activity in kind.activities}

# What one summary is of, in the order of the page's tables.
SUMMARIES = {
    "walk": "Walking strides",
    "run": "Running strides",
    "stairs_up": "Strides up stairs",
    "stairs_down": "Strides down stairs",
    "sit_to_stand": "Chair rises",
    "stand_to_sit": "Sitting down",
    "squat": "Squats",
}
_DOING = {"unknown": "of any activity", "sit_to_stand": "getting up", "stand_to_sit": "sitting down"}


def doing(activity: str) -> str:
    """To end "in a typical stride, ..."."""
    return _DOING.get(activity) or KIND_OF[activity].label.lower()


def listed(activities: Iterable[str]) -> str:
    """Such as "walking, running and stairs up"."""
    return " and ".join(", ".join(map(doing, activities)).rsplit(", ", 1))


class Measure(NamedTuple):
    """A value of each stride. `estimate` is the model's output of which it is the peak, if any."""

    name: str
    label: str
    unit: str
    decimals: int
    estimate: str | None = None

    def text(self, value: float) -> str:
        return (
            "\N{EN DASH}" if value != value else f"{value:z.{self.decimals}f}".replace("-", "\N{MINUS SIGN}")
        )


KAM = Measure(KAM_PEAK, "Peak knee adduction moment", "Nm/kg", 2, "knee_adduction_moment_nmkg")
KFM = Measure(KFM_PEAK, "Peak knee flexion moment", "Nm/kg", 2, "knee_flexion_moment_nmkg")
DURATION = Measure("stride_time_s", "Time taken", "s", 1)
MEASURES = (
    KAM,
    KFM,
    Measure(KAM_IMPULSE, "Knee adduction impulse", "Nm·s/kg", 3),
    Measure("knee_flexion_max_deg", "Most knee flexion", "degrees", 0, "knee_flexion_deg"),
    Measure(KNEE_RANGE, "Knee range of motion", "degrees", 0),
    Measure(
        "hip_adduction_moment_peak_nmkg", "Peak hip adduction moment", "Nm/kg", 2, "hip_adduction_moment_nmkg"
    ),
    Measure("hip_flexion_moment_peak_nmkg", "Peak hip flexion moment", "Nm/kg", 2, "hip_flexion_moment_nmkg"),
    Measure(
        "ankle_dorsiflexion_moment_peak_nmkg",
        "Peak ankle dorsiflexion moment",
        "Nm/kg",
        2,
        "ankle_dorsiflexion_moment_nmkg",
    ),
    Measure("grf_vertical_peak_bw", "Peak vertical ground force", "body weights", 2, "grf_vertical_bw"),
    Measure("stance_time_s", "Time on the ground", "s", 2),
    Measure("stride_time_s", "Stride time", "s", 2),
)

CURVES = (
    Measure("knee_flexion_deg", "Knee flexion", "degrees", 1),
    Measure("knee_adduction_moment_nmkg", "Knee adduction moment", "Nm/kg", 2),
    Measure("knee_flexion_moment_nmkg", "Knee flexion moment", "Nm/kg", 2),
    Measure("hip_flexion_deg", "Hip flexion", "degrees", 1),
    Measure("hip_adduction_moment_nmkg", "Hip adduction moment", "Nm/kg", 2),
    Measure("grf_vertical_bw", "Vertical ground force", "body weights", 2),
)

# Flags that mean a fault: what happened, and what to do about it.
_CHECK_WIRES = "No loads for that time. Check its plug and cable."
FAULTS = {
    "no_thigh": ("The thigh sensor gave no data", _CHECK_WIRES),
    "no_shank": ("The shank sensor gave no data", _CHECK_WIRES),
    "no_insole": (
        "The insole gave no data",
        "Loads assume full weight bearing, or are missing. Check its plug and cable.",
    ),
    "insole_distrusted": (
        "The insole's load could not be right",
        "Loads then assume full weight bearing. Check that it lies in the shoe, and calibrate it again.",
    ),
    "saturated": ("A sensor was beyond its range", "Usually a knock. If it is frequent, tighten the straps."),
    "gap": ("Samples were lost", "The stride under way is left out."),
    "watchdog_reset": ("The device hung and restarted itself", "Some seconds are missing."),
    "firmware_error": ("The device met an error and restarted", "Some seconds are missing."),
    "swapped": ("Thigh and shank sensors were swapped", "The device noticed, and put it right."),
}
CAUSES = {
    "no_answer": "loose wire",
    "stuck_bus": "jammed cable",
    "frozen": "frozen readings",
    "bad_data": "faulty readings",
}
