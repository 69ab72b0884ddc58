"""The contexts of the audio callbacks: arrays of whole numbers, which Python fills in and compiled code reads."""

from typing import Any

import numpy as np

from livedetect.ipc.jack_server import jack_addresses

# The fields of a context. The last of each kind begins a list, with an entry for each channel.
WRITER, COUNT = 0, 1  # audio is dropped until WRITER holds the address of a ring writer's state
NEXT_TIME, MOST_LOST, GET_BUFFER, FRAME_TIME, CLIENT, PORTS = range(2, 8)  # JACK's
STRIDE, COLUMNS = 2, 3  # PortAudio's
GRAPH_RATE, OPENED_RATE, NEXT_POSITION, GET_DSP_BUFFER, FILTER_PORTS = range(2, 7)  # PipeWire's
MOST_LOST_SECONDS = 60  # a longer leap of a server's clock is no loss of audio


def jack_context(jack: Any, client: Any, ports: list[Any]) -> np.ndarray:
    addresses = jack_addresses(jack, ["jack_port_get_buffer", "jack_last_frame_time"], [client, *ports])
    no_time_yet = -1
    most_lost = MOST_LOST_SECONDS * client.samplerate
    return np.array([0, len(ports), no_time_yet, most_lost, *addresses], np.int64)


def has_jack_called(context: np.ndarray) -> bool:
    return context.item(NEXT_TIME) >= 0


def portaudio_context(channels: int, columns: list[int]) -> np.ndarray:
    return np.array([0, len(columns), channels, *columns], np.int64)


def pipewire_context(channels: int) -> np.ndarray:
    """Make the context of PipeWire's callback, with room for each channel's port and buffer."""
    context = np.zeros(FILTER_PORTS + 2 * channels, np.int64)
    context[COUNT] = channels
    return context


def set_pipewire_ports(context: np.ndarray, get_buffer: int | None, ports: list[int]) -> None:
    context[GET_DSP_BUFFER] = get_buffer
    context[FILTER_PORTS : FILTER_PORTS + len(ports)] = ports
