"""A board that the release flashed, and that has been worn, updates with nothing lost."""

import json
import shutil

import jointwear
from release.common import DATA, RELEASE, RUNTIME, SHIPPED, STAND_IN, answer, assert_pulled_whole, lost


def stored(name, folder=RELEASE):
    return json.loads((folder / DATA / f"{name}.json").read_text())


def test_nothing_of_the_old_runtime_stays(updated):
    paths = list((updated.folder / RUNTIME).rglob("*"))
    assert [path for path in paths if path.is_file() and path.read_bytes() == STAND_IN] == []
    assert [path for path in paths if path.is_dir() and not any(path.iterdir())] == []
    assert not (updated.folder / "main_before_jointwear.py").exists()


def test_settings_and_calibrations_stay_and_are_used(updated):
    for name in ("wearer", "wiring", "fault"):
        assert lost(stored(name), updated.status[name], name) == []
    assert lost(stored("insole"), stored("insole", updated.folder)) == []
    assert updated.status["job"]["insole"] in ("starting", "ok")  # and not "not calibrated"


def test_both_models_stay(updated):
    for role in ("active", "previous"):
        assert lost(stored("slots")[role], updated.status[role], role) == []
    for name in ("slot0.jwb", "slot1.jwb"):
        assert (updated.folder / DATA / name).read_bytes() == (RELEASE / DATA / name).read_bytes()


def test_the_log_stays_through_a_rollback_and_a_new_model(updated, switch_on, tmp_path):
    port = switch_on(shutil.copytree(updated.folder, tmp_path / "board"))
    status = answer("device", "--rollback", "--port", port)
    assert (status["active"]["name"], bool(status["job"])) == ("v1.jwb", True)

    status = answer("flash", shutil.copy(SHIPPED, tmp_path / "new.jwb"), "--port", port)
    assert (status["active"]["name"], status["previous"]["name"]) == ("new.jwb", "v1.jwb")
    assert_pulled_whole(jointwear.pull(tmp_path / "pulled", port).files)
