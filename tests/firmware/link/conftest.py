from support.fixtures.devices import board_folder, bundle, cable_device, inputs, installed, other_bundle, port  # noqa: F401
