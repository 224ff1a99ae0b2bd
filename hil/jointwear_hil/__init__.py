"""Hardware in the loop: the serial link, flashing, targets and replay."""

from typing import Literal

Target = Literal["unix", "pico", "edge"]
