"""The web page as the daemon sees it: an output that is a process, and that sends commands back."""

import socket
from collections.abc import Callable, Hashable
from typing import Any

from livedetect.daemon.config.file import Config
from livedetect.daemon.config.places import place_for, recordings_folder
from livedetect.ipc.addresses import Address
from livedetect.outputs.process import ProcessOutput
from livedetect.outputs.protocol import Output
from livedetect.web.protocol import SHOWN, PageConfig


def page_output(config: Config, previous: Config, submit: Callable[[Any], None]) -> dict[Hashable, Output]:
    """Return the page's output under its configuration, if there is to be one. A port that is taken is refused."""
    if not config.web:
        return {}
    address = Address.parse(config.web, "the web page")
    if not previous.web or Address.parse(previous.web, "the web page").port != address.port:
        address.bind(socket.SOCK_STREAM, "the web page").close()
    greeting = PageConfig(
        address=address,
        token=config.web_token,
        clips=config.clips,
        counts=tuple((name, place_for(config, name).counts) for name in config.streams),
        osc=config.osc,
        history=config.history,
        control=config.control,
        recordings=recordings_folder(config),
    )
    return {greeting: ProcessOutput("The web page", "livedetect.web.server", SHOWN, lambda: [greeting], submit)}
