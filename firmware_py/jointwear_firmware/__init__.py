"""Everything a device does. Runs on MicroPython and, but for kernels and board set-up, on CPython."""

__version__ = "0.1.0"
