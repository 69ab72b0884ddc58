"""Trains a learned tracker in PyTorch, on the rehearsals and with the loss that `learn` uses."""

from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from bundle.library import BUILD, SEED, sized
from bundle.shared_networks import train
from bundle.tracker_inputs import as_layer, colouring, inputs_of, set_whitened, whitening
from bundle.tracker_memory import Memory
from livedetect.engine.plan import Plan
from livedetect.learning.learned.trainer import PRESENCE_WEIGHT, first_layers
from livedetect.learning.learned.training_set import TrainingSet, rehearse, rows_of_scene
from livedetect.tracking.learned.network import LEVEL, NO_ONSET, PRESENCE, STEPS_PER_UNIT

BATCH, LEVEL_WEIGHT = 4096, 2.5
RUN = 2  # neighbouring samples are drawn together: they share their cues, and fetching those is slow
DROPOUT = 0.1  # for drums, of which we have few kits
SCENES = 24  # in a batch


class TrackerNetwork(nn.Module):
    """It learns on inputs that are half whitened, since neighbouring cues are nearly equal. `layers` undoes that."""

    def __init__(self, wiring, heard, stride, memory, start=()):
        super().__init__()
        self._taps, self._heard, self._outputs = wiring.taps, heard, wiring.outputs_per_label
        self._stride, self._rng = stride, np.random.default_rng(SEED)
        self._firsts = np.searchsorted(heard.rows, np.arange(0, len(heard.cues) + 1, stride))  # each scene's samples
        self.memory = Memory(memory, wiring, heard, stride) if memory.size else None
        sizes = [wiring.layer_shapes[0][0] - 1, *(columns for _, columns in wiring.layer_shapes)]
        self.stack = nn.ModuleList(nn.Linear(*pair) for pair in pairwise(sizes))
        self._mean, self._whiten = whitening(self._inputs(np.arange(0, len(heard.rows), len(heard.rows) // 50000 + 1)))
        self._colouring = colouring([name[:2] if isinstance(name, tuple) else None for name in wiring.input_names])
        self.stack[-1].bias.data.view(-1, self._outputs)[:, NO_ONSET] = 5
        for module, layer in zip(self.stack, start, strict=False):
            module.weight.data, module.bias.data = torch.tensor(layer[:-1].T.copy()), torch.tensor(layer[-1])
        if start:
            set_whitened(self.stack[0], torch.tensor(start[0]), self._mean, self._whiten)

    def _inputs(self, chosen):
        return inputs_of(self._heard.cues, self._heard.rows[chosen], self._heard.units[chosen], self._taps)

    def _batch(self, size):
        """Some scenes, and of these some samples, each with the place of its scene."""
        scenes = self._rng.integers(len(self._firsts) - 1, size=SCENES if self.memory else size)
        counts = np.maximum(np.diff(self._firsts)[scenes] - RUN + 1, 0)
        places = np.sort(self._rng.choice(len(scenes), size // RUN, p=counts / counts.sum()))
        chosen = self._firsts[scenes[places]] + self._rng.integers(counts[places])
        return scenes, (chosen[:, None] + np.arange(RUN)).ravel(), places.repeat(RUN)

    def loss(self, data, drawn):
        heard, (scenes, chosen, places) = self._heard, self._batch(len(drawn))
        inputs, colours = self._inputs(chosen).sub_(self._mean), torch.randn(len(scenes), len(self._colouring))
        if not self._taps.follows_notes:  # a note's partials would have to change too
            inputs.addmm_(colours[places], self._colouring)
        values, own_loss = functional.linear(inputs, self.stack[0].weight @ self._whiten, self.stack[0].bias), 0
        if self.memory:
            told, own_loss = self.memory(scenes, colours, places, heard.rows[chosen] % self._stride)
            values = values + told
        values = values if self._taps.follows_notes else functional.dropout(values, DROPOUT)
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
        return ((loss + LEVEL_WEIGHT * error * (ages < values.shape[1] + NO_ONSET)) * weights).mean() + own_loss

    @torch.no_grad()
    def layers(self):
        weight, cues = self.stack[0].weight @ self._whiten, len(self._taps.depths)
        bias = self.stack[0].bias - weight @ self._mean
        if self.memory:
            weight = torch.cat((weight[:, :cues], self.memory.told.weight, weight[:, cues:]), 1)
        return tuple(as_layer(*pair) for pair in [(weight, bias), *((m.weight, m.bias) for m in self.stack[1:])])


def _rehearsed(name, plan, scenes, minutes):
    """Kept in build/, so that a run that is stopped goes on from there."""
    paths = [BUILD / f"{name}-{field}.npy" for field in TrainingSet._fields]
    if not paths[-1].exists():
        with ThreadPoolExecutor(2) as pool:
            heard = rehearse(plan, scenes, np.ones(1, bool), minutes, [SEED], pool, lambda done: None)
        for path, array in zip(paths, heard, strict=True):
            np.save(path, array)
    return TrainingSet(*map(np.load, paths))


def trained(name, dictionary, scenes, minutes, steps, rate, start=None):
    """The dictionary with its tracker, which may start from another's. Meanwhile build/ has it as it stands."""
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    torch.manual_seed(SEED)
    design = dictionary.tracker.design
    plan = Plan(dictionary.with_tracker(design=design._replace(memory=design.memory._replace(size=0)), memory=()))
    heard, wiring = _rehearsed(name, plan, scenes, sized(minutes)), plan.parts.wiring
    layers = first_layers(wiring, dictionary.labels, start, np.random.default_rng(SEED)) if start else ()
    network = TrackerNetwork(wiring, heard, rows_of_scene(plan, scenes.seconds), design.memory, layers)
    if network.memory and start and start.tracker.design == design:
        cues = len(wiring.taps.depths)
        network.memory.start_from(start.tracker.memory, start.tracker.layers[0][cues : cues + design.memory.size])

    def made():
        return dictionary.with_tracker(
            layers=network.layers(), memory=network.memory.layers() if network.memory else ()
        )

    def keep(line):
        made().save(BUILD / f"{name}.ldict")
        print(line, flush=True)

    train(network, [heard.rows], steps, BATCH, rate, SEED, keep)
    return made()
