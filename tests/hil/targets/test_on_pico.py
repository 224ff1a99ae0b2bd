"""One session with the emulated Pico, since each of its seconds costs many of ours."""

import json

from jointwear.device.flash import flash_device
from jointwear.recordings.recording import write_recording
from jointwear.simulate import simulate_walk
from jointwear_hil.link import repl
from jointwear_hil.link.requests import Link
from jointwear_hil.targets import connection
from jointwear_hil.targets.pico import EmulatedPico
from support.places import EXAMPLES


def test_from_a_blank_board_to_an_exact_replay_in_real_time(cli, uf2, tmp_path, monkeypatch):
    monkeypatch.setattr(connection, "Link", lambda port, name, _: Link(port, name, 30))
    write_recording(simulate_walk(0, duration_s=1.5), tmp_path / "walk.csv")
    with EmulatedPico() as pico:
        done = cli("hil", tmp_path / "walk.csv", "--port", pico.port, "--json")
        assert done.status == 0, done.err
        run = json.loads(done.out)
        assert (run["samples"], run["mismatches"], run["dropped"]) == (150, 0, 0)
        assert run["step_us_max"] < 10_000

        # Ctrl-C reaches a board that is measuring, and leaves its watchdog off.
        with connection.connect(pico.port) as device:
            status = flash_device(
                device, wearer=EXAMPLES / "wearer.toml", wiring=EXAMPLES / "knee-sleeve.toml"
            )
            assert status["job"]
            prompt = repl.RawRepl(device.link)
            prompt.stop_program()
            assert prompt.eval("__import__('machine').mem32[0x40058000] >> 30 & 1") == 0
