from contextlib import ExitStack
from importlib.util import find_spec
from types import SimpleNamespace

import pytest

from jointwear_hil.targets.unix import unix_board
from release.common import SHIPPED, answer, released_board


@pytest.fixture(scope="session")
def updated(tmp_path_factory):
    """The release's board, switched off after `jointwear flash`, and the status that the command printed."""
    if find_spec("micropython_unix") is None:
        pytest.skip("no MicroPython for this platform (the 'emulate' extra)")
    folder = released_board(tmp_path_factory.mktemp("updated"))
    with unix_board(folder) as port:
        return SimpleNamespace(folder=folder, status=answer("flash", SHIPPED, "--port", port))


@pytest.fixture
def switch_on():
    """Powers a board's folder until the test ends, and gives its port."""
    with ExitStack() as stack:
        yield lambda folder: stack.enter_context(unix_board(folder))


@pytest.fixture
def board(updated, tmp_path):
    """The release's data beside this runtime, in a folder that the test may change."""
    return released_board(tmp_path / "board", updated.folder)


@pytest.fixture
def port(board, switch_on):
    return switch_on(board)
