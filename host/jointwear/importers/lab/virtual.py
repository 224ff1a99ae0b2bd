"""Virtual IMUs: where they sit, and what they would read."""

import numpy as np

from jointwear.importers.lab.geometry import UP, Pose
from jointwear.importers.lab.trial import SIDES, Body, Leg, other
from jointwear.recordings import columns
from jointwear.signals.filters import derivative
from jointwear.signals.timing import Floats

CUTOFF_HZ = 15.0


def leg_sensors(
    segments: dict[str, Pose], side: str, thigh_m: float, shank_m: float, toe: Floats
) -> dict[str, Pose]:
    """Sensors on the outside of the thigh, the front of the shin and the instep."""
    return {
        "thigh": segments["thigh"].moved_to(thigh_m * np.array([0, -0.55, 0.22 * SIDES[side]])),
        "shank": segments["shank"].moved_to(shank_m * np.array([0.13, -0.4, 0])),
        "foot": segments["foot"].moved_to(0.6 * toe + 0.02 * UP),
    }


def trunk_sensor(trunk: Pose) -> Pose:
    """A sensor on the small of the back, for a frame with its origin between the front iliac spines."""
    return trunk.moved_to(np.array([-0.17, 0.05, 0.0]))


def imu_signals(sensor: Pose, rate_hz: float) -> Floats:
    """Specific force in m/s2, then angular rate in deg/s, in the sensor's axes."""
    sensor = sensor.smoothed(rate_hz, CUTOFF_HZ)
    force = sensor.to_own_axes(derivative(sensor.origin, rate_hz, 2) + columns.GRAVITY_MPS2 * UP)
    return np.hstack([force, np.degrees(sensor.angular_velocity(rate_hz))])


def _zeroed(leg: Leg, place: str) -> Pose:
    """A sensor with the axes that a device would give it: upright in the standing pose, if known."""
    sensor = leg.sensors[place]
    if leg.standing is None or place not in leg.standing.axes:
        return sensor
    return Pose(sensor.rotation @ leg.standing.axes[place], sensor.origin)


def virtual_imus(body: Body) -> dict[str, dict[str, Floats]]:
    """For each side, the columns of the IMUs at every place."""
    trunk = imu_signals(body.trunk_sensor, body.rate_hz)
    legs = {
        side: {place: imu_signals(_zeroed(leg, place), body.rate_hz) for place in leg.sensors}
        for side, leg in body.legs.items()
    }
    tables = {}
    for side in SIDES:
        places = (
            legs[side] | {"trunk": trunk} | {f"other_{p}": legs[other(side)][p] for p in ("thigh", "shank")}
        )
        tables[side] = dict(
            zip(columns.imu_columns(*places), np.hstack(list(places.values())).T, strict=True)
        )
    return tables
