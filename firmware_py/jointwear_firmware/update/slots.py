"""Two places for a bundle, and the record of which one runs.

Every change of state is one atomic write of slots.json; docs/protocol.md lists the states.
"""

from ..compat import Any
from ..errors import DeviceError, InputError
from ..store import STORE_VERSION, Store


class Slots:
    """`active`, `previous` and `trial` in `state` are each None or a model: its slot, name and digest."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self.state: dict[str, Any] = {
            "version": STORE_VERSION,
            "active": None,
            "previous": None,
            "trial": None,
        }
        try:
            self.state.update(store.read("slots") or {})
        except InputError as error:
            store.record_fault(str(error))

    def change(self, **models: Any) -> None:
        state = self.state.copy()
        state.update(models)
        self._store.write("slots", state)
        self.state = state

    def path(self, slot: int) -> str:
        return self._store.path("slot%d.jwb" % slot)

    def use(self, model: dict[str, Any] | None, action: Any) -> Any:
        """Verify a model's bundle, and return `action(container)`."""
        from ..engines.container import Container

        if not model:
            raise DeviceError("the device has no model. Run `jointwear flash`.")
        with open(self.path(model["slot"]), "rb") as file:
            container = Container(file)
            if container.digest.hex() != model["digest"]:
                raise InputError("the slot holds another bundle. Flash it again.")
            return action(container)

    def check_active(self) -> None:
        """Fall back on the previous model if the active one's file has gone bad."""
        while self.state["active"]:
            try:
                return self.use(self.state["active"], lambda container: None)
            except (InputError, OSError) as error:
                self._store.record_fault("model %s was dropped: %s" % (self.state["active"]["name"], error))
                self.change(active=self.state["previous"], previous=None)
