"""Converts the trackers' cues and layers to PyTorch's tensors and modules, and back."""

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from livedetect.tracking.learned.network import gather

COLOUR_POINTS = 10


def inputs_of(cues, rows, units, taps):
    out = np.empty((len(rows), len(taps.depths) + taps.constants.shape[1]), np.float32)
    gather(cues, rows.astype(np.int64), units.astype(np.int64), taps, out)
    return torch.from_numpy(out)


class Whitened(nn.Linear):
    """A layer that learns as if its inputs were half whitened, since neighbouring cues are nearly equal."""

    def __init__(self, sample, outputs):
        super().__init__(sample.shape[1], outputs)
        values, axes = torch.linalg.eigh(sample.double().T.cov())
        self.mean, self.whiten = sample.mean(0), (axes * (values + 0.003) ** -0.35 @ axes.T).float()

    def forward(self, inputs):
        return functional.linear(inputs.sub_(self.mean), self.weight @ self.whiten, self.bias)


def colouring(inputs, decibels):
    """Times normal random numbers, another microphone's response. Each input is its group and its cue, or None."""
    places = np.array([own[0] / (own[1].groups - 1) if own and own[1].groups else -9 for own in inputs])
    weights = 1 - np.abs(places * (COLOUR_POINTS - 1) - np.arange(COLOUR_POINTS)[:, None])
    return torch.tensor(weights.clip(0) * decibels / 20, dtype=torch.float32)


def as_layer(module):
    """As `tracking.layers` stores it."""
    weight, bias = module.weight, module.bias
    if isinstance(module, Whitened):
        weight = weight @ module.whiten
        bias = bias - weight @ module.mean
    return torch.cat((weight.T, bias[None])).numpy().copy()


@torch.no_grad()
def stored(network):
    """Return a network's linear layers as `tracking.layers` stores them, and then any parameter that is in no layer."""
    linear = [module for module in network.modules() if isinstance(module, nn.Linear)]
    loose = [parameter.detach().numpy().copy() for parameter in network.parameters(recurse=False)]
    return [*map(as_layer, linear), *loose]


def set_layer(module, layer):
    """The inverse of `as_layer`."""
    weight, bias = torch.tensor(layer[:-1].T.copy()), torch.tensor(layer[-1])
    if isinstance(module, Whitened):
        weight, bias = weight @ module.whiten.inverse(), bias + weight @ module.mean
    module.weight.data, module.bias.data = weight, bias
