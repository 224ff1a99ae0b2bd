"""How a Keras network is trained: its learning rates and batches."""

from dataclasses import dataclass

import numpy as np

from jointwear.signals.timing import Floats


@dataclass(frozen=True)
class Schedule:
    first_rate: float
    last_rate: float
    paper_updates: int  # with fewer, the rates rise in proportion
    max_boost: float
    batch: int
    planned_epochs: int = 50  # over which `rates` run; any more are at the last rate
    patience: int = 10  # epochs without a gain, after which training ends

    def rates(self, updates: int) -> Floats:
        """From the first rate to the last; a boosted run is a whole cycle, which ends near zero."""
        boost = float(np.clip(self.paper_updates / updates, 1, self.max_boost))
        if boost == 1:
            return np.linspace(self.first_rate, self.last_rate, updates)
        corners = [self.first_rate, self.last_rate, self.last_rate / 20]
        return boost * np.interp(np.linspace(0, 1, updates), [0, 0.3, 1], corners)

    def by_epoch(self, most_epochs: int, batches: int) -> tuple[Floats, int]:
        """A row of rates for each epoch, and the epochs that must be run before training may end.

        While the rate is still changing, an error that stands still does not show that it has.
        """
        planned = min(self.planned_epochs, most_epochs)
        rates = self.rates(planned * batches).reshape(planned, batches)
        further = np.full((most_epochs - planned, batches), self.last_rate)
        return np.vstack([rates, further]), self.planned_epochs if np.ptp(rates) else 0
