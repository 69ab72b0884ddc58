"""A learned tracker's memory in PyTorch, as `tracking.learned.memory` runs it."""

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from bundle.tracker_inputs import as_layer, colouring, inputs_of, set_whitened, whitening

HINDSIGHT, HINDSIGHT_WEIGHT = 3, 0.3  # steps of which it is also asked what began in them; it learns faster so
CARRIED = 0.4  # of the scenes follow another, so that it can run for hours and change its mind
DROPPED = 0.1  # are heard without it, so that the network can do with little


class Memory(nn.Module):
    def __init__(self, design, wiring, heard, stride):
        super().__init__()
        self._period, self._taps, self._cues, self._stride = design.period, wiring.memory_taps, heard.cues, stride
        self._rows = np.arange(wiring.history, stride - design.period, design.period)
        sample = self._inputs(np.arange(stride, len(heard.cues), len(heard.cues) // 50000 + 1))
        self._mean, self._whiten = whitening(sample)
        self._colouring = colouring([(i, cue) for cue in design.cues for i in range(cue.groups or 1) for _ in cue.lags])
        began = np.zeros((len(heard.cues), heard.ages.shape[1]), np.int32)
        samples, labels = np.nonzero(heard.ages == 2)
        began[heard.rows[samples], labels] = 1
        self._begun, self._state = np.cumsum(began, axis=0, out=began), None
        self.first, self.lstm = nn.Linear(sample.shape[1], design.size), nn.LSTM(design.size, design.size)
        self.told = nn.Linear(design.size, wiring.layer_shapes[0][1], bias=False)
        self.told.weight.data *= 0.3
        self.hindsight = nn.Linear(design.size, HINDSIGHT * began.shape[1])
        # From 2 to 100 steps long, as Tallec and Ollivier (2018) begin.
        gates, spans = self.lstm.bias_ih_l0.data.view(4, -1), torch.linspace(0, 4.6, design.size)
        gates[0], gates[1] = -spans, spans

    @torch.no_grad()
    def start_from(self, layers, told):
        """The inverse of `layers`. `told` are the rows of the network's first layer that read its outputs."""
        first, gates = map(torch.tensor, layers)
        set_whitened(self.first, first, self._mean, self._whiten)
        self.lstm.weight_ih_l0[:], self.lstm.weight_hh_l0[:] = gates[:-1].T.chunk(2, 1)
        self.lstm.bias_ih_l0[:], self.lstm.bias_hh_l0[:], self.told.weight[:] = gates[-1], 0, torch.tensor(told.T)

    def _inputs(self, rows):
        return inputs_of(self._cues, rows, 0 * rows, self._taps)

    def forward(self, scenes, colours, places, frames):
        """What it adds to the network's first layer at these frames of these scenes, and a loss of its own."""
        phase = int(torch.randint(self._period, ()))
        rows = self._rows[:, None] + phase + scenes * self._stride
        inputs = self._inputs(rows.ravel()).view(*rows.shape, -1).add_(colours @ self._colouring - self._mean)
        values = functional.linear(inputs, self.first.weight @ self._whiten, self.first.bias).relu_()
        carried = torch.rand(1, len(scenes), 1) < CARRIED
        state = [part.detach() * carried for part in self._state or torch.zeros(2, 1, *values.shape[1:])]
        with torch.autocast("cpu", enabled=False):
            outputs, self._state = self.lstm(values.float(), state)
        steps = np.searchsorted(self._rows + phase, frames, "right")
        read = torch.cat((state[0], outputs)) * (torch.rand(len(scenes), 1) > DROPPED)
        told = self.told(read.flatten(0, 1).index_select(0, torch.from_numpy(steps * len(scenes) + places)))
        begun = self._begun[rows[..., None] - self._period * np.arange(HINDSIGHT + 1)]
        began = torch.from_numpy(np.diff(begun, axis=2) < 0).flatten(2).float()
        return told, HINDSIGHT_WEIGHT * functional.binary_cross_entropy_with_logits(self.hindsight(outputs), began)

    @torch.no_grad()
    def layers(self):
        weight, lstm = self.first.weight @ self._whiten, self.lstm
        gates = torch.cat((lstm.weight_ih_l0, lstm.weight_hh_l0), 1), lstm.bias_ih_l0 + lstm.bias_hh_l0
        return as_layer(weight, self.first.bias - weight @ self._mean), as_layer(*gates)
