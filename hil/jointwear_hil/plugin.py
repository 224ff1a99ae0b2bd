"""The pytest plugin: a `device` fixture, for the board that the options name."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, get_args

import pytest

from jointwear_hil import Target

if TYPE_CHECKING:
    from jointwear_hil.link.device import Device


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("jointwear")
    group.addoption(
        "--jointwear-port", metavar="PORT", help="serial port or pyserial URL of the device fixture"
    )
    group.addoption("--jointwear-target", choices=get_args(Target), help="a stand-in for the device fixture")


@pytest.fixture(scope="session")
def device(pytestconfig: pytest.Config) -> Iterator["Device"]:
    """A connected jointwear device with the runtime installed, shared by the session's tests."""
    port, target = pytestconfig.getoption("jointwear_port"), pytestconfig.getoption("jointwear_target")
    if not port and not target:
        pytest.skip("no device: give --jointwear-port PORT or --jointwear-target unix")
    # Every pytest run on this installation loads the plugin, so only its users pay for this import.
    from jointwear_hil.targets.connection import connect

    with connect(port, target) as connected:
        connected.install_runtime()
        yield connected
