"""Facts about the sensors that hosts, export and the Pi share."""

from jointwear_firmware.frame import INSOLE_MISSING, SHANK_MISSING, THIGH_MISSING

GRAVITY_MPS2 = 9.80665
# Each sensor's bit in a sample's STATUS, and in a bundle's `needs`.
MISSING_BITS = {"thigh": THIGH_MISSING, "shank": SHANK_MISSING, "insole": INSOLE_MISSING}
