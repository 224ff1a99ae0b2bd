"""Knee flexion from gyroscopes and gravity."""

from .frame import POSTURE_KNEE, UNKNOWN


class Posture:
    def __init__(self, spec: dict, wearer: dict) -> None:
        pass

    def step(self, frame: list) -> None:
        frame[POSTURE_KNEE] = UNKNOWN
