"""Opens a sound card through PipeWire where that has it, and otherwise through PortAudio."""

from livedetect.core.errors import Unavailable
from livedetect.inputs.devices import NoSuchDevice
from livedetect.inputs.pipewire import PipeWireInput
from livedetect.inputs.pipewire_graph import DEFAULT_NAMES, MONITOR, choose_source, pipewire_sources
from livedetect.inputs.portaudio import NoPortAudio, PortAudioInput
from livedetect.inputs.protocol import Input, Request


def open_sound_card(request: Request) -> Input:
    sources = pipewire_sources() if request.api in ("", "pipewire") else None
    if request.connections:
        # Only the microphone that was heard will do: PipeWire's default has moved on, and ALSA would lock PipeWire out.
        node, name = request.connections[0]
        for source in sources or ():
            if source.node == node and source.is_monitor == name.startswith(MONITOR):
                return PipeWireInput(request, source)
        raise Unavailable(f"'{name}' has gone")
    if sources is None:
        if request.api == "pipewire":
            raise Unavailable("PipeWire is not running")
        return PortAudioInput(request)
    chosen = choose_source(request.spec, sources)
    if chosen:
        return PipeWireInput(request, chosen)
    names = [source.name for source in sources if not source.is_monitor]
    if request.api == "pipewire" or request.spec in DEFAULT_NAMES:
        raise NoSuchDevice(request.spec, request.api, names)
    try:
        return PortAudioInput(request)  # a card that PipeWire does not hold
    except NoSuchDevice as error:
        raise NoSuchDevice(request.spec, request.api, names + error.names) from None
    except NoPortAudio:
        raise NoSuchDevice(request.spec, request.api, names) from None
