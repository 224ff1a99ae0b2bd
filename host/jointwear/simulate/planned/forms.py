"""The form of a step: one each for the spot, ahead, back, a tread up and a tread down, and blends of them.

AHEAD was fitted to the walkers of `cycle`. UP and DOWN were fitted to the mean segment angles of five people
on a lab's stairs (the repository NikonPic/imu_gait_analysis), and to textbook forces and knee moments.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

Values = Sequence[float]
STEP_M, RISE_M = 0.66, 0.17  # of the forms below, for a person of usual height


@dataclass(frozen=True)
class Form:
    """A step runs from one foot's landing to the other's."""

    leaving_deg: (
        Values  # the heel's rise 0.25 of a step before, at its start, at lift-off, and twice in swing
    )
    starting_deg: Values  # the least flexion at its start: of the leg that has landed, and of the other
    bearing_deg: Values  # the flexion of the leg that bears the weight, at each third of the step
    onward: Values  # the share of the way over the ground, at each quarter of the swing
    upward: Values  # and of the way up or down
    lift_m: Values  # added to that
    landing_deg: Values  # the toes' rise at landing, the heel's, and the heel's in a stance on tiptoe
    along: Values  # the centre of pressure at landing, and in mid-stance


# FORMS
SPOT = Form(
    (0, 1, 10, 10, 5),
    (8, 8),
    (9, 8),
    (0.15, 0.5, 0.85),
    (0.15, 0.5, 0.85),
    (0.015, 0.025, 0.015),
    (0, 4, 0),
    (0.65, 0.4),
)
BACK = Form(
    (0, 0, 0, 4, 8),
    (22, 5),
    (14, 8),
    (0.15, 0.55, 0.9),
    (0.15, 0.5, 0.85),
    (0.02, 0.04, 0.025),
    (0, 35, 0),
    (0.8, 0.35),
)
AHEAD = Form(
    (1, 11, 52, 70, 30),
    (6, 6),
    (24, 7),
    (0.12, 0.44, 0.79),
    (0.15, 0.5, 0.85),
    (0.042, 0.024, 0.01),
    (23, 0, 0),
    (0, 0.6),
)
UP = Form(
    (0, 12, 42, 52, 43),
    (8, 17),
    (54, 29),
    (0.06, 0.31, 0.77),
    (0.37, 0.87, 0.96),
    (0.018, 0.037, 0.047),
    (0, 7, 0),
    (0.59, 0.42),
)
DOWN = Form(
    (0, 0, 17, 23, 12),
    (10, 10),
    (38, 45),
    (0.12, 0.45, 0.81),
    (0.1, 0.45, 0.87),
    (0.01, 0.019, 0.03),
    (0, 2, 21),
    (0.8, 0.6),
)
BACK_DOWN = Form(
    (0, 0, 8, 10, 10),
    (14, 10),
    (30, 48),
    (0.23, 0.69, 0.94),
    (0.04, 0.15, 0.63),
    (0.03, 0.035, 0.02),
    (0, 35, 0),
    (0.8, 0.45),
)
# END


def form_of(ahead: float, up: float) -> Form:
    """For a step of this many STEP_M and RISE_M. Either may be negative."""
    level, ahead = max(1 - abs(up), 0), float(np.clip(ahead, -1, 1.15))
    weights = [level * (1 - abs(ahead)), level * abs(ahead), 1 - level]
    forms = (SPOT, AHEAD if ahead > 0 else BACK, UP if up > 0 else DOWN if ahead > -0.1 else BACK_DOWN)
    blend = {}
    for field in fields(Form):
        values = np.array([getattr(form, field.name) for form in forms], float)
        if field.name == "bearing_deg":  # a leg shortens with the square of its flexion
            blend[field.name] = np.sqrt((weights @ values**2 * max(abs(up), 1)).clip(25))
        else:
            blend[field.name] = weights @ values
    return Form(**blend)
