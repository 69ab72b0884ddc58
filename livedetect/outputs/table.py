"""The table of outputs. Each file declares its own config keys, and makes its outputs from them."""

from collections.abc import Hashable
from dataclasses import dataclass

from livedetect.outputs import clips, event_log, midi, mqtt, osc
from livedetect.outputs.history import output as history
from livedetect.outputs.notify import output as notify
from livedetect.outputs.protocol import Output


@dataclass(frozen=True)
class OutputKeys(
    osc.OscKeys,
    midi.MidiKeys,
    event_log.LogKeys,
    history.HistoryKeys,
    clips.ClipKeys,
    mqtt.MqttKeys,
    notify.NotifyKeys,
):
    def make_outputs(self, streams: list[str]) -> dict[Hashable, Output]:
        """Return the outputs, keyed by their configuration. They are checked, and not yet open."""
        made = [keys.make_outputs(self, streams) for keys in OutputKeys.__bases__]  # type: ignore[attr-defined]
        return {key: output for outputs in made for key, output in outputs.items()}
