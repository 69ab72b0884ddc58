"""What passes between the app and its children."""

from pathlib import Path
from typing import Any, NamedTuple


class Launch(NamedTuple):
    """The daemon's first message."""

    config_path: Path
    flags: dict[str, Any]


class Reread(NamedTuple):
    """Asks the daemon to put the config file to use again. It answers with an `Outcome`."""

    keeps_kit: bool  # the one that is heard, with its unsaved settings


class Outcome(NamedTuple):
    refusal: str = ""


class Condition(NamedTuple):
    """How the daemon is. It tells the app of every change."""

    state: str = "starting"  # as in a status, or `stopped`
    problem: str = ""  # why it hears nothing
    failing_outputs: tuple[str, ...] = ()
    command_count: int = 0  # of those that have come over OSC

    @property
    def has_input(self) -> bool:
        return self.state in ("listening", "silent")


class Microphone(NamedTuple):
    """An input that the user can choose: a sound card, a source of PipeWire's, or a JACK client with its `ports`."""

    name: str
    channels: int
    ports: tuple[str, ...] = ()

    def spec(self, channels: list[int]) -> str:
        """Return the config's `input` for hearing these channels."""
        if not self.ports:
            return self.name
        return "jack:" + ",".join(self.ports[channel - 1] for channel in channels)


class Survey(NamedTuple):
    """What there is to choose from."""

    microphones: list[Microphone]
    midi_ports: list[tuple[str, str]]  # each one's name for the config, and for the user
    midi_inputs: list[str]
    problems: list[str]
    peaks: dict[str, list[float]]  # in dBFS, for each channel of the microphones that could be opened
