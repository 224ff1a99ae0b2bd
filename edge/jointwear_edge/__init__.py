"""The device pipeline on CPython, with LiteRT in place of the kernels: for a Raspberry Pi and for hosts."""
