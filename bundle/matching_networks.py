"""Matching's two networks in PyTorch, and their training. `livedetect.tracking.matching` runs the same ones."""

import torch
from torch import nn
from torch.nn import functional

from bundle.library import sized
from bundle.matching_data import STEPS
from bundle.tracker_inputs import as_layer
from livedetect.tracking.matching import comparison, onsets, patches

ZONES = 3
HALF = torch.cpu._is_avx512_bf16_supported()  # whether bfloat16 is quicker
PRECISION = torch.bfloat16 if HALF else torch.float32


class OnsetNetwork(nn.Sequential):
    def __init__(self):
        super().__init__(
            nn.Linear(onsets.INPUTS, 64), nn.ReLU(), nn.Linear(64, 32), nn.ReLU(), nn.Linear(32, onsets.AGES + 1)
        )

    def loss(self, data, chosen):
        inputs, ages, weights = (part[chosen] for part in data)
        return (functional.cross_entropy(self(inputs / STEPS).float(), ages, reduction="none") * weights).mean()


class MatchNetwork(nn.Module):
    """The same small network reads each group of bands, so it learns what a difference means, and not the sounds."""

    def __init__(self):
        super().__init__()
        self.band = nn.Linear(comparison.MAPS * patches.PER_GROUP, 48)
        self.band_bias = nn.Parameter(torch.zeros(patches.GROUPS, 48))
        self.band_out = nn.Linear(48, 24)
        self.context = nn.Linear(comparison.CONTEXT, 64)
        self.context_out = nn.Linear(64, 32)
        self.own = nn.Linear((ZONES + 1) * 24 + comparison.FACTS + 32, 96)
        self.rivals = nn.Linear(2 * 96, 64)
        self.out = nn.Linear(64, 1)

    def forward(self, contexts, counts, maps, facts):
        """Classes come in runs of `counts`, one run for each context."""
        first = self.band(maps)
        bands = self.band_out(first.add_(self.band_bias.to(first.dtype)).relu_()).relu_()
        pooled = bands.view(len(bands), ZONES, -1, bands.shape[2]).mean(2).flatten(1), bands.max(1).values
        query = torch.repeat_interleave(counts)
        context = self.context_out(self.context(contexts).relu_()).relu_()
        own = self.own(torch.cat((*pooled, facts.to(context.dtype), context[query]), 1)).relu_()
        slots = torch.arange(len(own)) - (counts.cumsum(0) - counts)[query]
        table = own.new_zeros(len(counts), comparison.MOST_RIVALS, own.shape[1]).index_put((query, slots), own)
        best = table.max(1, keepdim=True)
        second = table.scatter(1, best.indices, 0).max(1).values
        rivals = torch.where(best.indices[query, 0] == slots[:, None], second[query], best.values[query, 0])
        return self.out(self.rivals(torch.cat((own, rivals), 1)).relu_())[:, 0]

    def loss(self, data, chosen):
        contexts, counts, starts, maps, facts, answers = data
        counts = counts[chosen]
        rows = torch.repeat_interleave(starts[chosen] - (counts.cumsum(0) - counts), counts) + torch.arange(
            counts.sum()
        )
        logits = self(
            contexts[chosen] / STEPS,
            counts,
            maps.index_select(0, rows).to(PRECISION).mul_(1 / STEPS),
            facts[rows] / STEPS,
        )
        answers = answers[rows].float()
        losses = functional.binary_cross_entropy_with_logits(
            logits.float(), answers.clamp(min=0), answers.ge(0).float(), reduction="sum"
        )
        return losses / len(chosen)


@torch.no_grad()
def stored(network):
    """As `tracking.layers` stores them. A parameter of the network's own comes last."""
    linear = [module for module in network.modules() if isinstance(module, nn.Linear)]
    return [*map(as_layer, linear), *(own.detach().numpy().copy() for own in network.parameters(recurse=False))]


def _orthogonalised(matrix):
    x = matrix / (matrix.norm() + 1e-9)
    # Large ones would take a quarter of the step. Without AVX-512, bfloat16 is slower still.
    x = x.bfloat16() if x.numel() > 30_000 and torch.backends.cpu.get_cpu_capability() == "AVX512" else x
    x = x.T if len(matrix) > matrix.shape[1] else x
    for _ in range(5):
        square = x @ x.T
        x = 3.4445 * x + (2.0315 * square @ square - 4.775 * square) @ x
    return x.T if len(matrix) > matrix.shape[1] else x


def train(network, data, steps, batch, rate, seed, report=print):
    """By Muon (Jordan et al., 2024) for the hidden layers, which needs about half of Adam's steps here."""
    hidden = [module.weight for module in network.modules() if isinstance(module, nn.Linear)][:-1]
    hidden += [
        weight for module in network.modules() if isinstance(module, nn.LSTM) for weight in module.all_weights[0][:2]
    ]
    others = [p for p in network.parameters() if not any(p is weight for weight in hidden)]
    adam, momenta = torch.optim.AdamW(others, rate, (0.9, 0.99), weight_decay=0), [torch.zeros_like(p) for p in hidden]
    generator, mean, steps = torch.Generator().manual_seed(seed), 0.0, sized(steps, 8)
    for step in range(1, steps + 1):
        now = adam.param_groups[0]["lr"] = rate * min(step / 30, 1, (steps + 1 - step) / (0.7 * steps))
        with torch.autocast("cpu", torch.bfloat16, enabled=HALF):
            loss = network.loss(data, torch.randint(len(data[0]), (batch,), generator=generator))
        network.zero_grad()
        loss.backward()
        adam.step()
        with torch.no_grad():
            for weight, momentum in zip(hidden, momenta, strict=True):
                momentum.lerp_(weight.grad, 0.05)
                update = _orthogonalised(weight.grad.lerp(momentum, 0.95))
                weight.mul_(1 - 0.1 * now).sub_(update, alpha=0.2 * now * max(weight.shape) ** 0.5)
        mean += (loss.item() - mean) / min(step, 200)
        if step % (steps // 8) == 0:
            report(f"step {step} of {steps}: loss {mean:.4f}")
