"""The training loop of every shipped network, and its two optimisers."""

import torch
from torch import nn

from bundle.training.sounds.library import SEED, sized

HALF = torch.cpu._is_avx512_bf16_supported()  # whether bfloat16 is quicker
PRECISION = torch.bfloat16 if HALF else torch.float32
WARM_UP_STEPS = 30
FALLING_SHARE = 0.7  # of the steps, over which the learning rate falls to 0
REPORTS = 8
AVERAGED_STEPS = 200  # in the reported loss


def train(network, optimiser, next_loss, steps, rate, report=lambda line: print(line, flush=True)):
    """Train a network. `next_loss` draws a batch and returns its loss, and `report` is given a line now and then."""
    steps = sized(steps, REPORTS)
    mean_loss = 0.0
    for step in range(1, steps + 1):
        loss = next_loss()
        network.zero_grad()
        loss.backward()
        optimiser.step(rate * min(step / WARM_UP_STEPS, 1, (steps + 1 - step) / (FALLING_SHARE * steps)))
        mean_loss += (loss.item() - mean_loss) / min(step, AVERAGED_STEPS)
        if step % (steps // REPORTS) == 0:
            report(f"step {step} of {steps}: loss {mean_loss:.4f}")


def random_batches(network, data, size):
    """Return a `next_loss` that gives `network.loss` the data and some random rows of it, at the quicker precision."""
    generator = torch.Generator().manual_seed(SEED)

    def next_loss():
        with torch.autocast("cpu", torch.bfloat16, enabled=HALF):
            return network.loss(data, torch.randint(len(data[0]), (size,), generator=generator))

    return next_loss


class ClippedAdam:
    """AdamW on gradients of a bounded length, as a recurrent network needs."""

    def __init__(self, network, weight_decay, longest_gradient):
        self._parameters = list(network.parameters())
        self._adam = torch.optim.AdamW(self._parameters, weight_decay=weight_decay)
        self._longest_gradient = longest_gradient

    def step(self, rate):
        nn.utils.clip_grad_norm_(self._parameters, self._longest_gradient)
        self._adam.param_groups[0]["lr"] = rate
        self._adam.step()


class Muon:
    """Muon (Jordan et al., 2024) for the hidden layers and Adam for the rest. It takes half of Adam's steps here."""

    def __init__(self, network):
        self._hidden = [module.weight for module in network.modules() if isinstance(module, nn.Linear)][:-1]
        for module in network.modules():
            if isinstance(module, nn.LSTM):
                self._hidden += module.all_weights[0][:2]
        self._momenta = [torch.zeros_like(weight) for weight in self._hidden]
        others = [p for p in network.parameters() if not any(p is weight for weight in self._hidden)]
        self._adam = torch.optim.AdamW(others, betas=(0.9, 0.99), weight_decay=0)

    @torch.no_grad()
    def step(self, rate):
        self._adam.param_groups[0]["lr"] = rate
        self._adam.step()
        for weight, momentum in zip(self._hidden, self._momenta, strict=True):
            momentum.lerp_(weight.grad, 0.05)
            update = _orthogonalised(weight.grad.lerp(momentum, 0.95))
            weight.mul_(1 - 0.1 * rate).sub_(update, alpha=0.2 * rate * max(weight.shape) ** 0.5)


def _orthogonalised(matrix):
    """Bring a matrix's singular values near to 1, by five steps of Newton and Schulz."""
    x = matrix / (matrix.norm() + 1e-9)
    if x.numel() > 30_000:  # at full precision, these would take a quarter of the step
        x = x.to(PRECISION)
    is_tall = len(matrix) > matrix.shape[1]
    x = x.T if is_tall else x
    for _ in range(5):
        square = x @ x.T
        x = 3.4445 * x + (2.0315 * square @ square - 4.775 * square) @ x
    return x.T if is_tall else x
