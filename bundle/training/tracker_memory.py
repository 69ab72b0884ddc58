"""A learned tracker's memory in PyTorch, as `tracking.learned.memory` runs it.

It hears several scenes side by side, a piece of each for every batch, and keeps its state from piece to piece.
"""

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from bundle.training.conversion import Whitened, as_layer, colouring, inputs_of, set_layer

HINDSIGHT = (0, 1, 2, 4, 8)  # steps ago. It is also asked what began between these, and learns faster so
CARRIED = 0.4  # of the scenes follow another, so that it can run for hours and change its mind
DROPPED = 0.05  # are heard without it, so that the network can do with little


class Memory(nn.Module):
    def __init__(self, wiring, heard, stride, recipe, rng):
        super().__init__()
        design, (*shapes, _) = wiring.design.memory, wiring.memory_shapes
        self._design, self._taps, self._cues = design, wiring.memory_taps, heard.cues
        self._history, self._stride, self._recipe, self._rng = wiring.history, stride, recipe, rng
        self.span = design.period * (recipe.memory_steps or (stride - wiring.history) // design.period - 1)
        places = [
            [(i, cue) for cue in design.cues for i in design.groups_of(cue, stretch) for _ in cue.lags]
            + [None] * (design.stretches - 1)
            for stretch in range(design.stretches)
        ]
        self._colouring = torch.cat([colouring(own, recipe.colour_db) for own in places], 1)
        began = np.zeros((len(heard.cues), heard.ages.shape[1]), np.uint8)
        samples, labels = np.nonzero(heard.ages == 2)
        began[heard.rows[samples], labels] = 1
        self._begun = np.cumsum(began, axis=0, dtype=np.uint8, out=began)  # only its changes are read
        self._firsts = self._new_scenes(recipe.scenes) + rng.integers(stride - wiring.history, size=recipe.scenes)
        self._ends = self._firsts - self._firsts % stride + stride
        self._state = torch.zeros(2, 1, recipe.scenes, design.size)
        self.colours = torch.randn(recipe.scenes, len(self._colouring))

        sample = self._inputs(np.arange(stride, len(heard.cues), len(heard.cues) * design.stretches // 50000 + 1))
        first = Whitened(sample, shapes[0][1])
        self.stack = nn.ModuleList([first, *(nn.Linear(rows - 1, columns) for rows, columns in shapes[1:])])
        self.lstm = nn.LSTM(design.size, design.size)
        self.hindsight = nn.Linear(design.size, (len(HINDSIGHT) - 1) * began.shape[1])
        self.hindsight.bias.data -= 3
        # Cells begin with spans from 2 to 400 steps, after Tallec and Ollivier (2018).
        gates, spans = self.lstm.bias_ih_l0.data.view(4, -1), 6 * torch.linspace(0, 1, design.size) ** 2
        gates[0], gates[1] = -spans, spans

    @torch.no_grad()
    def start_from(self, layers):
        """The inverse of `layers`."""
        for module, layer in zip(self.stack, layers, strict=False):
            set_layer(module, layer)
        gates = torch.tensor(layers[-1])
        self.lstm.weight_ih_l0[:], self.lstm.weight_hh_l0[:] = gates[:-1].T.chunk(2, 1)
        self.lstm.bias_ih_l0[:], self.lstm.bias_hh_l0[:] = gates[-1], 0

    def _inputs(self, rows):
        stretches = np.arange(self._design.stretches)
        return inputs_of(self._cues, rows.repeat(len(stretches)), np.tile(stretches, len(rows)), self._taps)

    def _new_scenes(self, count):
        return self._rng.integers(len(self._cues) // self._stride, size=count) * self._stride + self._history

    def next_pieces(self):
        """The first row of each. A scene that has ended makes way for another, with another microphone."""
        ended = np.nonzero(self._firsts + self.span > self._ends)[0]
        starts, frames = self._new_scenes(len(ended)), self._stride - self._history
        spare = frames % self.span + 1
        self._firsts[ended], self._ends[ended] = starts + self._rng.integers(spare, size=len(ended)), starts + frames
        self._state[:, :, ended] *= torch.rand(len(ended), 1) < CARRIED
        self.colours[ended] = torch.randn(len(ended), len(self._colouring))
        self._firsts += self.span
        return self._firsts - self.span

    def forward(self, firsts, places, rows):
        """Its outputs at these rows, which are in these of the pieces, and a loss of its own."""
        period = self._design.period
        stepped = firsts + np.arange(0, self.span, period)[:, None]
        values = self._inputs(stepped.ravel()).view(*stepped.shape, -1).add_(self.colours @ self._colouring)
        values = values.view(stepped.size * self._design.stretches, -1)
        for module in self.stack[:-1]:
            values = module(values).relu_()
        values = self.stack[-1](values.view(stepped.size, -1)).relu_().view(*stepped.shape, -1)
        with torch.autocast("cpu", enabled=False):
            outputs, state = self.lstm(values.float(), tuple(self._state))
        self._state = torch.stack(state).detach()
        begun = self._begun[stepped[..., None] - period * np.array(HINDSIGHT)]
        began = torch.from_numpy(np.diff(begun, axis=2) != 0).flatten(2).float()
        loss = self._recipe.hindsight * functional.binary_cross_entropy_with_logits(self.hindsight(outputs), began)
        read = (outputs * (torch.rand(len(firsts), 1) > DROPPED)).flatten(0, 1)
        return read.index_select(0, torch.from_numpy((rows - firsts[places]) // period * len(firsts) + places)), loss

    @torch.no_grad()
    def layers(self):
        lstm = self.lstm
        gates = torch.cat((lstm.weight_ih_l0, lstm.weight_hh_l0), 1).T, (lstm.bias_ih_l0 + lstm.bias_hh_l0)[None]
        return *map(as_layer, self.stack), torch.cat(gates).numpy()
