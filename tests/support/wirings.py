"""The wiring settings in `examples/`."""

from jointwear_edge.settings.wiring import read_wiring
from support.places import EXAMPLES


def example(name):
    return read_wiring(EXAMPLES / f"{name}.toml")


def knee_sleeve():
    return example("knee-sleeve")
