"""MIDI notes, to a port that exists or to a new virtual one."""

import logging
from collections.abc import Hashable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from livedetect.core.labels import midi_velocity, pitch_of
from livedetect.core.settings.schema import option
from livedetect.dictionary.key_table import Key, KeyTable
from livedetect.ipc.messages import Activations, Features, Labels, Offset, Onset, Status
from livedetect.outputs.feature_controllers import FeatureControllers
from livedetect.outputs.level_controllers import LAST_CONTROLLER, LevelControllers, levels_remark
from livedetect.outputs.midi_port import MidiPort
from livedetect.outputs.midi_voice import NOTE_OFF, NOTE_ON, BentNotes
from livedetect.outputs.protocol import Output
from livedetect.outputs.system_midi import SystemMidi, lasting_names

log = logging.getLogger("livedetect")


def midi_ports(incoming: bool = False) -> list[str]:
    """Return the names of the ports that we can send to, or of those that we can hear."""
    return lasting_names(SystemMidi("livedetect-devices", "in" if incoming else "out").others())


class MidiOutput(Output):
    """Velocities are raised to the power `curve`. Levels are sent from `first_controller` up, unless that is 0.

    While a stream has features, its notes bend by up to `bend` semitones, and `feature_controllers` are the numbers for
    its loudness and its brightness. Here too, 0 sends none.
    """

    accepts: tuple[type, ...] = (Onset, Offset, Labels, Status, Features)
    urgent = True

    def __init__(
        self,
        spec: str,
        streams: list[str],
        curve: float = 1.0,
        first_controller: int = 0,
        bend: int = 0,
        feature_controllers: tuple[int, int] = (0, 0),
    ) -> None:
        self.name = f"MIDI to '{spec}'"
        self._port = MidiPort(spec)
        self._curve = curve
        self._table = KeyTable(streams)
        self._sounding: dict[tuple[str, str], Key] = {}
        self._first_controller = first_controller
        self._controllers: dict[str, LevelControllers] = {}
        self._bent = {stream: BentNotes(lambda data: self._port.send(data), bend) for stream in streams if bend}
        self._feature_controllers = FeatureControllers(*feature_controllers)
        self._channels: dict[str, int] = {}  # of each stream's first label
        self._with_features: set[str] = set()
        if first_controller:
            self.accepts += (Activations,)

    def open(self) -> None:
        self._port.open()

    def send(self, message: Onset | Offset | Labels | Status | Activations | Features) -> None:
        if isinstance(message, Activations):
            self._send_levels(message.stream, message.levels)
        elif isinstance(message, Features):
            self._follow_features(message)
        elif isinstance(message, Labels):
            self._table.update(message)
            self._assign_controllers(message)
        elif isinstance(message, Status):
            self._port.follow(message.state)
            if message.state in ("waiting", "stopping"):
                self._send_levels(message.stream, np.zeros(0))
        elif isinstance(message, Onset):
            self._begin_note(message)
        else:
            self._end_note(message)

    def _begin_note(self, onset: Onset) -> None:
        sound = onset.stream, onset.event.label
        key = self._table.keys.get(sound)
        if not key:
            return
        velocity = midi_velocity(onset.event.velocity**self._curve)
        pitch = pitch_of(onset.event.label)
        if pitch is not None and onset.stream in self._bent and onset.stream in self._with_features:
            self._bent[onset.stream].begin(onset.event.label, pitch, key, velocity)
        else:
            self._port.send([NOTE_ON | key.channel, key.note, velocity])
            self._sounding[sound] = key

    def _end_note(self, offset: Offset) -> None:
        sound = offset.stream, offset.event.label
        bent = self._bent.get(offset.stream)
        if bent and bent.has(offset.event.label):
            bent.end(offset.event.label)
        key = self._sounding.get(sound)
        if not key:
            return
        if list(self._sounding.values()).count(key) == 1:  # a key that two labels were given ends with the last
            self._port.send([NOTE_OFF | key.channel, key.note, 0])
        del self._sounding[sound]

    def _follow_features(self, features: Features) -> None:
        stream = features.stream
        bent = self._bent.get(stream)
        if features.has_ended:
            self._with_features.discard(stream)
            if bent:
                bent.stop()
        else:
            self._with_features.add(stream)
            if bent:
                bent.follow(features.time, features.pitch)
        if stream in self._channels:
            for data in self._feature_controllers.changes(self._channels[stream], features):
                self._port.send(data)

    def _assign_controllers(self, message: Labels) -> None:
        keys = [self._table.keys.get((message.stream, label)) for label in message.labels]
        channels = [key.channel if key else None for key in keys]
        if any(keys):
            self._channels[message.stream] = next(key.channel for key in keys if key)
        old = self._controllers.get(message.stream)
        if self._first_controller and (not old or old.channels != channels):
            self._send_levels(message.stream, np.zeros(0))
            self._controllers[message.stream] = LevelControllers(self._first_controller, channels)
            if remark := levels_remark(self._first_controller, message.labels):
                log.warning("%s", remark)

    def _send_levels(self, stream: str, levels: np.ndarray) -> None:
        if stream in self._controllers:
            for data in self._controllers[stream].changes(levels):
                self._port.send(data)

    def close(self) -> None:
        with suppress(Exception):  # it may be closed because the port has failed
            for bent in self._bent.values():
                bent.stop()
        self._port.close()


@dataclass(frozen=True)
class MidiKeys:
    midi: str = option("")
    velocity_curve: float = option(1.0, 0, 8)
    midi_levels: int = option(0, 0, LAST_CONTROLLER)
    midi_bend: int = option(2, 0, 24)
    midi_loudness: int = option(2, 0, LAST_CONTROLLER)
    midi_brightness: int = option(74, 0, LAST_CONTROLLER)

    def make_outputs(self, streams: list[str]) -> dict[Hashable, Output]:
        if not self.midi:
            return {}
        options = self.velocity_curve, self.midi_levels, self.midi_bend, (self.midi_loudness, self.midi_brightness)
        return {("midi", self.midi, *options, *streams): MidiOutput(self.midi, streams, *options)}
