import configparser
import os
import shlex
import socket
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import contextmanager

import pytest

from jointwear.device.logs.files import inspect_log
from jointwear.estimation.wearer import wearer_of
from jointwear.models import load_bundle
from jointwear.simulate import simulate_walk
from jointwear_edge.cli import main
from jointwear_edge.pi.streams import SerialStream, local_port
from jointwear_hil.targets.connection import connect
from support.wired_server import WiredServer
from support.wirings import example, knee_sleeve


@contextmanager
def sensor_node(folder, walk):
    """A node with fake sensors behind a serial port. It stands still while no request comes."""
    folder.mkdir()
    cable, stop = WiredServer(folder, knee_sleeve(), walk.data), threading.Event()

    def serve(stream):
        while not stop.is_set():
            if request := stream.read(50):
                cable.write(request)
                stream.write(b"".join(cable.read(0) for _ in range(30)))

    with local_port(folder / "port") as stream:
        thread = threading.Thread(target=serve, args=(stream,))
        thread.start()
        try:
            yield str(folder / "port")
        finally:
            stop.set()
            thread.join()


@contextmanager
def service(folder):
    """`jointwear-edge`, once it has told a stand-in for systemd that it is ready."""
    command = [sys.executable, "-X", "importtime", "-m", "jointwear_edge.cli", "--folder", str(folder)]
    with (
        tempfile.TemporaryDirectory() as short,
        socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd,
        folder.with_name("messages").open("w") as messages,
    ):
        systemd.bind(f"{short}/notify")
        systemd.settimeout(120)
        environment = os.environ | {"NOTIFY_SOCKET": f"{short}/notify"}
        with subprocess.Popen(command, env=environment, stderr=messages) as process:
            try:
                assert systemd.recv(100).split() == [b"READY=1", b"WATCHDOG=1"]
                yield process
            finally:
                process.kill()


def test_a_pi_logs_a_walk_from_a_node_and_stops_cleanly(tmp_path, capsys):
    walk, folder = simulate_walk(0, duration_s=20), tmp_path / "pi"
    with sensor_node(tmp_path / "node", walk) as node, service(folder) as process:
        with connect(str(folder / "port")) as device:
            device.link.patience = 10
            device.flash(
                load_bundle(None), wearer=wearer_of(walk.meta), wiring=example("pi-node") | {"node": node}
            )
            deadline = time.monotonic() + 120
            while (job := device.status()["job"])["strides"] < 3:
                assert time.monotonic() < deadline, job
                time.sleep(0.2)
        with pytest.raises(SystemExit, match="2"):
            main(["--folder", str(folder)])
        assert "another jointwear-edge" in capsys.readouterr().err
        process.terminate()
        assert process.wait(60) == 0

    assert not (folder / "port").is_symlink() and not (folder / "fault.json").exists()
    logs = [path for path in (folder / "log").iterdir() if path.stat().st_size]
    assert sum(inspect_log(path)["strides"] for path in logs) >= job["strides"]
    imported = {line.split("|")[-1].strip() for line in (tmp_path / "messages").read_text().splitlines()}
    assert "jointwear_edge.runtime.loader" in imported
    assert not imported & {"torch", "tensorflow", "pandas", "scipy", "typer", "jointwear"}


def test_a_serial_port_that_comes_and_goes(tmp_path, monkeypatch):
    monkeypatch.setattr("jointwear_edge.pi.streams._REOPEN_S", 0)
    stream = SerialStream(str(tmp_path / "port"))
    for _ in range(2):
        assert stream.read(0) is None and "No such file" in stream.problem
        with local_port(tmp_path / "port") as far:
            stream.write(b"\x03\n")
            assert far.read(60_000) == b"\x03\n"
        stream.read(0)


def test_the_unit_runs_this_installation(capsys):
    main(["--unit", "--folder", "/data/100% mine"])
    unit = configparser.ConfigParser(interpolation=None)
    unit.read_string(capsys.readouterr().out)
    command = [sys.executable, "-m", "jointwear_edge.cli", "--folder", "/data/100%% mine"]
    assert shlex.split(unit["Service"]["ExecStart"]) == command
    assert (unit["Service"]["Type"], unit["Service"]["Restart"]) == ("notify", "always")


@pytest.mark.parametrize(
    ("folder", "message"), [("file/below", "Choose another --folder"), (".", "cannot be opened")]
)
def test_bad_options_are_named(folder, message, tmp_path, capsys):
    (tmp_path / "file").touch()
    with pytest.raises(SystemExit, match="2"):
        main(["--folder", str(tmp_path / folder), "--port", str(tmp_path / "absent")])
    assert message in capsys.readouterr().err
