"""What a board keeps loaded, on real MicroPython."""

SCRIPT = """
import gc, json, sys
from jointwear_firmware import boot
from jointwear_firmware.errors import DeviceError
from jointwear_firmware.store import Store

def load_commands():
    for group in ("device", "log", "replay", "sensors", "update"):
        __import__("jointwear_firmware.link.commands." + group)

def heap_bytes():
    gc.collect()
    return gc.mem_alloc()

load_commands()
loaded, loaded_bytes = set(sys.modules), heap_bytes()
try:
    boot.start_job(Store("no wearer"), None, None)
except DeviceError:
    pass
dropped, freed_bytes = sorted(loaded - set(sys.modules)), loaded_bytes - heap_bytes()
load_commands()
print(json.dumps([dropped, freed_bytes, set(sys.modules) == loaded]))
"""


def test_starting_the_job_frees_the_code_that_it_does_not_need(micropython):
    dropped, freed_bytes, is_loaded_again = micropython.run(SCRIPT)
    commands = [f"link.commands.{group}" for group in ("device", "log", "replay", "sensors", "update")]
    spare = [*commands, "update.selftest", "update.trial", "wear.opening"]
    assert dropped == [f"jointwear_firmware.{name}" for name in spare]
    assert freed_bytes > 12_000 and is_loaded_again
