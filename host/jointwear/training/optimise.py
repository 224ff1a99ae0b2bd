"""The optimisation loop, for any loss."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import torch
from torch import Tensor

from jointwear.console import progress
from jointwear.training.network import Tcn

_WARM_UP_SHARE = 0.03
_QUANTISED_SHARE = 0.15
_MOMENTUM = 0.9
# The head and the biases follow Adam, at this share of the learning rate.
_ADAM_SHARE = 0.5


@contextmanager
def _repeatable(seed: int) -> Iterator[None]:
    """One thread is as fast as several on matrices this small, and sums in the same order every time."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        with torch.random.fork_rng(devices=[]):
            torch.manual_seed(seed)
            yield
    finally:
        torch.set_num_threads(threads)


def _orthogonalised(matrices: Tensor) -> Tensor:
    """Bring all singular values near 1 by Newton-Schulz steps, as Muon does (Jordan et al. 2024)."""
    matrices = matrices / (matrices.norm(dim=(1, 2), keepdim=True) + 1e-12)
    for _ in range(5):
        gram = matrices @ matrices.mT
        matrices = torch.baddbmm(
            matrices, torch.baddbmm(gram, gram, gram, beta=-4.775, alpha=2.0315), matrices, beta=3.4445
        )
    return matrices


class _Muon:
    """torch's own Muon works in bfloat16, which most CPUs emulate slowly, and one matrix at a time."""

    def __init__(self, weights: Sequence[Tensor]) -> None:
        shapes = dict.fromkeys(weight.shape for weight in weights)
        self._groups = [[weight for weight in weights if weight.shape == shape] for shape in shapes]
        self._momenta = [torch.zeros(len(group), *group[0].shape) for group in self._groups]

    @torch.no_grad()
    def step(self, rate: float, weight_decay: float) -> None:
        for group, momentum in zip(self._groups, self._momenta, strict=True):
            gradients = torch.stack([weight.grad for weight in group if weight.grad is not None])
            momentum.lerp_(gradients, 1 - _MOMENTUM)
            for weight, update in zip(
                group, _orthogonalised(gradients.lerp(momentum, _MOMENTUM)), strict=True
            ):
                weight.mul_(1 - rate * weight_decay).sub_(update, alpha=rate)


class _Adam:
    """Written out because the first use of `torch.optim` imports a compiler, which takes seconds."""

    def __init__(self, parameters: Sequence[Tensor]) -> None:
        self._parameters = parameters
        self._sizes = [parameter.numel() for parameter in parameters]
        self._mean, self._power = torch.zeros(2, sum(self._sizes))
        self._steps = 0

    @torch.no_grad()
    def step(self, rate: float) -> None:
        gradient = torch.cat([part.grad.flatten() for part in self._parameters if part.grad is not None])
        self._steps += 1
        self._mean.lerp_(gradient, max(1 - _MOMENTUM, 1 / self._steps))
        self._power.lerp_(gradient**2, max(0.01, 1 / self._steps))
        updates = (self._mean / (self._power.sqrt() + 1e-8)).split(self._sizes)
        for parameter, update in zip(self._parameters, updates, strict=True):
            parameter.sub_(update.view_as(parameter), alpha=rate)


def optimise(
    network: Tcn,
    next_loss: Callable[[], Tensor],
    *,
    steps: int,
    learning_rate: float = 0.02,
    weight_decay: float = 0.05,
    seed: int = 0,
    description: str = "Training",
    extra: Sequence[Tensor] = (),
) -> None:
    """Minimise `next_loss`, which draws a batch and runs `network` on it. The last steps are quantised.

    `extra` are further parameters of the loss.
    """
    *hidden, head = network.weights
    muon = _Muon(hidden)
    adam = _Adam([head, *network.biases, *extra])
    network.train()
    with _repeatable(seed), progress(description, steps) as advance:
        for step in range(steps):
            done = step / steps
            rate = learning_rate * min((step + 1) / (steps * _WARM_UP_SHARE), 1 - done)
            network.quantised = done >= 1 - _QUANTISED_SHARE
            for parameter in (*network.parameters(), *extra):
                parameter.grad = None
            next_loss().backward()
            adam.step(rate * _ADAM_SHARE)
            muon.step(rate, weight_decay)
            advance(1)
    network.eval()
