"""What the page can say about the model behind its numbers."""

import hashlib
from typing import Any

from jointwear.report.days import Days
from jointwear.report.numbers import has_flag
from jointwear.report.sources import Sources
from jointwear.report.terms import CURVES
from jointwear_edge.bundle import Bundle
from jointwear_edge.spec import Manifest
from jointwear_firmware import frame
from jointwear_firmware.names import ACTIVITIES

_MOST_TESTS = 3


def _marks(bundle: Bundle) -> set[str]:
    """How a log names this bundle: by the start of its checksum, which differs between a Pi and a board."""
    size = hashlib.sha256().digest_size
    return {f"m{content[-size:].hex()[:8]}" for content in (bundle.to_bytes(), bundle.for_microcontroller())}


def _other_models(sources: Sources, bundle: Bundle) -> list[str]:
    return sorted({mark for log in sources.logs.values() for mark in log["model"]} - _marks(bundle))


def made_by(sources: Sources, bundle: Bundle) -> bool:
    return not _other_models(sources, bundle)


def model_facts(sources: Sources, days: Days, bundle: Bundle) -> dict[str, Any]:
    """Its training and measured errors, but only if every log was made with this very bundle."""
    others = _other_models(sources, bundle)
    manifest = Manifest() if others else bundle.typed_manifest
    training, tests = manifest.training, manifest.errors[:_MOST_TESTS]
    spec = bundle.stream_spec()
    modelled = {*days.spans["activity"][has_flag(days.spans, "modelled")], *(() if others else spec.modelled)}
    knows_other = not others and spec.classifier.get("classes", 0) > ACTIVITIES.index("other")
    return {
        "others": others,
        "modelled": [name for name in ACTIVITIES if name in modelled],
        "knows_other": knows_other or "other" in days.spans["activity"].array,
        "needs_thigh": bool(spec.needs & frame.THIGH_MISSING),
        "trained": manifest.activities,
        "people": len(training.people),
        "simulated_people": training.simulated_people,
        "credit": training.credit,
        "learnt_from_simulation": set(training.recordings) == {"simulated"},
        "not_following": [
            measure.label.lower() for measure in CURVES if measure.name not in manifest.following
        ],
        "methods": [test.method for test in tests],
        "errors": [
            {"measure": measure, "tests": [test.outputs.get(measure.name) for test in tests]}
            for measure in CURVES
            if any(measure.name in test.outputs for test in tests)
        ],
        "peak_errors": {
            name: errors.get("peak_error") or 0 for test in tests[:1] for name, errors in test.outputs.items()
        },
    }
