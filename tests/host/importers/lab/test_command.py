"""`import` and `inspect` on gait-lab files."""

import json

import pytest

from jointwear.importers.lab import is_lab_file
from jointwear.recordings.recording import read_recording
from support import lab


@pytest.fixture
def walk(tmp_path):
    return lab.write_c3d(tmp_path / "in" / "P01_walk.c3d", lab.walking(), [lab.under("right", 1)])


def names(folder):
    return sorted(path.name for path in folder.glob("*.csv"))


def test_a_c3d_becomes_a_recording_for_each_leg(cli, walk, tmp_path):
    outcome = cli("import", walk, "--out", tmp_path / "out", "--mass", 65)
    assert outcome.status == 0
    assert "Right stances kept: 1 on plate 1" in outcome.out + outcome.err
    assert names(tmp_path / "out") == ["P01_walk_left.csv", "P01_walk_right.csv"]
    meta = read_recording(tmp_path / "out" / "P01_walk_left.csv").meta
    assert (meta.subject, meta.side, meta.mass_kg, meta.task) == ("P01", "left", 65, "walk")


def test_a_csv_name_is_shared_by_both_legs(cli, walk, tmp_path):
    assert cli("import", walk, "--out", tmp_path / "mine.csv").status == 0
    assert names(tmp_path) == ["mine_left.csv", "mine_right.csv"]


def test_a_folder_pairs_statics_by_person_and_goes_on_past_a_bad_file(cli, walk, tmp_path):
    for person in ("P01", "P02"):
        lab.write_c3d(walk.with_name(f"{person}_cal.c3d"), lab.standing(0.01))
    lab.write_c3d(walk.with_name("P02_walk.c3d"), lab.walking())
    walk.with_name("P01_cut.c3d").write_bytes(walk.read_bytes()[:30000])
    outcome = cli("import", walk.parent, "--out", tmp_path / "out")
    text = outcome.out + outcome.err
    assert outcome.status == 2
    assert "P01_cut.c3d: the C3D file is cut short" in text
    assert text.index("from P01_cal.c3d") < text.index("P02_walk") < text.index("from P02_cal.c3d")
    assert len(names(tmp_path / "out")) == 4


def test_opensim_files_are_sorted_into_trials_by_name(cli, tmp_path):
    figure = lab.walking(2)
    for trial in ("walk", "walk_2"):
        lab.write_storage(tmp_path / "in" / "IK" / f"{trial}_ik.mot", lab.ik_table(figure))
    lab.write_storage(tmp_path / "in" / "ID" / "walk_2.sto", lab.id_table(figure))
    assert cli("import", tmp_path / "in", "--out", tmp_path / "out", "--mass", 70).status == 0
    assert "hip_flexion_moment_nmkg" in read_recording(tmp_path / "out" / "walk_2_left.csv").data
    assert "hip_flexion_moment_nmkg" not in read_recording(tmp_path / "out" / "walk_left.csv").data


def test_inspect_goes_by_content(cli, walk):
    facts = json.loads(cli("inspect", walk.rename(walk.with_suffix(".dat")), "--json").out)
    assert (facts["format"], facts["rate_hz"], facts["marker_set"]) == ("C3D", 100, "Schreiber 2019")
    assert facts["max_force_n"] == pytest.approx(lab.WEIGHT_N, abs=0.1)


@pytest.mark.parametrize(
    "content", [b"", b"time_s,x\n0,1\n", b"SPEED,x\n" * 9000, "P,x\n".encode("utf-16-be")]
)
def test_other_files_are_not_claimed(tmp_path, content):
    (tmp_path / "file.c3d").write_bytes(content)
    assert not is_lab_file(tmp_path / "file.c3d")


def test_a_damaged_mat_file_is_refused(cli, tmp_path):
    (tmp_path / "a.mat").write_bytes(b"MATLAB 5.0 MAT-file" + bytes(range(256)))
    outcome = cli("import", tmp_path / "a.mat", "--out", tmp_path / "out")
    assert outcome.status == 2
    assert "not a readable MAT file" in outcome.err


def test_a_c3d_with_damaged_parameters_is_refused(cli, walk):
    content = bytearray(walk.read_bytes())
    content[content.index(b"RATE") + 7] = 255  # the number of dimensions
    walk.write_bytes(content)
    outcome = cli("inspect", walk)
    assert outcome.status == 2
    assert "parameters are damaged" in outcome.err


def test_plates_of_an_unknown_type_leave_the_markers_usable(cli, walk, tmp_path):
    content = bytearray(walk.read_bytes())
    record = content.index(b"TYPE", content.index(b"FORCE_PLATFORM"))
    content[record + 8 + content[record + 7]] = 99
    walk.write_bytes(content)
    outcome = cli("import", walk, "--out", tmp_path / "out")
    assert outcome.status == 0
    assert "force plates cannot be read" in outcome.err
    assert "modelled from the motion" in outcome.out + outcome.err
