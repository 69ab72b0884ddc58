"""Trains a learned tracker in PyTorch, on the rehearsals and with the loss that `learn` uses."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from bundle.training.conversion import Whitened, as_layer, colouring, inputs_of, set_layer
from bundle.training.loop import Muon, random_batches, train
from bundle.training.sounds.library import BUILD, SEED, sized
from bundle.training.tracker_memory import Memory
from livedetect.engine.plan import Plan
from livedetect.learning.learned.gradients import PRESENCE_WEIGHT, first_layers
from livedetect.learning.learned.training_set import TrainingSet, rehearse, rows_of_scene
from livedetect.tracking.learned.network import LEVEL, NO_ONSET, PRESENCE, STEPS_PER_UNIT

LEVEL_WEIGHT = 2.5
RUN = 2  # neighbouring samples are drawn together: they share their cues, and fetching those is slow


class Recipe(NamedTuple):
    minutes: float  # of rehearsal
    steps: int
    rate: float
    samples: int = 4096  # in a batch
    scenes: int = 24  # that those come from, if there is a memory
    memory_steps: int = 0  # that it takes in each of them; 0 for the whole scene
    hindsight: float = 0.3  # the weight of the memory's own loss
    colour_db: float = 0.0  # not for notes, whose partials would have to change too
    dropout: float = 0.0


class TrackerNetwork(nn.Module):
    def __init__(self, wiring, heard, stride, recipe):
        super().__init__()
        self._taps, self._heard, self._outputs = wiring.taps, heard, wiring.outputs_per_label
        self._stride, self._dropout, self._rng = stride, recipe.dropout, np.random.default_rng(SEED)
        cues, size, (_, width), *shapes = len(wiring.taps.depths), wiring.design.memory.size, *wiring.layer_shapes
        self._remembered = slice(cues, cues + size)  # among the inputs
        self.memory = Memory(wiring, heard, stride, recipe, self._rng) if size else None
        self.told = nn.Linear(size, width, bias=False) if size else None
        first = Whitened(self._inputs(np.arange(0, len(heard.rows), len(heard.rows) // 50000 + 1)), width)
        self.stack = nn.ModuleList([first, *(nn.Linear(rows - 1, columns) for rows, columns in shapes)])
        self.stack[-1].bias.data.view(-1, self._outputs)[:, NO_ONSET] = 5
        names = [name[:2] for name in wiring.input_names[:cues]] + [None] * wiring.design.register_inputs
        self._colouring = colouring(names, recipe.colour_db)

    def start_from(self, layers, memory):
        """The inverse of `layers`."""
        for module, layer in zip(self.stack, [np.delete(layers[0], self._remembered, 0), *layers[1:]], strict=True):
            set_layer(module, layer)
        if self.memory and memory:
            self.told.weight.data = torch.tensor(layers[0][self._remembered].T.copy())
            self.memory.start_from(memory)

    def _inputs(self, chosen):
        return inputs_of(self._heard.cues, self._heard.rows[chosen], self._heard.units[chosen], self._taps)

    def _samples(self, firsts, span, size):
        """From pieces that begin at these rows. Each comes with the place of its piece."""
        starts, ends = np.searchsorted(self._heard.rows, np.array([firsts, firsts + span], self._heard.rows.dtype))
        counts = np.maximum(ends - starts - RUN + 1, 0)
        places = np.sort(self._rng.choice(len(firsts), size // RUN, p=counts / counts.sum()))
        chosen = starts[places] + self._rng.integers(counts[places])
        return (chosen[:, None] + np.arange(RUN)).ravel(), places.repeat(RUN)

    def loss(self, data, drawn):
        heard, memory, told, own_loss = self._heard, self.memory, 0, 0
        if memory:
            firsts = memory.next_pieces()
            chosen, places = self._samples(firsts, memory.span, len(drawn))
            remembered, own_loss = memory(firsts, places, heard.rows[chosen])
            colours, told = memory.colours, self.told(remembered)
        else:
            firsts = self._rng.integers(len(heard.cues) // self._stride, size=len(drawn)) * self._stride
            chosen, places = self._samples(firsts, self._stride, len(drawn))
            colours = torch.randn(len(firsts), len(self._colouring))
        values = self.stack[0](self._inputs(chosen).addmm_(colours[places], self._colouring)) + told
        values = functional.dropout(values, self._dropout)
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
        first, *others = map(as_layer, self.stack)
        if self.memory:
            first = np.insert(first, self._remembered.start, self.told.weight.T.numpy(), axis=0)
        return first, *others


def _rehearsed(name, plan, scenes, minutes):
    """Kept in build/, so that a run that is stopped goes on from there."""
    paths = [BUILD / f"{name}-{field}.npy" for field in TrainingSet._fields]
    if not paths[-1].exists():
        with ThreadPoolExecutor(2) as pool:
            heard = rehearse(plan, scenes, np.ones(1, bool), minutes, [SEED], pool, lambda done: None)
        for path, array in zip(paths, heard, strict=True):
            np.save(path, array)
    return TrainingSet(*map(np.load, paths))


def trained(name, dictionary, scenes, recipe, start=None):
    """The dictionary with its tracker, which may start from another's. Meanwhile build/ has it as it stands."""
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    torch.manual_seed(SEED)
    design = dictionary.tracker.design
    plan = Plan(dictionary.with_tracker(design=design._replace(memory=design.memory._replace(size=0)), memory=()))
    heard, without = _rehearsed(name, plan, scenes, sized(recipe.minutes)), plan.parts.wiring
    # The rehearsal's cues have no columns for the memory's outputs.
    wiring = replace(Plan(dictionary).parts.wiring, taps=without.taps, memory_taps=without.memory_taps)
    network = TrackerNetwork(wiring, heard, rows_of_scene(plan, scenes.seconds), recipe)
    if start:
        layers = first_layers(wiring, dictionary.labels, start, np.random.default_rng(SEED))
        network.start_from(layers, start.tracker.memory if start.tracker.design == design else ())

    def made():
        return dictionary.with_tracker(
            layers=network.layers(), memory=network.memory.layers() if network.memory else ()
        )

    def keep(line):
        made().save(BUILD / f"{name}.ldict")
        print(line, flush=True)

    train(
        network, Muon(network), random_batches(network, [heard.rows], recipe.samples), recipe.steps, recipe.rate, keep
    )
    return made()


def averaged(dictionaries, shares):
    """Return a dictionary whose tracker has a weighted mean of these ones' weights."""

    def mean_of(name):
        runs = [getattr(dictionary.tracker, name) for dictionary in dictionaries]
        return tuple(np.average(layers, 0, np.float32(shares)) for layers in zip(*runs, strict=True))

    return dictionaries[-1].with_tracker(layers=mean_of("layers"), memory=mean_of("memory"))
