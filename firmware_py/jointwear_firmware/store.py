"""A device's folder of small JSON files. A power cut leaves each one whole, old or new."""

import json
import os

from .compat import MICROPYTHON, Any, const
from .errors import InputError

STORE_VERSION = const(1)


def sync(file: Any) -> None:
    """Make what was written to an open file survive a power cut."""
    file.flush()
    if not MICROPYTHON:
        os.fsync(file.fileno())  # pyright: ignore[reportAttributeAccessIssue]


class Store:
    def __init__(self, folder: str) -> None:
        self.folder = folder
        try:
            os.stat(folder)
        except OSError:
            os.mkdir(folder)

    def path(self, name: str) -> str:
        return self.folder + "/" + name

    def has(self, name: str) -> bool:
        return name + ".json" in os.listdir(self.folder)

    def read(self, name: str) -> Any:
        """The contents of `name`.json, or None if there is no such file."""
        if not self.has(name):
            return None
        try:
            with open(self.path(name + ".json")) as file:
                value = json.load(file)
            is_newer = value["version"] > STORE_VERSION
        except (ValueError, KeyError, TypeError):
            raise InputError("%s.json on the device is damaged. Flash it again." % name)
        if is_newer:
            raise InputError("%s.json on the device is from a newer jointwear. Update jointwear." % name)
        return value

    def write(self, name: str, value: dict[str, Any]) -> None:
        path = self.path(name + ".json")
        with open(path + ".new", "w") as file:
            file.write(json.dumps(value))
            sync(file)
        os.rename(path + ".new", path)

    def record_fault(self, text: str) -> None:
        """Keep the last fault. One that repeats is not written again, which spares the flash."""
        from .clock import origin_s, uptime_s

        try:
            last = self.read("fault")
        except InputError:
            last = None
        if not last or last.get("text") != text:
            local_s = origin_s() + uptime_s() if origin_s() else None
            try:
                self.write("fault", {"version": STORE_VERSION, "text": text, "local_s": local_s})
            except OSError:
                pass  # A full store must not turn one fault into a second.
