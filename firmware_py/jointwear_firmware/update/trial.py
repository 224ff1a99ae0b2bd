"""A new model's trial: it becomes the active one only if it computes right, and in time."""

import gc
import struct

from ..board import Watchdog
from ..compat import Any, const, ticks_diff, ticks_us
from ..engines.container import Container
from ..errors import CheckError, describe
from ..store import Store
from . import selftest
from .slots import Slots

_TIMED_STEPS = const(32)
# Near the longest that an RP2040's watchdog can wait.
_WATCHDOG_MS = const(8000)
_ANY_WEARER = {"side": "right", "axes": "segment", "mass_kg": 70, "height_m": 1.75}


def _budget_us(spec: dict[str, Any]) -> int | None:
    return 1_000_000 // int(spec["rate_hz"]) if spec["kind"] == "stream" else spec.get("budget_us")


def _examine(container: Container, store: Store, load_engine: Any) -> int | None:
    """The mean time of a step, where the model has a time budget."""
    if not selftest.passes(container, load_engine):
        raise CheckError("it does not reproduce its test vectors")
    gc.collect()
    engine = load_engine(container, store.read("wearer") or _ANY_WEARER)
    budget_us = _budget_us(engine.spec)
    if budget_us is None:
        return None
    for index, value in enumerate(struct.unpack_from("<%dh" % engine.sample_size, container.read("vectors"))):
        engine.frame[index] = value
    start = ticks_us()
    for _ in range(_TIMED_STEPS):
        engine.step()
    step_us = ticks_diff(ticks_us(), start) // _TIMED_STEPS
    if step_us > budget_us:
        raise CheckError("a step takes %d us, and its budget is %d us" % (step_us, budget_us))
    return step_us


def settle(store: Store, slots: Slots, load_engine: Any) -> None:
    """Confirm the model on trial, or drop it and raise CheckError."""
    model = slots.state["trial"]
    try:
        if model["started"]:
            raise CheckError("the board was reset during the trial")
        # Marked first, so that a model which hangs or crashes the board is not tried again.
        slots.change(trial=dict(model, started=True))
        gc.collect()
        watchdog = Watchdog(_WATCHDOG_MS)
        try:
            step_us = slots.use(model, lambda container: _examine(container, store, load_engine))
        finally:
            watchdog.stop()
    except Exception as error:
        slots.change(trial=None)
        active = slots.state["active"]
        outcome = "%s stays active" % active["name"] if active else "The device has no other model"
        text = "model %s failed its trial: %s. %s." % (model["name"], describe(error).rstrip("."), outcome)
        store.record_fault(text)
        raise CheckError(text)
    del model["started"]
    slots.change(active=dict(model, step_us=step_us), previous=slots.state["active"], trial=None)
