"""Commands that put a bundle in the spare slot, try it, and go back to the one before."""

import json
import os
import struct

from ...compat import Any, const
from ...errors import DeviceError
from ...store import sync
from ...update.trial import settle
from ..server import Server

# Room for the file system's own blocks, and for slots.json.
_SPARE_BLOCKS = const(4)


class _Upload:
    def __init__(self, path: str, model: dict[str, Any]) -> None:
        self.file = open(path, "wb")  # noqa: SIM115
        self.model = model
        self.size = 0

    def close(self) -> None:
        self.file.close()


def _upload(server: Server) -> _Upload:
    if not isinstance(server.session, _Upload):
        raise DeviceError("the device restarted during the update, and kept its model. Flash again.")
    return server.session


def active(server: Server, payload: bytes) -> Any:
    server.slots.check_active()
    return server.slots.state["active"]


def begin(server: Server, payload: bytes) -> None:
    request = json.loads(payload)
    server.pause()
    slots = server.slots
    slot = 1 - slots.state["active"]["slot"] if slots.state["active"] else 0
    try:
        reused = os.stat(slots.path(slot))[6]
    except OSError:
        reused = 0
    disk = os.statvfs(server.store.folder)
    free = disk[1] * (disk[4] - _SPARE_BLOCKS) + reused
    if request["size"] > free:
        raise DeviceError(
            "the bundle needs %d bytes and the device has %d free. Run `jointwear pull` to empty its log."
            % (request["size"], max(free, 0))
        )
    slots.change(previous=None, trial=None)
    if reused:
        os.remove(slots.path(slot))
    model = {"slot": slot, "name": request["name"], "digest": request["digest"], "started": False}
    server.session = _Upload(slots.path(slot), model)


def write(server: Server, payload: bytes) -> None:
    upload = _upload(server)
    if struct.unpack_from("<I", payload)[0] != upload.size:
        raise DeviceError("a part of the bundle came out of order. Flash again.")
    upload.size += upload.file.write(payload[4:])


def commit(server: Server, payload: bytes) -> None:
    upload = _upload(server)
    sync(upload.file)
    server.pause()
    server.slots.change(trial=upload.model)
    settle(server.store, server.slots, server.load_engine)


def rollback(server: Server, payload: bytes) -> None:
    slots = server.slots
    if not slots.state["previous"]:
        raise DeviceError("the device has no previous model to go back to.")
    slots.use(slots.state["previous"], lambda container: None)
    server.pause()
    slots.change(active=slots.state["previous"], previous=slots.state["active"])


COMMANDS = {"active": active, "begin": begin, "write": write, "commit": commit, "rollback": rollback}
