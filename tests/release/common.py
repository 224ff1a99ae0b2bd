"""What the tests and freeze.py share: the frozen files, the commands, a board, and what counts as a loss."""

import io
import json
import shutil
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

import pandas as pd
from pandas.testing import assert_frame_equal

from jointwear import read_recording
from jointwear.cli import main

FROZEN = Path(__file__).parents[1] / "frozen"
RELEASE = FROZEN / "0.1.0"
SHIPPED = RELEASE / "shipped.jwb"
DATA, RUNTIME = "jointwear_data", "jointwear_firmware"
STAND_IN = b"a module of the first release"


def frozen(name):
    return json.loads((RELEASE / f"{name}.json").read_text())


def lost(old, new, path=""):
    """Where `new` lacks or has changed something of `old`. More keys are no loss."""
    if isinstance(old, dict) and isinstance(new, dict):
        places = {key: f"{path}/{key}" for key in old}
        gone = [f"{places[key]} is gone" for key in old if key not in new]
        return gone + [loss for key in old if key in new for loss in lost(old[key], new[key], places[key])]
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return lost(dict(enumerate(old)), dict(enumerate(new)), path)
    return [] if old == new or old == {} else [f"{path} was {old!r:.200}, and is {new!r:.200}"]


def shape(value):
    """The keys and types of a JSON value. A null stands for anything, and a list's first item for all."""
    if isinstance(value, list):
        value = {"[]": value[0]} if value else {}
    if isinstance(value, dict) or value is None:
        return {key: shape(item) for key, item in (value or {}).items()}
    return "number" if type(value) in (int, float) else type(value).__name__


def run(*arguments, main=main):
    """A command's exit status, output and messages."""
    status, out, messages = 0, io.StringIO(), io.StringIO()
    with redirect_stdout(out), redirect_stderr(messages):
        try:
            main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
    return status, out.getvalue(), messages.getvalue()


def answer(*arguments):
    """What a command that succeeds prints with --json."""
    status, out, messages = run(*arguments, "--json")
    assert status == 0, messages
    return json.loads(out)


def wire_up(folder, force_n=(300,), imus=()):
    """Give a unix board pins. Without IMUs it measures, but learns no new mounting."""
    folder.mkdir(parents=True, exist_ok=True)
    shutil.copy(Path(__file__).with_name("fake_machine.py"), folder / "machine.py")
    (folder / "leg.json").write_text(json.dumps({"force_n": force_n, "imus": imus}))


def released_board(folder, runtime_from=None):
    """The files of a board that the release flashed and that was worn; or those, with another's runtime."""
    shutil.copytree(RELEASE / DATA, folder / DATA)
    wire_up(folder)
    if runtime_from:
        shutil.copytree(runtime_from / RUNTIME, folder / RUNTIME)
        shutil.copy(runtime_from / "main.py", folder)
        return folder
    runtime = frozen("runtime")
    (folder / "main.py").write_text(runtime["main.py"])
    for name in runtime["modules"]:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(STAND_IN)
    return folder


def cells(path):
    return pd.read_csv(path, dtype=str, keep_default_na=False)


def assert_pulled_whole(paths):
    """The files have all that the release pulled from its board. Later sessions may follow."""
    log, samples = sorted(paths)
    old, new = cells(RELEASE / "log.csv"), cells(log)
    assert_frame_equal(new[old.columns].head(len(old)), old)
    assert not new["session"][len(old) :].isin(old["session"]).any()
    old, new = read_recording(RELEASE / "samples.csv"), read_recording(samples)
    assert new.meta == old.meta
    assert_frame_equal(new.data[old.data.columns], old.data, check_exact=True)
