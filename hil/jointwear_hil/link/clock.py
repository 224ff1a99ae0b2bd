"""Telling a device the time."""

import calendar
import time

from jointwear_hil.link.requests import Link


def set_clock(link: Link) -> None:
    """Give it this computer's local time, which dates all that it has logged since power-on."""
    link.call("log.clock", calendar.timegm(time.localtime()))
