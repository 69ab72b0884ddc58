"""Starts the app, or shows the one that is running already."""

import secrets
import signal
import socket
import threading
import time
import webbrowser
from contextlib import suppress
from pathlib import Path
from typing import Any

from livedetect.core.errors import UserError
from livedetect.daemon.app.choices import USUAL_OSC, Choices, listed
from livedetect.daemon.app.compilers import BUILT_IN_KITS, OWN_SOUNDS
from livedetect.daemon.app.config_text import read_values, write_values
from livedetect.daemon.app.home import Home
from livedetect.daemon.app.link import DaemonLink
from livedetect.daemon.app.ports import any_free_port, first_free
from livedetect.daemon.app.protocol import Launch
from livedetect.daemon.app.server import AppServer
from livedetect.files.atomic import replacing, try_lock
from livedetect.ipc.addresses import LOOPBACK, Address

USUAL_WEB = Address(LOOPBACK, 8080)
USUAL_CONTROL = Address(LOOPBACK, 9001)
EVERYWHERE = ("0.0.0.0", "::")
TICK_SECONDS = 0.5
OTHER_APP_SECONDS = 30.0  # for one that is starting to serve its page, or one that is quitting to end


def run_app(home: Home, web: str, opens_browser: bool) -> None:
    """Run until the user quits. If the app is running with this home already, only show its page."""
    address_file = home.folder / ".address"
    deadline = time.monotonic() + OTHER_APP_SECONDS
    while time.monotonic() < deadline:
        lock = try_lock(home.folder / ".lock")
        if lock:
            with lock:
                address_file.unlink(missing_ok=True)
                _serve(home, web, opens_browser, address_file)
            return
        with suppress(OSError):
            address = Address.parse(address_file.read_text(), "the web page")
            url = _url(address, str(_readable_values(home).get("web_token", "")))
            print(f"livedetect is running already. The page is at {url}", flush=True)
            if opens_browser:
                webbrowser.open(url)
            return
        time.sleep(0.1)
    raise UserError(f"Another livedetect has {home.folder}, and does not answer. End it, or choose another --home.")


def _readable_values(home: Home) -> dict[str, Any]:
    with suppress(UserError):  # the page will say what is wrong with the file
        return read_values(home.config_path)
    return {}


def _url(address: Address, token: str) -> str:
    if address.host in EVERYWHERE:
        address = address._replace(host="localhost")
    return f"http://{address}/?token={token}" if token else f"http://{address}/"


def _configured(values: dict[str, Any], key: str, usual: Address) -> Address:
    return Address.parse(str(values[key]), key) if values.get(key) else usual


def _free_addresses(values: dict[str, Any], web: str) -> tuple[Address, Address]:
    """Return the addresses of the page and of the port for commands."""
    page = Address.parse(web, "the web page") if web else _configured(values, "web", USUAL_WEB)
    if not page.is_loopback and not values.get("web_token"):
        raise UserError(
            f"Other computers could reach the web page on {page}, so it needs a token. "
            f"Add this line to livedetect.yaml: web_token: {secrets.token_urlsafe(12)}"
        )
    osc_ports = [USUAL_OSC.port]
    with suppress(UserError):  # the page will say so
        osc_ports += [Address.parse(item, "OSC").port for item in listed(values.get("osc", ""))]
    control = _configured(values, "control", USUAL_CONTROL)
    return (
        first_free(page, socket.SOCK_STREAM, "the web page"),
        first_free(control, socket.SOCK_DGRAM, "control", osc_ports),
    )


def _serve(home: Home, web: str, opens_browser: bool, address_file: Path) -> None:
    values = _readable_values(home)
    page, control = _free_addresses(values, web)
    if not home.config_path.exists():
        write_values(home.config_path, {"dictionaries": ".", "web": str(page), "control": str(control)})
    daemon_page = Address(LOOPBACK, any_free_port())
    daemon_token = secrets.token_urlsafe()
    flags = {"web": str(daemon_page), "web_token": daemon_token, "control": str(control)}
    daemon = DaemonLink(Launch(home.config_path, flags))
    choices = Choices(home, daemon, control)
    server = AppServer(page, str(values.get("web_token", "")), choices, daemon_page, daemon_token)
    for number in signal.Signals:
        if number.name in ("SIGINT", "SIGTERM", "SIGBREAK", "SIGHUP"):
            signal.signal(number, lambda *_: setattr(server, "is_quitting", True))
    daemon.start()
    if choices.facts()["is_first_start"]:
        choices.compilers.start()
    threading.Thread(target=server.serve_forever, daemon=True).start()
    try:
        with replacing(address_file) as file:
            file.write(str(page).encode())
        url = _url(page, server.token)
        print(f"The page is at {url}\nYour kits are in {home.folder}\nTo stop, press Quit on the page.", flush=True)
        if opens_browser:  # some browsers return only when they are closed
            threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()
        while not server.is_quitting:
            choices.tick()
            time.sleep(TICK_SECONDS)
    finally:
        address_file.unlink(missing_ok=True)
        choices.compilers.stop(OWN_SOUNDS, BUILT_IN_KITS)
        daemon.stop()
        choices.surveyor.stop()
        server.shutdown()
        server.server_close()
