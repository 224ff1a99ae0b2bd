"""The load that it takes to move each segment as it moves, per kg of body mass."""

from dataclasses import dataclass

import numpy as np

from jointwear.importers.lab.geometry import UP, Pose, norm
from jointwear.importers.lab.trial import Leg
from jointwear.recordings.columns import GRAVITY_MPS2
from jointwear.signals.filters import derivative
from jointwear.signals.gaps import typical
from jointwear.signals.timing import Floats


@dataclass(frozen=True)
class Inertia:
    mass: float  # share of the body's
    centre: float  # share of the length, from the upper end (the heel, for the foot)
    gyration: tuple[float, float, float]  # radii about x, y and z, as shares of the length


# de Leva 1996, J Biomech 29:1223: the mean of women and men.
_THIGH = Inertia(0.1447, 0.385, (0.349, 0.156, 0.347))
_SHANK = Inertia(0.0457, 0.438, (0.259, 0.097, 0.255))
_FOOT = Inertia(0.0133, 0.421, (0.132, 0.278, 0.262))
_FOOT_PER_HEEL_TO_TOE = 1.3


@dataclass(frozen=True)
class Segment:
    pose: Pose
    inertia: Inertia
    top: Floats  # in its own frame
    extent: Floats

    @property
    def centre(self) -> Floats:
        return self.pose.carry(self.top + self.inertia.centre * self.extent)

    def own_load(self, rate_hz: float) -> Floats:
        """Its weight and inertial load, as a force and a moment about the lab's origin."""
        pose, inertia, centre = self.pose, self.inertia, self.centre
        force = -inertia.mass * (derivative(centre, rate_hz, 2) + GRAVITY_MPS2 * UP)
        principal = inertia.mass * (np.array(inertia.gyration) * norm(self.extent)) ** 2
        momentum = pose.to_lab_axes(principal * pose.angular_velocity(rate_hz))
        return np.hstack([force, np.cross(centre, force) - derivative(momentum, rate_hz)])


def leg_segments(leg: Leg, rate_hz: float, cutoff_hz: float) -> tuple[Segment, Segment, Segment]:
    """Foot, shank and thigh, smoothed."""
    thigh, shank, foot = (pose.smoothed(rate_hz, cutoff_hz) for pose in (leg.thigh, leg.shank, leg.foot))
    return (
        Segment(foot, _FOOT, leg.heel, _FOOT_PER_HEEL_TO_TOE * (leg.toe - leg.heel)),
        Segment(shank, _SHANK, np.zeros(3), typical(shank.locate(foot.origin))),
        Segment(thigh, _THIGH, np.zeros(3), typical(thigh.locate(shank.origin))),
    )
