"""The capture process: opens the input, and copies its audio into the ring.

Drivers hang and crash when a device is pulled out, and leak when reopened. So they live here, and a lost input ends
this process; the daemon then starts another. It stops when its standard input closes.
"""

import gc
import json
import logging
import os
import shutil
import sys
import threading
import time

from livedetect.core.errors import Unavailable, UserError
from livedetect.inputs.machine_code import load_callbacks
from livedetect.inputs.protocol import SPEC_VARIABLE, Input, Request
from livedetect.ipc.jack_library import needs_other_library
from livedetect.ipc.notices import NoticeHandler
from livedetect.ipc.processes import take_input, take_output
from livedetect.ipc.ring import RingWriter
from livedetect.ipc.scheduling import switch_threads_every

CHECK_SECONDS = 0.1
FIRST_RETRY, LONGEST_RETRY = 0.1, 1.0
RETRIES_A_PROCESS = 600  # failed attempts leak too
CLOSE_DEADLINE = 2.0
ALIVE_SECONDS = 0.4


def open_input(request: Request, ring: RingWriter) -> Input:
    if request.kind == "file":
        from livedetect.inputs.paced_file import PacedFile

        return PacedFile(request)
    if request.kind == "network":
        from livedetect.inputs.network import NetworkInput

        return NetworkInput(request, lambda problem: ring.news(problem=problem))
    if request.kind == "jack":
        from livedetect.inputs.jack_client import JackInput

        return JackInput(request)
    from livedetect.inputs.sound_card import open_sound_card

    return open_sound_card(request)


def _wait_for_input(request: Request, ring: RingWriter, stop: threading.Event) -> Input | None:
    """Open the input once it is there. Return None if told to stop, or if it is time for a fresh process."""
    pause = FIRST_RETRY
    for _ in range(RETRIES_A_PROCESS):
        try:
            return open_input(request, ring)
        except Unavailable as error:
            ring.news(problem=str(error))
        if stop.wait(pause) or needs_other_library():
            break
        pause = min(2 * pause, LONGEST_RETRY)
    return None


def _say_alive(ring: RingWriter, stop: threading.Event) -> None:
    """Tell the daemon that we live. A network may pause for longer than a sound card, and keeps its own deadlines."""
    while not stop.wait(ALIVE_SECONDS):
        ring.news()


def _load_callbacks(request: Request) -> None:
    """They may have to be compiled, which the driver's deadline must not count."""
    if request.kind == "jack":
        load_callbacks("jack")
    elif shutil.which("pw-dump"):
        load_callbacks("portaudio", "pipewire")
    else:
        load_callbacks("portaudio")


def _capture(request: Request, ring: RingWriter, stop: threading.Event) -> None:
    if request.kind in ("jack", "card"):
        _load_callbacks(request)
    ring.news(started=True)  # the driver's deadline runs from here: a small board is slow to get this far
    if request.kind == "network":
        threading.Thread(target=_say_alive, args=(ring, stop), daemon=True).start()
    source = _wait_for_input(request, ring, stop)
    if source is None:
        return
    if request.rate not in (0, source.rate):
        owner = "the JACK server" if request.kind == "jack" else source.name
        if request.kind in ("jack", "card"):  # these run already, and a server would wait for a client that vanishes
            source.close()
        raise UserError(
            f"--rate (input_rate) sets only a sound card's rate, and {owner} has {source.rate} Hz, not {request.rate}. "
            "Leave it out."
        )
    gc.freeze()
    ring.news(name=source.name, rate=source.rate)
    source.start(ring)
    reported = None
    while not stop.is_set():
        health = source.check()
        if health != reported:
            ring.news(**health._asdict())
            reported = health
        if health.finished:
            break
        stop.wait(CHECK_SECONDS)
    source.close()


def _watch_daemon(descriptor: int, stop: threading.Event) -> None:
    os.read(descriptor, 1)
    stop.set()
    time.sleep(CLOSE_DEADLINE)
    os._exit(1)


def main() -> None:
    request = Request(**json.loads(sys.argv[1]))
    if not request.spec:
        request = request._replace(spec=os.environ.get(SPEC_VARIABLE, ""))
    ring = RingWriter(sys.argv[2], len(request.channels), take_output())
    logging.getLogger("livedetect").addHandler(NoticeHandler(lambda notice: ring.news(warning=notice.text)))
    switch_threads_every(0.0002)
    stop = threading.Event()
    threading.Thread(target=_watch_daemon, args=(take_input(), stop), daemon=True).start()
    try:
        _capture(request, ring, stop)
    except Unavailable as error:
        ring.news(problem=str(error), gone=True)
    except UserError as error:
        ring.news(problem=str(error), mistake=True)
    except Exception as error:
        ring.news(problem=f"the audio driver failed ({error!r})", gone=True)
    os._exit(0)  # no exit handlers: they would call the driver that has just failed


if __name__ == "__main__":
    main()
