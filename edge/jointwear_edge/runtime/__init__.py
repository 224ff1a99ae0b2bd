"""The firmware's engines on CPython, with LiteRT in place of the kernels."""
