"""Installing the runtime on real LittleFS, where every file and folder takes whole blocks."""

import hashlib
from pathlib import PurePosixPath

import pytest

from jointwear_firmware.errors import DeviceError
from jointwear_hil.fakes.micro import micro_modules
from jointwear_hil.link import build, repl
from jointwear_hil.targets.connection import connect
from jointwear_hil.targets.scripts import write_files
from jointwear_hil.targets.unix import unix_board

FIRST_FOLDERS = [build.PACKAGE + end for end in ("", "/calibration", "/commands", "/sensors")]
OLD_BOARD = """
from jointwear_hil.fakes.micro.parts import Flash, Time
Flash(Time()).mount()
os.chdir("/flash")
def save(path, content):
    with open(path, "wb") as file:
        file.write(content)
for folder in {folders}:
    os.mkdir(folder)
for path, size in {sizes}.items():
    save(path, bytes(size))
save("main.py", {main})
save("summary.jwl", os.urandom((os.statvfs(".")[4] - 4) * 4088))
"""


def test_an_old_runtime_is_replaced_on_a_nearly_full_flash(micropython, tmp_path):
    files = build.build_runtime("armv6m")
    assert {str(PurePosixPath(path).parent) for path in files} == set(FIRST_FOLDERS)
    withdrawn = f"{build.PACKAGE}/withdrawn"
    sizes = {path: len(content) for path, content in files.items()} | {f"{withdrawn}/deep/old.mpy": 10}
    folders = [*FIRST_FOLDERS, withdrawn, f"{withdrawn}/deep"]
    write_files(tmp_path, micro_modules())
    with unix_board(tmp_path) as port, connect(port) as device:
        device.link.patience = 10
        prompt = repl.RawRepl(device.link)
        prompt.stop_program()
        prompt.exec(repl._HELPERS + OLD_BOARD.format(folders=folders, sizes=sizes, main=repl.main_script()))
        log_digest = prompt.eval("digest('summary.jwl')")
        repl._copy_files(prompt, files, lambda share: prompt.exec("__import__('gc').collect()"))
        found = prompt.eval("walk('.')")
    written = files | {"main.py": repl.main_script()}
    expected = {path: hashlib.sha256(content).hexdigest() for path, content in written.items()}
    expected |= dict.fromkeys([".", *FIRST_FOLDERS]) | {"summary.jwl": log_digest}
    assert {path.removeprefix("./"): digest for path, digest in found.items()} == expected


def test_two_modules_cannot_share_a_name_on_the_board(monkeypatch, tmp_path):
    write_files(tmp_path, {"stages/twin.py": b"", "wear/twin.py": b""})
    monkeypatch.setattr(build, "SOURCE", tmp_path)
    with pytest.raises(DeviceError, match=r"twin\.mpy on a board\. Rename"):
        build.build_runtime("x64")
