"""The mounting that best explains one stretch of movement.

Given which way is up, a segment's flexion axis is the level one about which it turns most. That leaves
each axis's sign, and which sensor is the thigh's: eight cases, scored by how legs move. Scores, and the
measures that go into them, are in hundredths.
"""

from ...compat import const, ptr32
from ..stillness import WATCH_HZ
from .movement import GRAVITY, LEAD, POWER, SKEW, SKEW_BITS, TOGETHER
from .vectors import ONE, ONE_BITS, copy, cross, dot, mix, normalise, square_root, vector

CASES = const(8)  # a bit to reverse each sensor's axis, and one to swap the sensors
_IMPOSSIBLE = const(-10000)
_LEAST_MARGIN = const(40)
_SWAP_DOUBT = const(25)
_SLOWEST_DPS = const(12)
_SLOWEST_WALK_DPS = const(50)

# Values of `walking`, which is 0 for other movement. A higher one is better evidence.
_HOBBLING = const(1)  # slow, or with a stiff knee; steps to the side look the same
_STRIDING = const(2)
LEAST_OTHER = const(3 * WATCH_HZ)  # samples, for anything but striding
# Swing is shorter than stance in any gait, if only just. The longer the stretch, the less skew shows it.
_HOBBLE_SKEW_SAMPLES = const(60 * LEAST_OTHER)

# Values of `obstacle`, which says why a fit failed, if it did. Below these: the sensor that hardly turned.
NO_AXIS = const(2)
UNCLEAR = const(3)
NO_STANDING = const(4)

# In walking, mean acceleration leans from a segment's long axis by about these tangents.
_THIGH_LEANS_FORWARD = const(ONE // 20)
_SHANK_LEANS_BACK = const(ONE * 2 // 5)
_LEAN_SIDEWAYS = const(ONE // 8)  # the thigh's inwards, the shank's outwards


def _clipped(value: int, most: int) -> int:
    return most if value > most else -most if value < -most else value


class Segment:
    """One sensor's segment axes as unit vectors in its own frame, and how it moved about them."""

    def __init__(self, sensor: int) -> None:
        self.sensor = sensor
        self.up, self.right, self.forward = vector(), vector(), vector()
        self.rate_dps = self.tilt = self.skew = 0


class Fit:
    """Each method is a small step, so that a fit can be spread over many samples."""

    def __init__(self, means: list, mirror: int) -> None:
        self._means = means
        self._mirror = mirror
        self._scratch = vector()
        self._scores = [0] * CASES
        both = (Segment(0), Segment(1))
        self.segments: tuple = both
        self._sets: tuple = ((), both[:1], both[1:], both)
        self.swapped = self.walking = self.obstacle = 0
        self._walks = [0] * CASES
        self._level_power = self._lead = self._together = self.count = 0

    def begin(self, sensors: int, swapped: int, count: int) -> None:
        """Take the mean acceleration as up. A lone sensor cannot show a swap, so `swapped` stands for it."""
        self.segments = self._sets[sensors]
        self.swapped, self.walking, self.count = swapped, 0, count
        for segment in self.segments:
            gravity = self._means[GRAVITY + segment.sensor]
            normalise(gravity)
            copy(segment.up, gravity)

    def _between(self, row: int, left: ptr32, right: ptr32) -> int:
        scratch = self._scratch
        for i in range(3):
            scratch[i] = dot(self._means[row + i], right)
        return dot(scratch, left)

    def level(self, segment: Segment) -> None:
        """Start from any two level axes."""
        up = segment.up
        other = self._scratch
        other[0] = 0 if 2 * abs(up[0]) > ONE else ONE
        other[1] = ONE - other[0]
        other[2] = 0
        cross(segment.right, up, other)
        normalise(segment.right)
        cross(segment.forward, up, segment.right)

    def turn(self, segment: Segment) -> None:
        """Turn `right` to the level axis of most rotation."""
        right = segment.right
        forward = segment.forward
        row = POWER + 3 * segment.sensor
        first = self._between(row, right, right)
        second = self._between(row, forward, forward)
        self._level_power = first + second
        mixed = self._between(row, right, forward)
        double = self._scratch  # the cosine and sine of twice the angle to turn by
        double[0] = first - second
        double[1] = 2 * mixed
        double[2] = 0
        normalise(double)
        cosine = double[0] >> 1
        sine = double[1] >> 1
        if cosine > 0:
            mix(right, right, ONE // 2 + cosine, forward, sine)
        else:
            mix(right, right, sine, forward, ONE // 2 - cosine)

    def measure(self, segment: Segment) -> bool:
        """How the segment moved about `right`. False if too little, or nearly as much about `forward`."""
        right = segment.right
        sensor = segment.sensor
        power = self._between(POWER + 3 * sensor, right, right)
        self.obstacle = sensor if power < _SLOWEST_DPS * _SLOWEST_DPS else NO_AXIS
        if self.obstacle == sensor or 3 * power < 2 * self._level_power:
            return False
        segment.rate_dps = square_root(power)
        cross(segment.forward, segment.up, right)
        # Once known, walking needs no tilt, which a few strides of speeding up would bias.
        gravity = self._means[GRAVITY + sensor]
        segment.tilt = 0 if self.walking else dot(gravity, segment.forward) * 100 >> ONE_BITS
        cubes = dot(self._means[SKEW + sensor], right) * 100 // segment.rate_dps
        segment.skew = _clipped((_clipped(cubes, 1 << 21) << SKEW_BITS) // power, 100)
        return True

    def compare(self) -> None:
        """How far the first sensor's rate runs with the second's, and ahead."""
        if len(self.segments) == 2:
            first, second = self.segments
            scale = first.rate_dps * second.rate_dps
            self._together = self._between(TOGETHER, first.right, second.right) * 100 // scale
            self._lead = self._between(LEAD, first.right, second.right) * 100 // scale

    def score(self, case: int) -> None:
        swapped = case >> 2
        shank = self._sets[3][1 - swapped]
        thigh = self._sets[3][swapped]
        shank_sign = 1 - 2 * (case >> shank.sensor & 1)
        thigh_sign = 1 - 2 * (case >> thigh.sensor & 1)
        # Away from standing, a shank spends its time leaning over the foot, and a thigh raised in front.
        lean = -shank_sign * shank.tilt
        raised = thigh_sign * thigh.tilt
        score = _clipped(min(5 * lean, 425 - 5 * lean), 150)  # only a thigh goes very far
        # In gait the shank swings forward faster than it goes back.
        skew = shank_sign * shank.skew
        hobbles = self.count >= LEAST_OTHER and skew * self.count > _HOBBLE_SKEW_SAMPLES
        along = shank_sign * thigh_sign * self._together
        stiff = max(0, along) * skew // 100
        if shank.rate_dps <= _SLOWEST_WALK_DPS:
            skew = 0
        strides = skew > 50
        if len(self.segments) == 2:
            score += _clipped(4 * raised, 100) - _SWAP_DOUBT * swapped
            # Over a planted foot they turn opposite ways, and the thigh goes further.
            opposed = max(0, -along)
            score += 4 * opposed * (abs(raised) - abs(lean)) // 100
            faster = (shank.rate_dps - thigh.rate_dps) * 100 // (shank.rate_dps + thigh.rate_dps)
            # In gait the thigh leads, and the shank is the faster.
            lead = shank_sign * thigh_sign * (-self._lead if swapped else self._lead)
            gait = 2 * lead * (100 - opposed) + 4 * abs(lead) * faster + 3 * skew * max(0, min(faster, 25))
            score += gait // 100
            strides = strides and lead > 25 and faster > 8
            # With a stiff knee the thigh goes along instead, but it never lags.
            hobbles = hobbles and min(lead, 3 * lead) + stiff > 25 and faster > -10
            # A leg that moves as one shows its front only by walking, and cannot show a swap.
            if abs(along) >= 90 and abs(faster) < 10:
                hobbles = hobbles and along > 0 and swapped == self.swapped
                if not hobbles:
                    score = _IMPOSSIBLE
        elif swapped == self.swapped and self.segments[0] is shank and thigh_sign > 0:
            score += skew * 3 // 4
            hobbles = hobbles and not skew
        else:  # a thigh alone does not show which way it faces
            score = _IMPOSSIBLE
            hobbles = False
        self._scores[case] = score + (_LEAST_MARGIN + stiff) * hobbles
        self._walks[case] = _STRIDING if strides else _HOBBLING * hobbles

    def choose(self) -> bool:
        """Apply the best case. False if another, with a different knee angle, is nearly as good."""
        scores = self._scores
        best = 0
        for case in range(CASES):
            if scores[case] > scores[best]:
                best = case
        self.obstacle = UNCLEAR
        for case in range(CASES):
            # Swapping the sensors and reversing both axes gives the same knee angle.
            if case != best and case != CASES - 1 - best and scores[best] - scores[case] < _LEAST_MARGIN:
                return False
        self.swapped = best >> 2
        self.walking = self._walks[best]
        for segment in self.segments:
            if best >> segment.sensor & 1:
                for i in range(3):
                    segment.right[i] = -segment.right[i]
                    segment.forward[i] = -segment.forward[i]
        return True

    def straighten(self, segment: Segment) -> None:
        """Turn `up` from the mean acceleration of walking to where standing would have it."""
        is_thigh = segment.sensor == self.swapped
        back = -_THIGH_LEANS_FORWARD if is_thigh else _SHANK_LEANS_BACK * self.walking // _STRIDING
        inwards = _LEAN_SIDEWAYS * self._mirror * (1 if is_thigh else -1)
        for i in range(3):
            segment.up[i] += (segment.forward[i] * back + segment.right[i] * inwards) >> ONE_BITS
        normalise(segment.up)

    def stand(self, ups: tuple) -> None:
        """Take `up` from a pose. Landings and steps backwards pass for walking with the shank reversed."""
        shank = self._sets[3][1 - self.swapped]
        if dot(ups[shank.sensor], shank.forward) < -ONE // 20:
            self.walking = 0
        for segment in self.segments:
            copy(segment.up, ups[segment.sensor])
