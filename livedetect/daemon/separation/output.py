"""`run --separate`, as the daemon sees it: an output for each stream, which is a process with JACK ports of its own."""

from collections.abc import Callable, Hashable, Mapping
from functools import partial
from typing import Any

from livedetect.daemon.config.file import Config
from livedetect.daemon.config.setup import Setup
from livedetect.daemon.separation.protocol import Listening, Ports, chosen_labels
from livedetect.ipc.messages import Status
from livedetect.outputs.process import ProcessOutput


class Separation(ProcessOutput):
    """Statuses are of no use to it, but sending them shows when its process has gone."""

    def __init__(self, ports: Ports, current: Callable[[], Setup], answer: Callable[[Any], None]) -> None:
        self._stream, self._current, self._told = ports.stream, current, current()
        name = f"Separation into {ports.client}"
        super().__init__(
            name,
            "livedetect.daemon.separation.process",
            (Listening, Status),
            lambda: [ports, self._listening()],
            answer,
        )

    def _listening(self) -> Listening:
        setup = self._current()
        return Listening(self._stream, setup.plan.dictionary, setup.settings, setup.muted)

    def change(self) -> Listening | None:
        """What to post, if the stream has another dictionary or other settings by now."""
        told, self._told = self._told, self._current()
        return None if told is self._told else self._listening()


def separations(
    config: Config, setups: Mapping[str, Setup], current: Callable[[str], Setup], answer: Callable[[Any], None]
) -> dict[Hashable, Separation]:
    made: dict[Hashable, Separation] = {}
    for name, labels in chosen_labels(config, setups).items():
        client = "-".join(filter(None, (config.jack_name, name, "parts")))
        channels = config.streams[name].channel or 1, *config.streams[name].reference
        ports = Ports(name, client, labels, tuple(f"{config.jack_name}:in_{channel}" for channel in channels))
        made[ports] = Separation(ports, partial(current, name), answer)
    return made
