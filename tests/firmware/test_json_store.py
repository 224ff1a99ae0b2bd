import json
import os

from jointwear_firmware.store import Store


def test_on_a_pi_a_file_is_on_the_disk_before_it_replaces_the_old_one(tmp_path, monkeypatch):
    store, old, new = Store(str(tmp_path)), {"version": 1, "side": "left"}, {"version": 1, "side": "right"}
    store.write("wearer", old)
    synced = []
    monkeypatch.setattr(
        os, "fsync", lambda file: synced.append((os.fstat(file).st_size, store.read("wearer")))
    )
    store.write("wearer", new)
    assert (len(json.dumps(new)), old) in synced
    assert store.read("wearer") == new
