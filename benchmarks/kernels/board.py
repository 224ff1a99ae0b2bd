"""Runs on the Pico: times four forms of one network, and prints their outputs."""

import json
from array import array

import plain

from jointwear_firmware.compat import ints, ticks_diff, ticks_us
from jointwear_firmware.network import kernels, kernels_thumb
from jointwear_firmware.network.runner import Network


def read(name: str) -> bytes:
    with open(name, "rb") as file:  # noqa: PTH123
        return file.read()


def bytecode_step(
    layers: array, weights: array, biases: array, shifts: bytes, history: array, frame: array
) -> None:
    """`plain.c` in ordinary Python."""
    current = list(frame[: layers[0]])
    ring = weight_at = row = 0
    for at in range(0, len(layers), 7):
        inputs, outputs, taps, dilation, relu, residual, oldest = layers[at : at + 7]
        rows = (taps - 1) * dilation
        window = []
        for past in range(0, rows, dilation):
            start = ring + (oldest + past) % rows * inputs
            window.extend(history[start : start + inputs])
        window.extend(current)
        if rows:
            history[ring + oldest * inputs : ring + (oldest + 1) * inputs] = array("b", current)
            layers[at + 6] = (oldest + 1) % rows
        ring += rows * inputs
        high = 32767 if at + 7 == len(layers) else 127
        following = []
        for output in range(outputs):
            total = biases[row]
            for value in window:
                total += weights[weight_at] * value
                weight_at += 1
            total = max(0 if relu else -1 - high, min(high, total >> shifts[row]))
            following.append(max(-128, min(127, total + current[output])) if residual else total)
            row += 1
        current = following
    frame[: len(current)] = array("i", current)


def plain_form(step: object) -> object:
    layers, weights, biases = (
        array("i", read("layers")),
        array("b", read("weights")),
        array("i", read("biases")),
    )
    shifts, history = read("shifts"), array("b", read("history"))
    return lambda frame: step(layers, weights, biases, shifts, history, frame)


def measure(step: object) -> dict:
    frame, outputs, times_us = ints(32), [], []
    for features in json.loads(read("features")):
        frame[: len(features)] = ints(features)
        start = ticks_us()
        step(frame)
        times_us.append(ticks_diff(ticks_us(), start))
        outputs.append(list(frame))
    return {"us": sorted(times_us)[len(times_us) // 2], "outputs": outputs}


forms = {
    "bytecode": lambda: plain_form(bytecode_step),
    "viper": lambda: Network(read("tables"), 0, 0, kernels.step).step,
    "C module, gcc -O2": lambda: plain_form(plain.step),
    "asm_thumb": lambda: Network(read("tables"), 0, 0, kernels_thumb.step).step,
}
print(json.dumps({name: measure(make()) for name, make in forms.items()}))
