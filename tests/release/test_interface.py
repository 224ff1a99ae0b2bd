"""Names, arguments, flags, exit statuses and JSON keys may be added to, but never removed or changed."""

import tomllib
from pathlib import Path
from pkgutil import resolve_name

import pytest

import jointwear.cli
import jointwear_edge.cli
from release import interface
from release.common import RELEASE, SHIPPED, frozen, lost, run, shape


def demands(description, path=""):
    """Takes the marks of what a caller must give out of a description, and returns their places."""
    found = {path} if description.pop("required", False) else set()
    for key, part in description.items():
        if isinstance(part, dict):
            found |= demands(part, f"{path}/{key}")
    return found


def keep_to(old, new):
    """`new`, without the functions and commands that `old` lacks. They may demand what they like."""
    return {
        key: part if key == "parameters" or not isinstance(part, dict) else keep_to(old[key], part)
        for key, part in new.items()
        if key in old
    }


@pytest.mark.parametrize("part", ["names", "commands"])
def test_every_call_that_worked_still_does(part):
    old = frozen(part)
    new = keep_to(old, getattr(interface, part)())
    assert demands(new) - demands(old) == set()
    assert lost(old, new) == []


def test_the_programs_keep_their_names():
    scripts = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]["scripts"]
    assert resolve_name(scripts["jointwear"]) is jointwear.cli.main
    assert resolve_name(scripts["jointwear-edge"]) is jointwear_edge.cli.main


@pytest.mark.parametrize(
    ("arguments", "status"),
    [
        (["--version"], 0),
        (["run", "-h"], 0),
        (["run"], 2),
        (["run", "missing.csv", "--out", "out.csv", "--bundle", SHIPPED], 2),
        (["run", RELEASE / "segment.csv.gz", "--out", "out.csv", "--bundle", RELEASE / "log.csv"], 2),
        (["device", "--port", "unplugged"], 2),
    ],
)
def test_exit_statuses(arguments, status, tmp_path, monkeypatch):
    """Status 1 is that of the suite in test_formats.py."""
    monkeypatch.chdir(tmp_path)
    assert run(*arguments)[0] == status


@pytest.mark.parametrize(("arguments", "status"), [(["--version"], 0), (["--unit"], 0), (["--nonsense"], 2)])
def test_exit_statuses_on_a_pi(arguments, status):
    assert run(*arguments, main=jointwear_edge.cli.main)[0] == status


def test_json_keys_of_the_commands_for_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert lost(frozen("answers")["files"], shape(interface.file_answers())) == []


def test_json_keys_of_the_commands_for_devices(port, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert lost(frozen("answers")["device"], shape(interface.device_answers(port))) == []


def test_the_pytest_plugin(port, tmp_path, capsys, monkeypatch):
    monkeypatch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")
    test = tmp_path / "test_of_a_user.py"
    test.write_text(
        "def test_model(device):\n    assert device.status()['active']['name'] == 'shipped.jwb'\n"
    )

    def report(*options):
        alone = ("--import-mode=importlib", "-p", "no:cacheprovider")
        pytest.main([str(test), *alone, "-p", "jointwear", *options])
        return "".join(capsys.readouterr())

    assert "1 skipped" in report()
    assert "1 passed" in report("--jointwear-port", port)
    targets = [f"--jointwear-target={target}" for target in ("unix", "pico", "edge")]
    assert "SETUP    S device" in report("--setup-plan", *targets)
