"""A network's memory layout, and the kernels that run it."""
