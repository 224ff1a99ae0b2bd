"""Wrote tests/frozen/0.1.0, all but the .toml files. What it wrote must never change.

It runs on the first release, not on this checkout. With a clone of b85fcea in $R, and JOINTWEAR_UF2 set:

    PYTHONPATH=$R/host:$R/edge:$R/firmware_py:$R/hil:$R/model_export:$R/tests:tests python -m release.freeze
"""

import gzip
import json
import re
import shutil
import tempfile
import time
from base64 import b64decode
from contextlib import chdir, suppress
from dataclasses import replace
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import serial
from jointwear.samples import device_input
from jointwear_edge.wiring import read_wiring
from jointwear_hil.unix import unix_board

import jointwear
from jointwear import columns
from jointwear.models import DEFAULT_PATH
from jointwear.simulate import simulate_course, simulate_walk
from jointwear.simulate.strapping import Strapping
from release import interface
from release.common import DATA, FROZEN, RELEASE, RUNTIME, SHIPPED, released_board, run, shape, wire_up
from support import lab

STRAPPING = Strapping.random(1)
SENSORS = [columns.TIME, *columns.imu_columns("thigh", "shank"), columns.INSOLE]
REFERENCES = ["knee_flexion_deg", "knee_adduction_moment_nmkg", "grf_vertical_bw", columns.ACTIVITY]


def save(name, value):
    text = json.dumps(value, indent=1)
    text = re.sub(r"[{[][^][{}]*[]}]", lambda innermost: re.sub(r"\n *", " ", innermost[0]), text)
    (RELEASE / f"{name}.json").write_text(text + "\n")


def compress(path, name):
    (RELEASE / name).write_bytes(gzip.compress(Path(path).read_bytes(), mtime=0))


def inputs():
    shutil.copy(DEFAULT_PATH, SHIPPED)
    aligned = simulate_walk(0, stand_s=2, duration_s=5)
    strapped = STRAPPING.apply(simulate_walk(0, stand_s=2, duration_s=5, side="left"))
    for name, walk, kept in (("segment", aligned, SENSORS + REFERENCES), ("sensor", strapped, SENSORS)):
        jointwear.write_recording(replace(walk, data=walk.data[kept].round(2)), "walk.csv")
        compress("walk.csv", f"{name}.csv.gz")

    # For map_v1.toml: the last half second of segment.csv.gz, as a logger might write it.
    data = jointwear.read_recording(RELEASE / "segment.csv.gz").data.tail(50)
    acc = data[columns.acc_columns("shank")].to_numpy() * [1, 1, -1] * 2048 / columns.GRAVITY_MPS2
    gyr = np.radians(data[columns.gyr_columns("shank")].to_numpy())
    table = {"millis": (65300 + 10 * np.arange(50)) % 65536}
    table |= dict(zip(("ax", "ay", "az"), np.rint(acc.T).astype(int), strict=True))
    table |= dict(zip(("gx", "gy", "gz"), gyr.T, strict=True))
    table |= {"heel": data[columns.INSOLE] / 4000, "toe": 3 * data[columns.INSOLE] / 4000}
    table |= {"knee": data["knee_flexion_deg"], "doing": data[columns.ACTIVITY]}
    pd.DataFrame(table).round(5).to_csv(RELEASE / "table.csv", index=False)

    figure, sides = lab.walking(1.5), {"L": "links", "R": "rechts"}
    figure.markers = {f"{label[2:]} {sides[label[0]]}": xyz.round(4) for label, xyz in figure.markers.items()}
    compress(lab.write_trc(Path("trial.trc"), figure), "trial.trc.gz")
    save("trial", {side: figure.knee_deg(side)[::10].round(1).tolist() for side in ("left", "right")})


def wear():
    """Set a board up as the manual says, and wear it twice. The second time, nothing tells it the date."""
    folder, settings = Path("worn"), {name: RELEASE / f"{name}.toml" for name in ("wearer", "wiring")}
    walk = STRAPPING.apply(simulate_course(0, [("stand", 4), ("walk", 24), ("stand", 2)], side="left")).data
    counts = [2048 / columns.GRAVITY_MPS2] * 3 + [16.4] * 3
    imus = [np.rint(walk[columns.imu_columns(place)].to_numpy() * counts) for place in ("thigh", "shank")]
    wire_up(folder)
    with unix_board(folder) as port, jointwear.connect(port) as device:
        jointwear.flash_device(device, FROZEN / "v1.jwb", wiring=settings["wiring"])  # a fault: no wearer
        jointwear.flash_device(device, SHIPPED, **settings)
        loads_n = iter([0, 65.2 * columns.GRAVITY_MPS2])
        jointwear.calibrate_insole(device, lambda _: wire_up(folder, [next(loads_n)]))
    wire_up(folder, walk[columns.INSOLE].clip(0).tolist(), np.array(imus, int).tolist())
    with unix_board(folder) as port:
        time.sleep(20)
        jointwear.record(1, port)
        time.sleep(20)
    with unix_board(folder):
        time.sleep(11)
    shutil.rmtree(RELEASE / DATA, ignore_errors=True)
    shutil.copytree(folder / DATA, RELEASE / DATA)
    modules = sorted(path.relative_to(folder).as_posix() for path in (folder / RUNTIME).rglob("*.mpy"))
    save("runtime", {"main.py": (folder / "main.py").read_text(), "modules": modules})

    (folder / "machine.py").unlink()  # so that it logs no more
    with unix_board(folder) as port:
        for path in jointwear.pull("first", port).files:
            shutil.copy(path, RELEASE / f"{path.name.partition('-')[0]}.csv")
    save("wirings", {path.name: read_wiring(path) for path in sorted(RELEASE.glob("wiring*.toml"))})


def results(board):
    digests = {}
    with unix_board(board) as port, jointwear.connect(port) as device:
        for axes in ("segment", "sensor"):
            walk = jointwear.read_recording(RELEASE / f"{axes}.csv.gz")
            bare = replace(walk, data=walk.data.drop(columns=columns.INSOLE))
            for name, recording in ((f"{axes}-insole", walk), (f"{axes}-no-insole", bare)):
                jointwear.write_recording(recording, "walk.csv")
                jointwear.run_files("walk.csv", "out.csv", SHIPPED, strides=RELEASE / f"{name}.strides.csv")
                compress("out.csv", f"{name}.estimates.csv.gz")
                outcome = jointwear.check_recording(device, recording, SHIPPED)
                outcome.require_passed()
                digests[name] = outcome.results_digest
    save("digests", digests)


def stored_run():
    walk = RELEASE / "segment.csv.gz"
    assert run("hil", walk, "--bundle", SHIPPED, "--target", "pico", "--save", RELEASE / "run.json")[0] == 0


def talk(port):
    """Every command. The board starts without wiring, so that its log stays as it was frozen."""
    stored = {
        name: json.loads((RELEASE / DATA / f"{name}.json").read_text()) for name in ("wearer", "insole")
    }
    samples = device_input(jointwear.read_recording(RELEASE / "sensor.csv.gz"), jointwear.load_bundle())[1]
    jointwear.pull("second", port)
    with jointwear.connect(port) as device:
        device.flash(jointwear.load_bundle(FROZEN / "dense_v1.jwb"), "dense_v1.jwb")
        device.rollback()
        device.replay(samples[400:], stored["wearer"], count_allocation=True)
        device.time_network(stored["wearer"])
        with suppress(jointwear.CheckError):
            device.link.call("update.begin", {"name": "empty", "size": 0, "digest": "00"})
            device.link.call("update.commit")
        with suppress(jointwear.DeviceError):
            device.link.call("update.rollback")
        jointwear.flash_device(device, SHIPPED, wiring=RELEASE / "wiring.toml")
    next(jointwear.monitor(port))
    jointwear.record(1, port)
    with jointwear.connect(port) as device:
        device.link.call("sensors.weigh")
        device.link.call("sensors.start", {"rate_hz": 100})
        time.sleep(0.7)
        device.link.request("sensors.read", b"\0")
        device.link.call("sensors.calibrate", stored["insole"])


def conversation(board):
    (board / DATA / "wiring.json").unlink()
    sent, received = bytearray(), bytearray()
    write, read = serial.Serial.write, serial.Serial.read

    def tapped_write(port, data):
        sent.extend(data)
        return write(port, data)

    def tapped_read(port, size):
        received.extend(data := read(port, size))
        return data

    with unix_board(board) as port, mock.patch.multiple(serial.Serial, write=tapped_write, read=tapped_read):
        talk(port)
    requests, replies = (
        {b64decode(line[1:])[2:6]: line for line in re.findall(rb"#\S+\n", side)} for side in (sent, received)
    )
    (RELEASE / "frames.txt").write_bytes(b"".join(requests[number] + replies[number] for number in requests))


def public_interface(board):
    save("names", interface.names())
    commands = interface.commands()
    for facts in (facts for command in commands.values() for facts in command["parameters"].values()):
        if "text" in facts.get("takes", ()):
            facts["takes"] = {}  # the command itself checks text, and may leave that to the parser one day
    save("commands", commands)
    with unix_board(board) as port:
        save("answers", shape({"device": interface.device_answers(port), "files": interface.file_answers()}))


def main():
    inputs()
    wear()
    stored_run()
    for step in (results, conversation, public_interface):
        step(released_board(Path(step.__name__).absolute(), Path("worn")))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        main()
