"""Between a learned tracker's cues and layers, and PyTorch."""

import numpy as np
import torch

from livedetect.tracking.learned.network import gather

COLOUR_POINTS, COLOUR_DB = 10, 4.0


def inputs_of(cues, rows, units, taps):
    out = np.empty((len(rows), len(taps.depths) + taps.constants.shape[1]), np.float32)
    gather(cues, rows.astype(np.int64), units.astype(np.int64), taps, out)
    return torch.from_numpy(out)


def whitening(inputs):
    """Their mean, and the matrix that half whitens them."""
    values, axes = torch.linalg.eigh(inputs.double().T.cov())
    return inputs.mean(0), (axes * (values + 0.003) ** -0.35 @ axes.T).float()


def set_whitened(module, layer, mean, whiten):
    """Gives it a stored layer's weights, for inputs that are centred and whitened."""
    module.weight.data, module.bias.data = layer[:-1].T @ whiten.inverse(), layer[-1] + layer[:-1].T @ mean


def colouring(inputs):
    """Times normal random numbers, another microphone's response. Each input is its group and its cue, or None."""
    places = np.array([own[0] / (own[1].groups - 1) if own and own[1].groups else -9 for own in inputs])
    weights = 1 - np.abs(places * (COLOUR_POINTS - 1) - np.arange(COLOUR_POINTS)[:, None])
    return torch.tensor(weights.clip(0) * COLOUR_DB / 20, dtype=torch.float32)


def as_layer(weight, bias):
    """As `tracking.layers` stores it."""
    return torch.cat((weight.T, bias[None])).numpy().copy()
