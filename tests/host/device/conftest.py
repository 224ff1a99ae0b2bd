from support.fixtures.devices import board_folder, bundle, cable_device, inputs, installed, other_bundle, port  # noqa: F401
from support.fixtures.sensors import walk  # noqa: F401
