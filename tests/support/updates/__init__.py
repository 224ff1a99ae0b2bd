"""Bundles that differ a little, and power cuts in the updates between them."""

import json
from pathlib import Path

from jointwear_edge.bundle import Bundle
from jointwear_firmware.network.layout import HEADER_WORDS

HERE = Path(__file__).parent
# What is done first, what is then cut, and the models that may boot after a cut.
SCENARIOS = {
    "first model": ([], "new", {"none", "new"}),
    "into the empty slot": (["old"], "new", {"old", "new"}),
    "over the previous model": (["older", "old"], "new", {"old", "new"}),
    "a model that fails its trial": (["older", "old"], "broken", {"old"}),
    "rollback": (["older", "old"], "rollback", {"old", "older"}),
}


def with_one_weight_changed(bundle):
    """Only in the tables that a microcontroller runs, and under a correct checksum."""
    tables = bytearray(bundle.sections["model.tables"])
    tables[4 * HEADER_WORDS] ^= 32
    return Bundle(bundle.sections | {"model.tables": bytes(tables)})


def labelled(bundle, label):
    """The same model in a bundle whose bytes are shifted, so that no two labels share a block."""
    return Bundle({"label": label.encode() * 100} | bundle.sections)


def cut_updates(micropython, bundle, scenarios=tuple(SCENARIOS), timeout_s=600):
    bundles = {name: labelled(bundle, name) for name in ("older", "old", "new")}
    bundles["broken"] = with_one_weight_changed(bundle)
    files = {f"{name}.jwb": each.for_microcontroller() for name, each in bundles.items()}
    files["scenarios.json"] = json.dumps({name: SCENARIOS[name][:2] for name in scenarios}).encode()
    files["day_parts.py"] = (HERE.parent / "day" / "day_parts.py").read_bytes()
    return micropython.run((HERE / "cut_board.py").read_text(), files, timeout_s)
