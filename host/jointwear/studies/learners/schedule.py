"""How a Keras network is trained: its learning rates, batches and validation."""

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
    validation_share: float = 0.0

    def rates(self, updates: int) -> Floats:
        """From the first rate to the last; a boosted run is a whole cycle, which ends near zero."""
        boost = float(np.clip(self.paper_updates / updates, 1, self.max_boost))
        if boost == 1:
            return np.linspace(self.first_rate, self.last_rate, updates)
        corners = [self.first_rate, self.last_rate, self.last_rate / 20]
        return boost * np.interp(np.linspace(0, 1, updates), [0, 0.3, 1], corners)
