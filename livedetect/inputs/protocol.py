"""What the capture process asks of an input."""

from typing import NamedTuple, Protocol

from livedetect.inputs.address import is_address
from livedetect.ipc.ring import RingWriter

SPEC_VARIABLE = "LIVEDETECT_CAPTURE_SPEC"
"""Other users can read a command line, so an input that may hold a password is passed in the environment."""


class Request(NamedTuple):
    """The daemon sends this to the capture process, to say which input to open and how."""

    spec: str
    channels: list[int]
    """Counted from 1. Channel 0 is the usual one: a device's first, or the mix of a file or a network stream."""
    jack_name: str = "livedetect"
    period: int = 0
    connections: list[list[str]] = []  # noqa: RUF012
    """These are what an earlier process heard: JACK's pairs of ports, or PipeWire's node with its name."""
    api: str = ""
    """The only host API to open a sound card through."""
    rate: int = 0
    """What a sound card is opened at, and any other input must have."""
    certificate: str = ""
    """The fingerprint of the only certificate that an HTTPS input may have."""
    references: list[int] = []  # noqa: RUF012
    """Those of the channels that the mix leaves out."""
    loop: bool = False
    """Whether a file begins again at its end."""
    play: str = ""
    """The output device on which a file is heard: `default`, or part of a name."""

    @property
    def kind(self) -> str:
        """The kind of input is `file`, `network`, `jack` or `card`."""
        if is_address(self.spec):
            return "network"
        if self.spec.startswith("file:"):
            return "file"
        if self.spec.partition(":")[0] == "jack":
            return "jack"
        return "card"


class Health(NamedTuple):
    """An open input reports its state with this."""

    problem: str = ""
    """Why no sound can arrive, although the input is open."""
    connections: list[list[str]] = []  # noqa: RUF012
    finished: bool = False


class Input(Protocol):
    name: str
    rate: int

    def start(self, ring: RingWriter) -> None:
        """Write the input's audio into the ring from now on."""
        ...

    def check(self) -> Health:
        """Report the input's health, a few times a second. Raise Unavailable when the input has gone."""
        ...

    def close(self) -> None: ...
