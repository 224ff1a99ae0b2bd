"""Heel strike and toe off."""

from .frame import BODY, EVENTS, GYR, GYR_PER_DPS, HEEL_STRIKE, SHANK, TOE_OFF


class Gait:
    def __init__(self, spec: dict, wearer: dict) -> None:
        self._swinging = False

    def step(self, frame: list) -> None:
        rate = frame[BODY + SHANK + GYR + 2]
        if self._swinging and rate < -50 * GYR_PER_DPS:
            self._swinging = False
            frame[EVENTS] |= HEEL_STRIKE
        elif not self._swinging and rate > 50 * GYR_PER_DPS:
            self._swinging = True
            frame[EVENTS] |= TOE_OFF
