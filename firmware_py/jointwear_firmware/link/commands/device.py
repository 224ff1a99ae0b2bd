"""Commands that describe the device and store its settings."""

import gc
import json
import os
import sys

from ... import __version__
from ...compat import MICROPYTHON, Any
from ...errors import DeviceError, InputError
from ..server import Server

_SETTINGS = ("wearer", "wiring")


def heap_bytes() -> int | None:
    """All that is live on the heap, loaded code included. CPython has no such figure."""
    if not MICROPYTHON:
        return None
    gc.collect()
    return gc.mem_alloc()


def hello(server: Server, payload: bytes) -> Any:
    return {"version": __version__, "runtime": server.runtime, "max_payload": server.max_payload}


def status(server: Server, payload: bytes) -> Any:
    disk = os.statvfs(server.store.folder)
    state = {
        "python": "%s %d.%d.%d" % ((sys.implementation.name,) + tuple(sys.implementation.version)[:3]),
        "machine": getattr(sys.implementation, "_machine", sys.platform),
        "platform": sys.platform,
        "heap_bytes": heap_bytes(),
        "heap_free_bytes": gc.mem_free() if MICROPYTHON else None,
        "storage_free_bytes": disk[1] * disk[4],
        "active": server.slots.state["active"],
        "previous": server.slots.state["previous"],
        "job": server.job.status() if server.job else None,
    }
    for name in _SETTINGS + ("fault",):
        try:
            state[name] = server.store.read(name)
        except InputError as error:
            state[name] = {"text": str(error)}
    return state


def configure(server: Server, payload: bytes) -> None:
    settings = json.loads(payload)
    if any(name not in _SETTINGS for name in settings):
        raise DeviceError("a device stores only these settings: " + ", ".join(_SETTINGS))
    server.pause()
    for name in settings:
        server.store.write(name, settings[name])


def resume(server: Server, payload: bytes) -> None:
    server.resume()


COMMANDS = {"hello": hello, "status": status, "configure": configure, "resume": resume}
