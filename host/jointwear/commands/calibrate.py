from jointwear.commands.device_options import PortOption
from jointwear.console import messages
from jointwear_firmware.errors import InputError


def _ask(instruction: str) -> None:
    messages.print(f"{instruction} Then press Enter.")
    try:
        input()
    except EOFError:
        raise InputError("calibration waits for Enter twice. Run it in a terminal.") from None
    messages.print("Hold that...")


def calibrate(port: PortOption = None) -> None:
    """Zero a device's insole, and scale it by the wearer's body weight."""
    from jointwear.device.insole import calibrate_insole
    from jointwear_hil.targets.connection import connect

    with connect(port) as device:
        calibration = calibrate_insole(device, _ask)
    messages.print(f"The insole is calibrated to {calibration['force_n']} N.")
