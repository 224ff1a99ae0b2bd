"""Constant errors of each leg's references, which the network should not try to learn."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor

from jointwear.recordings import columns
from jointwear.training.corpus import Stretch

_SPEED = 2.0  # against the network's own biases
# A leg's alignment shows in how it moves, so the network does well to learn these means.
_LEARNT_WHOLE = ("hip_adduction_deg", "knee_adduction_moment_nmkg")


class LegOffsets:
    """One learnt offset for each leg and output, used in training only.

    Marker placement shifts all of a leg's references alike. With few people a network learns to
    recognise each and recall the shift, and then gives a new person the shift of a look-alike.
    The offsets take `share` of it instead. They sum to zero among measured legs and among virtual
    ones, so that the network still learns what is common.
    """

    def __init__(self, stretches: Sequence[Stretch], outputs: Sequence[str], share: float) -> None:
        names, legs = np.unique(
            [f"{stretch.person} {stretch.side}" for stretch in stretches], return_inverse=True
        )
        wanted = [columns.REFERENCES.index(name) for name in outputs]
        members = np.zeros((2, len(names), len(outputs)), bool)
        for leg, stretch in zip(legs, stretches, strict=True):
            members[int(stretch.virtual), leg] |= ~np.isnan(stretch.references[:, wanted]).all(axis=0)
        members[..., [name in _LEARNT_WHOLE for name in outputs]] = False
        self._legs = torch.from_numpy(legs)
        self._members = torch.from_numpy(members).float() * (share > 0)
        self._ridge = (1 - share) / share if share else 0.0
        self.values = torch.zeros(len(names), len(outputs), requires_grad=True)

    def __call__(self, stretches: np.ndarray) -> tuple[Tensor, Tensor]:
        """For windows from these stretches, the offsets [windows, outputs] and what each adds to the loss."""
        counts = self._members.sum(dim=1, keepdim=True).clamp(min=1)
        means = (self._members * self.values).sum(dim=1, keepdim=True) / counts
        offsets = _SPEED * (self._members * (self.values - means)).sum(dim=0)[self._legs[stretches]]
        return offsets, 0.5 * self._ridge * offsets**2
