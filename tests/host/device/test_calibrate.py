from contextlib import nullcontext

import pytest

from jointwear_firmware.frame import INSOLE, INSOLE_PER_N
from jointwear_firmware.sensors import open_rig
from jointwear_hil.fakes.settings import wired
from jointwear_hil.targets import connection
from support.wired_server import WiredServer


@pytest.fixture
def calibrate(cli, tmp_path, walk, monkeypatch):
    """Run the command with a wearer of 70 kg, who puts these forces on the insole in turn."""

    def run(converter, forces_n, mass_kg=70, prepare=lambda board: None):
        cable = WiredServer(tmp_path, wired(None, "lsm6dsox", converter), walk)
        cable.server.store.write("wearer", {"version": 1, "mass_kg": mass_kg})
        prepare(cable.board)
        forces = iter(forces_n)
        monkeypatch.setattr("builtins.input", lambda: setattr(cable.board, "steady_force_n", next(forces)))
        monkeypatch.setattr(connection, "open_port", lambda name: nullcontext(cable))
        return cli("calibrate", "--port", "cable"), cable

    return run


@pytest.mark.parametrize("converter", ["ads1115", "adc"])
def test_zero_and_body_weight_give_newtons(converter, calibrate):
    # The cells bear only 60% of the weight; the rest goes round them.
    outcome, cable = calibrate(converter, [0, 0.6 * 686])
    assert outcome.status == 0 and "686 N" in outcome.err
    rig, frame = open_rig(cable.server.store, 100, cable.board), [0] * 14
    for force_n in (0, 300, 1500):
        cable.board.steady_force_n = 0.6 * force_n
        for _ in range(400):
            rig.read(frame)
            cable.board.sleep_ms(1)
        assert frame[INSOLE] / INSOLE_PER_N == pytest.approx(force_n, rel=0.01, abs=3)


@pytest.mark.parametrize(
    ("options", "status", "message"),
    [
        ({"forces_n": [0, 5]}, 1, "hardly raised"),
        ({"forces_n": [0, None]}, 1, "not steady"),
        ({"forces_n": [0, 1e6]}, 1, "full 3.3 V"),
        ({"mass_kg": None}, 2, "no mass_kg"),
        ({"converter": None}, 2, "no [insole]"),
        ({"prepare": lambda board: board.chips["insole"].unplug()}, 2, "no answer (ads1115 at 0x48"),
    ],
)
def test_a_bad_calibration_is_not_stored(options, status, message, calibrate):
    outcome, cable = calibrate(**{"converter": "ads1115", "forces_n": [0, 686]} | options)
    assert outcome.status == status and message in outcome.err
    assert cable.server.store.read("insole") is None
