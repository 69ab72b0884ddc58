"""`run --separate`, as the daemon sees it: a child for each stream, which is a process with JACK ports of its own."""

from collections.abc import Callable, Hashable, Mapping

from livedetect.daemon.config.file import Config
from livedetect.daemon.config.setup import Setup
from livedetect.daemon.separation.protocol import Listening, Ports, chosen_labels
from livedetect.ipc.children import ChildProcess
from livedetect.ipc.messages import Notice


class SeparatorChild(ChildProcess):
    """Keeps a separator's process in step with its stream."""

    def __init__(self, ports: Ports, submit: Callable[[Notice], None]) -> None:
        super().__init__(f"Separation into {ports.client}", "livedetect.daemon.separation.process", self._hear)
        self.stream = ports.stream
        self._ports = ports
        self._submit = submit
        self._told: Setup | None = None
        self._needs_greeting = True

    def _hear(self, notice: Notice | None) -> None:
        if notice is None:
            self._needs_greeting = True
        else:
            self._submit(notice)

    def follow(self, setup: Setup) -> None:
        """Tell the process of the stream's dictionary and settings, if it is new or they are."""
        listening = Listening(setup.plan.dictionary, setup.settings, setup.muted)
        if self._needs_greeting:
            self._needs_greeting = False
            self.begin_with([self._ports, listening])
        elif setup is not self._told:
            self.send(listening)
        self._told = setup


def separators(
    config: Config, setups: Mapping[str, Setup], submit: Callable[[Notice], None]
) -> dict[Hashable, SeparatorChild]:
    children: dict[Hashable, SeparatorChild] = {}
    for name, labels in chosen_labels(config, setups).items():
        client = "-".join(filter(None, (config.jack_name, name, "parts")))
        stream = config.streams[name]
        channels = stream.channel or 1, *stream.reference, *stream.bleed
        heard_as = tuple(f"{config.jack_name}:in_{channel}" for channel in channels)
        ports = Ports(name, client, labels, heard_as, len(stream.bleed))
        children[ports] = SeparatorChild(ports, submit)
    return children
