"""Opens a sound card through PipeWire where that has it, and otherwise through PortAudio."""

from livedetect.core.errors import Unavailable
from livedetect.inputs.devices import NoSuchDevice
from livedetect.inputs.pipewire import PipeWireInput
from livedetect.inputs.pipewire_graph import DEFAULT_NAMES, MONITOR, PipeWireSource, choose_source, pipewire_sources
from livedetect.inputs.portaudio import NoPortAudio, PortAudioInput
from livedetect.inputs.protocol import Input, Request


def _returned_source(request: Request, sources: list[PipeWireSource]) -> PipeWireSource:
    """Return the source that was heard before. PipeWire's default has moved on, and ALSA would lock PipeWire out."""
    node, name = request.connections[0]
    for source in sources:
        if source.node == node and source.is_monitor == name.startswith(MONITOR):
            return source
    if request.spec not in DEFAULT_NAMES:
        # Under another profile, a card has another node and another name. A twin would only take over its name.
        chosen = choose_source(request.spec, sources)
        if chosen and chosen.name != name:
            return chosen
    raise Unavailable(f"'{name}' has gone")


def open_sound_card(request: Request) -> Input:
    if request.api not in ("", "pipewire"):
        return PortAudioInput(request)
    sources = pipewire_sources()
    if request.connections:
        return PipeWireInput(request, _returned_source(request, sources or []))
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
