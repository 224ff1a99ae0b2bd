"""The sensors' health in words. Only a host asks, so this is loaded late."""

from ..compat import Any
from .sensor import (
    BAD_DATA,
    FROZEN,
    NO_ANSWER,
    NUMB,
    OVERFLOW,
    PINNED,
    STALLED,
    STARTING,
    STUCK_BUS,
    WRONG_IDENTITY,
    WRONG_SETTING,
)

_WORDS = {
    STARTING: "starting",
    NO_ANSWER: "no answer",
    STUCK_BUS: "the bus is held low",
    FROZEN: "frozen",
    STALLED: "no new samples",
    PINNED: "stuck at full scale",
    NUMB: "no change of force in walking",
    BAD_DATA: "damaged data",
    OVERFLOW: "FIFO overflow",
    WRONG_IDENTITY: "another chip: its identity reads 0x%02x, not 0x%02x",
    WRONG_SETTING: "the chip does not keep its settings",
}


def describe(sensor: Any) -> str:
    if not sensor.problem:
        return "ok"
    text = _WORDS[sensor.problem]
    if sensor.problem == WRONG_IDENTITY:
        text %= (sensor.byte[0], sensor.setup[2])
    if "bus" in sensor.settings:
        text += " (%(chip)s at 0x%(address)02x on bus %(bus)d)" % sensor.settings
    return text


def status(sensors: list[Any], has_insole: bool, gaps: int) -> dict[str, Any]:
    result: dict[str, Any] = {"sensor_gaps": gaps}
    if has_insole:
        result["insole"] = "not calibrated: run `jointwear calibrate`"
    for sensor in sensors:
        result[sensor.name] = describe(sensor)
        result[sensor.name + "_faults"] = sensor.faults
    return result
