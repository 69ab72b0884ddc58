"""Trains a learned tracker in PyTorch, on the rehearsals and with the loss that `learn` uses."""

from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from bundle.library import BUILD, SEED
from bundle.shared_networks import train
from livedetect.engine.plan import Plan
from livedetect.learning.learned.trainer import PRESENCE_WEIGHT
from livedetect.learning.learned.training_set import TrainingSet, rehearse
from livedetect.tracking.learned.network import LEVEL, NO_ONSET, PRESENCE, STEPS_PER_UNIT, gather

BATCH, LEVEL_WEIGHT = 4096, 2.5
RUN = 4  # neighbouring samples are drawn together: they share their cues, and memory is the slowest part


class TrackerNetwork(nn.Module):
    """It learns on inputs that are half whitened, since neighbouring cues are nearly equal. `layers` undoes that."""

    def __init__(self, wiring, heard, start=()):
        super().__init__()
        self._taps, self._heard, self._outputs = wiring.taps, heard, wiring.outputs_per_label
        sizes = [wiring.layer_shapes[0][0] - 1, *(columns for _, columns in wiring.layer_shapes)]
        self.stack = nn.ModuleList(nn.Linear(*pair) for pair in pairwise(sizes))
        inputs = self._inputs(np.arange(0, len(heard.rows), len(heard.rows) // 50000)).double()
        values, axes = torch.linalg.eigh(inputs.T.cov())
        self._mean, self._whiten = inputs.mean(0).float(), (axes * (values + 0.003) ** -0.35 @ axes.T).float()
        self.stack[-1].bias.data.view(-1, self._outputs)[:, NO_ONSET] = 5
        for module, layer in zip(self.stack, start, strict=False):
            module.weight.data, module.bias.data = torch.tensor(layer[:-1].T.copy()), torch.tensor(layer[-1])
        if start:
            first = self.stack[0]
            first.bias.data += first.weight.data @ self._mean
            first.weight.data = first.weight.data @ self._whiten.inverse()

    def _inputs(self, chosen):
        heard, out = self._heard, np.empty((len(chosen), self.stack[0].in_features), np.float32)
        gather(heard.cues, heard.rows[chosen].astype(np.int64), heard.units[chosen].astype(np.int64), self._taps, out)
        return torch.from_numpy(out)

    def loss(self, data, chosen):
        heard = self._heard
        chosen = (chosen.numpy()[::RUN, None] + np.arange(RUN)).ravel() % len(heard.rows)
        values = functional.linear(
            self._inputs(chosen).sub_(self._mean), self.stack[0].weight @ self._whiten, self.stack[0].bias
        )
        for module in self.stack[1:]:
            values = module(values.relu_())
        values = values.float().view(-1, self._outputs)
        weights = torch.from_numpy(heard.weights[chosen].repeat(heard.ages.shape[1]))
        ages, present, levels = (
            torch.from_numpy(part[chosen].ravel()) for part in (heard.ages, heard.present, heard.levels)
        )
        loss = functional.cross_entropy(values[:, :PRESENCE], ages.long(), reduction="none")
        loss += PRESENCE_WEIGHT * functional.binary_cross_entropy_with_logits(
            values[:, PRESENCE], present.float(), reduction="none"
        )
        error = functional.smooth_l1_loss(values[:, LEVEL], levels / STEPS_PER_UNIT, reduction="none", beta=1 / 6)
        return ((loss + LEVEL_WEIGHT * error * (ages < values.shape[1] + NO_ONSET)) * weights).mean()

    def layers(self):
        with torch.no_grad():
            weight = self.stack[0].weight @ self._whiten
            pairs = [(weight, self.stack[0].bias - weight @ self._mean), *((m.weight, m.bias) for m in self.stack[1:])]
            return tuple(torch.cat((weight.T, bias[None])).numpy().copy() for weight, bias in pairs)


def _rehearsed(name, plan, scenes, minutes):
    """Kept in build/, so that a run that is stopped goes on from there."""
    paths = [BUILD / f"{name}-{field}.npy" for field in TrainingSet._fields]
    if not paths[-1].exists():
        with ThreadPoolExecutor(2) as pool:
            heard = rehearse(plan, scenes, np.ones(1, bool), minutes, [SEED], pool, lambda done: None)
        for path, array in zip(paths, heard, strict=True):
            np.save(path, array)
    return TrainingSet(*map(np.load, paths))


def trained(name, dictionary, scenes, minutes, steps, rate, start=()):
    """The dictionary with its tracker. build/ has the tracker as it stands meanwhile."""
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    torch.manual_seed(SEED)
    plan = Plan(dictionary)
    heard = _rehearsed(name, plan, scenes, minutes)
    network = TrackerNetwork(plan.parts.wiring, heard, start)

    def keep(line):
        dictionary.with_tracker(layers=network.layers()).save(BUILD / f"{name}.ldict")
        print(line, flush=True)

    train(network, [heard.rows], steps, BATCH, rate, SEED, keep)
    return dictionary.with_tracker(layers=network.layers())
