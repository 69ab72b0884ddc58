"""Matching's two networks in PyTorch. `livedetect.tracking.matching` runs the same ones."""

import torch
from torch import nn
from torch.nn import functional

from bundle.training.loop import PRECISION
from bundle.training.shards import STEPS
from livedetect.tracking.matching import comparison, onsets, patches

ZONES = 3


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
