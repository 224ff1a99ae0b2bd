"""The wiring settings: which chips a device has, and where. They are checked here, not on the board."""

from collections import Counter
from pathlib import Path
from typing import Any

from jointwear_edge.settings.checks import Between, check_settings
from jointwear_edge.settings.spelling import fold
from jointwear_edge.settings.toml import read_settings
from jointwear_firmware.errors import InputError

WIRING_VERSION = 1
PI = "raspberry-pi"
PI_I2C_BUS = 1
PI_I2C_PINS = (2, 3)

_ADDRESSES = {
    "lsm6dsox": (0x6A, 0x6B),
    "mpu6050": (0x68, 0x69),
    "icm42688p": (0x68, 0x69),
    "ads1115": (0x48, 0x49, 0x4A, 0x4B),
}
_MAX_KHZ = {"lsm6dsox": 1000, "icm42688p": 1000, "mpu6050": 400, "ads1115": 400}
_PLACES = {
    "thigh": ("lsm6dsox", "mpu6050", "icm42688p"),
    "shank": ("lsm6dsox", "mpu6050", "icm42688p"),
    "insole": ("ads1115", "adc"),
}
_PINS = {"pico": (*range(23), 26, 27, 28), PI: tuple(range(28)), "other": tuple(range(64))}
_PICO_ADC_PINS = (26, 27, 28)
_MAX_CELLS = 8


def read_wiring(path: Path) -> dict[str, Any]:
    """A TOML file of wiring settings, in the form that a device stores."""
    kinds = {"board": tuple(_PINS), "vibration_pin": int, "node": str, "bus": list}
    table = check_settings(
        read_settings(path, WIRING_VERSION), str(path), kinds | dict.fromkeys(_PLACES, dict)
    )
    board = table.get("board", "pico")
    buses = [_bus(bus, board, f"{path} [[bus]] {n}") for n, bus in enumerate(table.get("bus", []), 1)]
    wiring = {"version": WIRING_VERSION, "board": board, "node": table.get("node"), "buses": buses}
    wiring["vibration_pin"] = table.get("vibration_pin")
    for place in _PLACES:
        wiring[place] = _sensor(table[place], place, wiring, f"{path} [{place}]") if place in table else None

    if wiring["node"] is not None:
        if board != PI or not wiring["node"] or set(table) - {"board", "node"}:
            raise InputError(
                f'{path}: with a sensor node, give only board = "{PI}" and node = "its port". '
                "The sensors and the vibration pin go in the node's own wiring settings."
            )
    elif not wiring["thigh"] and not wiring["shank"]:
        raise InputError(f"{path}: names no IMU. Add a [shank] or [thigh] table with its chip.")
    _check_addresses(wiring, path)
    _check_pins(wiring, path)
    return wiring


def _bus(table: Any, board: str, where: str) -> dict[str, int]:
    if board == PI:
        raise InputError(f"{where}: a Pi's buses are set in its config.txt. Remove this table.")
    kinds = {"id": Between(0, 1 if board == "pico" else 7), "sda": int, "scl": int, "khz": Between(400, 1000)}
    bus = {"khz": 400} | check_settings(table, where, kinds, required=("id", "sda", "scl"))
    for offset, line in enumerate(("sda", "scl")):
        fitting = [pin for pin in _PINS["pico"] if pin % 4 == 2 * bus["id"] + offset]
        if board == "pico" and bus[line] not in fitting:
            raise InputError(
                f"{where}: GP{bus[line]} cannot be {line} of bus {bus['id']} on a Pico. "
                f"Use one of: {', '.join(map(str, fitting))}."
            )
    return bus


def _sensor(table: dict[str, Any], place: str, wiring: dict[str, Any], where: str) -> dict[str, Any]:
    # "MPU-6050" is how the chip is sold.
    table = {
        key: fold(value).replace("_", "") if fold(key) == "chip" and isinstance(value, str) else value
        for key, value in table.items()
    }
    kinds: dict[str, Any] = {"chip": _PLACES[place], "bus": Between(0, 99), "address": int}
    required = ["chip"]
    if place == "insole":
        kinds["cells"] = list[int]
        required.append("cells")
    sensor = check_settings(table, where, kinds, required)
    if place == "insole":
        _check_cells(sensor, wiring["board"], where)
    return sensor if sensor["chip"] == "adc" else _on_bus(sensor, wiring, where)


def _check_cells(insole: dict[str, Any], board: str, where: str) -> None:
    inputs: tuple[int, ...] = (0, 1, 2, 3)
    if insole["chip"] == "adc":
        if board == PI:
            raise InputError(f'{where}: a Raspberry Pi has no analogue inputs. Use chip = "ads1115".')
        if "bus" in insole or "address" in insole:
            raise InputError(f"{where}: the board's own ADC has no bus or address. Remove them.")
        inputs = _PICO_ADC_PINS if board == "pico" else _PINS[board]
    cells = insole["cells"]
    if not 0 < len(cells) <= _MAX_CELLS or len(set(cells)) < len(cells) or not set(cells) <= set(inputs):
        raise InputError(
            f"{where}: cells is {cells!r:.80}. List each cell's input once, "
            f"from {inputs[0]} to {inputs[-1]}, and at most {min(len(inputs), _MAX_CELLS)}."
        )


def _on_bus(sensor: dict[str, Any], wiring: dict[str, Any], where: str) -> dict[str, Any]:
    chip, buses = sensor["chip"], {bus["id"]: bus for bus in wiring["buses"]}
    address = sensor.setdefault("address", _ADDRESSES[chip][0])
    if address not in _ADDRESSES[chip]:
        known = " or ".join(f"{choice:#x}" for choice in _ADDRESSES[chip])
        raise InputError(f"{where}: the {chip} cannot have address {address:#x}. Use {known}.")
    if wiring["board"] == PI:
        return {"bus": PI_I2C_BUS} | sensor
    if len(buses) == 1:
        sensor.setdefault("bus", *buses)
    if sensor.get("bus") not in buses:
        raise InputError(
            f"{where}: needs a bus. Describe it in a [[bus]] table, and give its id here as bus."
        )
    if buses[sensor["bus"]]["khz"] > _MAX_KHZ[chip]:
        raise InputError(f"{where}: the {chip} takes {_MAX_KHZ[chip]} kHz at most. Lower khz of its bus.")
    return sensor


def _check_addresses(wiring: dict[str, Any], path: Path) -> None:
    if len({bus["id"] for bus in wiring["buses"]}) < len(wiring["buses"]):
        raise InputError(f"{path}: two [[bus]] tables have the same id. Keep one.")
    thigh, shank = wiring["thigh"], wiring["shank"]
    if thigh and shank and (thigh["bus"], thigh["address"]) == (shank["bus"], shank["address"]):
        raise InputError(
            f"{path}: thigh and shank both have address {thigh['address']:#x} on bus {thigh['bus']}. "
            f"Tie one chip's address pin high and give it address = {thigh['address'] | 1:#x}, "
            "with the other's low, or use two buses."
        )


def _check_pins(wiring: dict[str, Any], path: Path) -> None:
    pins = [bus[line] for bus in wiring["buses"] for line in ("sda", "scl")]
    if wiring["insole"] and wiring["insole"]["chip"] == "adc":
        pins += wiring["insole"]["cells"]
    if wiring["vibration_pin"] is not None:
        pins.append(wiring["vibration_pin"])
    if wiring["board"] == PI and any(
        wiring[place] and wiring[place]["bus"] == PI_I2C_BUS for place in _PLACES
    ):
        pins += PI_I2C_PINS
    for pin, uses in Counter(pins).items():
        if pin not in _PINS[wiring["board"]]:
            raise InputError(
                f"{path}: the board has no free GPIO {pin}. Give GPIO numbers, not pin positions."
            )
        if uses > 1:
            raise InputError(f"{path}: GPIO {pin} has two uses. Give each its own pin.")
