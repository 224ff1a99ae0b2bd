"""An emulated Raspberry Pi Pico: rp2040js under node, running the stock MicroPython image."""

from jointwear_hil.targets.pico.emulator import EmulatedPico

__all__ = ["EmulatedPico"]
