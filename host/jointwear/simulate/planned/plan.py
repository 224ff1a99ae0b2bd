"""What a person means to do: paths for the feet, the load on each, and the posture above them."""

from dataclasses import dataclass

import numpy as np

from jointwear.simulate.body import SIDES, USUAL_HEIGHT_M, Body, turn
from jointwear.simulate.planned.track import Track

BALL = 0.85  # along the sole: what the foot turns about when its heel is up
RESTING = 0.4  # along the sole: the centre of pressure in standing


@dataclass(frozen=True)
class Ground:
    """A slope, or a flight of steps whose first riser is at `edge_m`. Either runs along x."""

    grade: float = 0.0
    edge_m: float = 0.0
    rise_m: float = 0.0  # negative for a way down
    going_m: float = 1.0
    steps: int = 0

    def height_m(self, x_m: np.ndarray) -> np.ndarray:
        passed = np.clip(np.floor((x_m - self.edge_m) / self.going_m) + 1, 0, self.steps)
        return self.grade * x_m + self.rise_m * passed


@dataclass(frozen=True)
class Height:
    """At this time the pelvis is as high as it can be with each knee bent by at least this much."""

    time_s: float
    knees_deg: dict[int, float]  # by side


class Foot:
    def __init__(self, place_m: np.ndarray) -> None:
        self.place_m = Track(place_m)  # under the ankle, were the foot flat
        self.heading_deg = Track()  # to the left, without the foot's own turn outward
        self.heel_up_deg, self.toes_up_deg = Track(), Track()
        self.along = Track(RESTING)  # the centre of pressure, while the heel is down
        # Added to the joints of a leg that is off the ground: hip flexion and abduction, and knee flexion.
        self.raised_deg = Track(np.zeros(3))
        self.swings_s: list[tuple[float, float]] = []


class Plan:
    """A script adds to the tracks from `now_s` on, and moves that on. Sides are 1 (right) and -1."""

    def __init__(self, body: Body, random: np.random.Generator) -> None:
        self.body, self.random = body, random
        self.size = body.height_m / USUAL_HEIGHT_M
        self.now_s = 0.0
        self.ground = Ground()
        self.toe_out_deg = float(np.degrees(body.toe_out_rad))
        self.knees_out_deg = random.normal(0.4 * self.toe_out_deg, 3)  # where a bent knee points
        # On one leg, the pelvis drops away from it and the trunk lists towards it.
        self.drop_deg, self.list_deg = random.uniform(0.5, 4), random.uniform(0.5, 4)
        self.outward_m = random.uniform(0.005, 0.02)  # the centre of pressure, from the foot's axis
        self.straight_deg = random.uniform(3, 9)
        self.knee_deg = Track(self.straight_deg)  # of the loaded legs; it sets the pelvis's height
        self.bouts: list[list[Height]] = []  # these set it instead, from the first of each to its last
        self.pelvis_m, self.held = Track(), Track()  # and so does this, as far as it is held
        self.lean_deg = Track(random.normal(1, 2))
        self.share = Track(0.5)  # the right foot's, of the load on both
        self.on_feet = Track(1.0)  # the rest is on a seat, the arms or a knee
        self.seated = Track()
        self.seat_m = np.zeros(3)  # the middle of the pelvis, while seated
        self.labels = [(-np.inf, "stand")]
        self.place_feet(self.size * random.uniform(0.12, 0.22))

    def place_feet(self, width_m: float, right_ahead_m: float = 0.0) -> None:
        """Before the first move."""
        self.width_m = width_m
        self.feet = {
            side: Foot(self.on_ground(side * np.array([right_ahead_m, 0, width_m]) / 2))
            for side in SIDES.values()
        }

    def on_ground(self, place_m: np.ndarray) -> np.ndarray:
        return np.array([place_m[0], self.ground.height_m(place_m[0]), place_m[2]])

    def beside(self, side: int, ahead_m: float = 0, wider_m: float = 0, turn_deg: float = 0) -> np.ndarray:
        """A place for this foot, from where the other stands."""
        other = self.feet[-side]
        facing = turn(1, np.radians(other.heading_deg.last + turn_deg / 2))
        return self.on_ground(other.place_m.last + facing @ [ahead_m, 0, side * (self.width_m + wider_m)])

    def take(self, duration_s: float) -> tuple[float, float]:
        """The start and end of the next stretch of time."""
        self.now_s += duration_s
        return self.now_s - duration_s, self.now_s

    def label(self, activity: str, from_s: float | None = None) -> None:
        self.labels.append((self.now_s if from_s is None else from_s, activity))

    def either_side(self) -> int:
        return 1 if self.random.random() < 0.5 else -1

    def sometimes(self, chance: float, low: float, high: float, otherwise: float = 0.0) -> float:
        value = self.random.uniform(low, high)
        return value if self.random.random() < chance else otherwise

    def about(self, value: float, spread: float = 0.05) -> float:
        """No repetition is quite like the last."""
        return value * self.random.uniform(1 - spread, 1 + spread)

    def activity(self, time_s: np.ndarray) -> np.ndarray:
        starts_s, names = zip(*sorted(self.labels), strict=True)
        return np.array(names)[np.searchsorted(starts_s, time_s, "right") - 1]
