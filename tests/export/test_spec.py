"""The typed views of a bundle's spec and manifest."""

import json
from dataclasses import FrozenInstanceError, dataclass

import pytest

from jointwear_edge.bundle import Bundle
from jointwear_edge.spec import Manifest, StreamSpec, as_json, parse
from jointwear_firmware.errors import InputError
from support.places import FROZEN


def changed(name, section="spec", without=None, **entries):
    bundle = Bundle.load(FROZEN / name)
    table = json.loads(bundle.sections[section]) | entries
    table.pop(without, None)
    return Bundle(bundle.sections | {section: json.dumps(table).encode()})


def written(value):
    return json.loads(json.dumps(value, default=as_json))


@pytest.mark.parametrize("name", ["v1.jwb", "dense_v1.jwb", "stride_v1.jwb"])
def test_a_stored_spec_is_typed_without_loss_and_the_dicts_stay_as_stored(name):
    bundle = Bundle.load(FROZEN / name)
    assert written(bundle.typed_spec) == {
        key: value for key, value in bundle.spec.items() if value is not False
    }
    assert bundle.typed_manifest.target == bundle.manifest["target"]
    assert [bundle.spec, bundle.manifest] == [
        json.loads(bundle.sections[key]) for key in ("spec", "manifest")
    ]
    with pytest.raises(FrozenInstanceError):
        bundle.typed_spec.rate_hz = 50


def test_an_optional_field_can_be_added_and_unknown_keys_are_passed_over(shipped):
    @dataclass(frozen=True, kw_only=True)
    class Later(StreamSpec):
        bound_deg: float = 0.0

    assert written(parse(Later, shipped.spec, "")) == shipped.spec
    later = shipped.spec | {"bound_deg": 7.5}
    assert written(parse(Later, later, "")) == later
    assert parse(StreamSpec, later, "") == shipped.typed_spec
    assert parse(Manifest, {"training": None, "errors": None, "note": 1}, "") == Manifest()


@pytest.mark.parametrize(
    ("name", "change", "words"),
    [
        ("v1.jwb", {"without": "kind"}, "of kind None"),
        ("v1.jwb", {"kind": "later"}, "upgrade jointwear"),
        ("v1.jwb", {"without": "needs"}, "spec lacks 'needs'"),
        ("v1.jwb", {"rate_hz": "100"}, "rate_hz holds '100'"),
        ("v1.jwb", {"rate_hz": 0}, "rate_hz is 0"),
        ("v1.jwb", {"outputs": None}, "outputs holds None"),
        ("v1.jwb", {"biquads": [[1, 2.5]]}, "biquads holds 2.5"),
        ("dense_v1.jwb", {"counts": [1]}, "a count for each channel"),
        ("stride_v1.jwb", {"without": "stages"}, "spec lacks 'stages'"),
    ],
)
def test_a_malformed_spec_is_a_clear_error(name, change, words, cli, tmp_path):
    changed(name, **change).save(tmp_path / "bad.jwb")
    done = cli(
        "run", FROZEN / "recording_v1.csv", "--out", tmp_path / "o.csv", "--bundle", tmp_path / "bad.jwb"
    )
    assert done.status == 2
    assert words in done.err


@pytest.mark.parametrize(
    ("change", "words"),
    [({"training": {"people": "ann"}}, "training: people holds 'ann'"), ({"errors": [{}]}, "lacks 'method'")],
)
def test_a_malformed_manifest_is_a_clear_error(change, words):
    with pytest.raises(InputError, match=f"manifest.*{words}"):
        _ = changed("v1.jwb", "manifest", **change).typed_manifest


def test_a_bundle_is_saved_and_loaded_by_a_path_in_text(shipped, tmp_path):
    shipped.save(str(tmp_path / "b.jwb"))
    assert Bundle.load(str(tmp_path / "b.jwb")) == shipped
