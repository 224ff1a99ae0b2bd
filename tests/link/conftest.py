import shutil

import pytest

from jointwear.recording import write_recording
from jointwear.simulate import simulate_walk
from jointwear_hil.build import build_runtime
from jointwear_hil.repl import main_script
from jointwear_hil.unix import unix_board
from support.cable import cabled
from support.networks import random_bundle


@pytest.fixture(scope="session")
def bundle():
    return random_bundle(channels=8, dilations=(1, 2))


@pytest.fixture(scope="session")
def other_bundle():
    return random_bundle(seed=1, channels=8, dilations=(1, 2))


@pytest.fixture(scope="session")
def inputs(tmp_path_factory, bundle):
    """A folder with model.jwb and walk.csv."""
    folder = tmp_path_factory.mktemp("inputs")
    bundle.save(folder / "model.jwb")
    write_recording(simulate_walk(0, duration_s=2), folder / "walk.csv")
    return folder


@pytest.fixture
def cable_device(tmp_path):
    with cabled(tmp_path / "device") as device:
        yield device


@pytest.fixture(scope="session")
def installed(tmp_path_factory, micropython):
    folder = tmp_path_factory.mktemp("installed")
    for name, content in (build_runtime("x64") | {"main.py": main_script()}).items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    return folder


@pytest.fixture
def board_folder(tmp_path, installed):
    return shutil.copytree(installed, tmp_path / "board")


@pytest.fixture
def port(board_folder):
    """Real MicroPython, with the runtime and no model."""
    with unix_board(board_folder) as name:
        yield name
