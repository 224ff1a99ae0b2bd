"""Vicon Nexus's text export."""

import json

import numpy as np
import pytest

from jointwear.importers.lab.nexus import read_nexus
from jointwear_firmware.errors import InputError
from support import lab

PLATES = [lab.under("right", 1), lab.under("left", 1.5)]


@pytest.mark.parametrize("delimiter", [",", ";"])
def test_it_gives_what_the_same_c3d_gives(load, tmp_path, delimiter):
    figure = lab.walking(2.5)
    theirs = load(lab.write_c3d(tmp_path / "a.c3d", figure, PLATES))["right"]
    legs = load(lab.write_nexus(tmp_path / "b.csv", figure, PLATES, delimiter), mass_kg=lab.MASS_KG)
    assert legs.meta["right"].forces == "measured"
    for name in ("knee_flexion_deg", "knee_flexion_moment_nmkg", "grf_vertical_bw"):
        np.testing.assert_allclose(legs["right"][name][110:150], theirs[name][110:150], atol=0.03)


def test_a_plates_free_moment_is_kept(tmp_path):
    figure = lab.walking(2)
    # Without shear, the centre's height cannot be found, and does not matter.
    (plate,) = read_nexus(lab.write_nexus(tmp_path / "a.csv", figure, PLATES[:1])).plates
    assert plate.time_s[260] == pytest.approx(1.3)
    assert plate.moment_nm[260, 2] / plate.force_n[260, 2] == pytest.approx(lab.FREE_MOMENT_M, abs=1e-4)


def test_inspect_reads_past_other_sections(cli, tmp_path):
    path = lab.write_nexus(tmp_path / "a.csv", lab.walking(2), PLATES)
    events = "Events\n100\nSubject,Context,Name,Time (s),Description\n" + "Ann,Left,Foot Off,1,\n" * 300
    path.write_text(f"{events}\n{path.read_text()}")
    facts = json.loads(cli("inspect", path, "--json").out)
    assert (facts["format"], facts["rate_hz"], facts["plate_rate_hz"]) == ("Vicon Nexus CSV", 100, 200)
    assert facts["max_force_n"] == pytest.approx(lab.WEIGHT_N, abs=0.1)


def test_a_missing_row_is_a_gap(tmp_path):
    path = lab.write_nexus(tmp_path / "a.csv", lab.walking(1))
    lines = path.read_text().split("\n")
    path.write_text("\n".join(lines[:15] + lines[16:]))
    assert list(np.flatnonzero(np.isnan(read_nexus(path).markers["Ann:R_FLE"][:, 0]))) == [10]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("Trajectories", "Joints", "no Trajectories section"),
        ("Trajectories\n100", "Trajectories\nfast", "line 408: must hold the rate"),
        ("\n43,0,", "\n41,0,", "frame number is missing or out of order"),
        ("\n43,0,", "\n43,0,x", "in column 3 is not a number"),
        ("\n43,0,", "\n43,0,1,", "line 414: has 81 cells under 80 headings"),
        ("N.mm", "lb.ft", "the unit 'lb.ft' in column 6"),
    ],
)
def test_damage_is_named(tmp_path, old, new, message):
    path = lab.write_nexus(tmp_path / "a.csv", lab.walking(2), PLATES[:1])
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        read_nexus(path)
