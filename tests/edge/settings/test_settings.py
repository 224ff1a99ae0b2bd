import gzip

import pytest

from jointwear_edge.settings import text
from jointwear_edge.settings.checks import Between, check_settings
from jointwear_edge.settings.text import read_lines
from jointwear_edge.settings.toml import read_settings
from jointwear_firmware.errors import InputError
from support.exports import save

PLAIN = 'version = 1\nside = "left"\nmass_kg = 71.5\nname = "Zo\xeb"\nis_on = true\n'
KINDS = {
    "side": ("left", "right"),
    "mass_kg": Between(5.0, 400.0),
    "name": str,
    "is_on": bool,
    "pins": list[int],
}


def checked(tmp_path, content):
    path = save(tmp_path / "s.toml", content)
    return check_settings(read_settings(path), str(path), KINDS, ["side"])


@pytest.mark.parametrize(
    "content",
    [
        *(PLAIN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252")),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace('"left"', "\u201cLeft\u201d"),
        PLAIN.replace('"left"', "left  # the bad knee"),
        PLAIN.replace("71.5", "71,5"),
        PLAIN.replace("71.5", '"71.5"'),
        PLAIN.replace("true", "True"),
        PLAIN.replace("mass_kg ", "Mass-KG\xa0"),
        PLAIN.replace("version = 1\n", ""),
    ],
)
def test_saved_forms_give_the_same_settings(tmp_path, content):
    assert checked(tmp_path, content) == {"side": "left", "mass_kg": 71.5, "name": "Zo\xeb", "is_on": True}


def test_a_guessed_code_page_is_named_only_where_it_matters(tmp_path, capsys):
    checked(tmp_path, 'side = "left" # gr\xfcn'.encode("cp1252"))
    assert not capsys.readouterr().err
    checked(tmp_path, 'side = "left"\nname = "\u0418\u0432\u0430"'.encode("cp1251"))
    assert "not UTF-8" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("version = 1", "Version = 2", "version 2.*Upgrade"),
        ("version = 1", "version = 0", "no version 0"),
        ("71.5", "1,234", "line 3.*1,234"),
        ("71.5", "715", "mass_kg is 715.*5 to 400"),
        ("71.5", "nan", "mass_kg.*a number"),
        ("71.5", "true", "mass_kg.*a number"),
        ("mass_kg", "mass_kgs", "unknown key 'mass_kgs'.*'mass_kg'"),
        ('side = "left"', "", "'side' is missing"),
        ('"left"', '"both"', "left, right"),
        ("is_on = true", 'SIDE = "right"', "given twice"),
        ("is_on = true", "pins = [1, 2.5]", "pins.*whole number"),
        ("true", "[" * 5000, "not a settings file"),
    ],
    ids=lambda value: value[:20],
)
def test_errors_name_file_and_cause(tmp_path, old, new, message):
    with pytest.raises(InputError, match=rf"s\.toml.*{message}"):
        checked(tmp_path, PLAIN.replace(old, new))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (lambda: bytes(range(256)) * 4, "not a text file"),
        (lambda: gzip.compress(b"a,b\n" * 1000)[:-9], "cut short"),
        (lambda: gzip.compress(b"\n" * (20 << 20)), "unpacks to more"),
        (lambda: b"x" * (3 << 20), "a line of over"),
    ],
)
def test_what_is_not_text_is_refused(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        list(text.read_blocks(save(tmp_path / "a.csv", content())))


def test_a_file_past_the_limit_is_refused_unread(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "MAX_BYTES", 10)
    with pytest.raises(InputError, match="larger than the limit"):
        next(read_lines(save(tmp_path / "a.csv", "a,b\n1,2\n3,4\n")))
