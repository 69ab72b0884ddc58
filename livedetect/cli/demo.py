"""See it work, with no sound card: learn four synthetic sounds, then hear them overlap."""

import argparse
import socket
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING

from livedetect.cli.progress import progress_bar

if TYPE_CHECKING:
    from livedetect.core.events import Event

QUICK = {"rehearsal_minutes": 4, "training_steps": 300}
TOLERANCE = 0.05


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--keep", type=Path, metavar="FOLDER", help="leave the examples, the scene and the dictionary here"
    )


def main(options: argparse.Namespace) -> int:
    from livedetect.core.errors import UserError

    if not options.keep:
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            return _demonstrate(Path(folder))
    if options.keep.is_file() or (options.keep.is_dir() and any(options.keep.iterdir())):
        raise UserError(f"{options.keep} is in use. Name a new or an empty folder.")
    return _demonstrate(options.keep)


def _demonstrate(folder: Path) -> int:
    from livedetect.evaluation.matching import f_measure, pair_onsets
    from livedetect.learning.command import learn_and_report
    from livedetect.learning.examples.preview import preview
    from livedetect.learning.examples.toy_sounds import SOUNDS, write_examples, write_scene

    print(f"1. Making five examples each of {', '.join(SOUNDS)}, and a scene in which they overlap.", flush=True)
    write_examples(folder / "examples")
    truth = write_scene(folder / "scene.wav")
    print("2. Learning them. The first run also compiles the kernels.", flush=True)
    with progress_bar(announce=False) as progress:
        dictionary, _ = learn_and_report(
            preview([folder / "examples"], "drums", None, QUICK), None, QUICK, "", progress
        )
    dictionary.save(folder / "demo.ldict")
    print("3. Playing the scene through the daemon in real time, and listening to its OSC.\n", flush=True)
    heard = _listen(folder, truth)
    right = len(pair_onsets(truth, heard, TOLERANCE))
    print(f"\nHeard {right} of {len(truth)} sounds, with {len(heard) - right} false alarm(s).")
    print("Next, with a microphone: livedetect run drums")
    return 0 if f_measure(right, len(truth), len(heard)) > 0.5 else 1


def _listen(folder: Path, truth: list["Event"]) -> list["Event"]:
    import time

    from pythonosc.osc_message import OscMessage

    from livedetect.core.events import Event

    heard: list[Event] = []
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as listener:
        listener.bind(("127.0.0.1", 0))
        listener.settimeout(0.2)
        arguments = [
            "run",
            str(folder / "demo.ldict"),
            "--input",
            f"file:{folder / 'scene.wav'}",
            "--osc",
            str(listener.getsockname()[1]),
        ]
        daemon = subprocess.Popen([sys.executable, "-m", "livedetect", *arguments], stderr=subprocess.PIPE, text=True)
        started = None
        print(f"{'time':>6}  {'heard':8}{'velocity':>9}{'after':>8}   played")
        try:
            while daemon.poll() is None:
                try:
                    message = OscMessage(listener.recv(65536))
                except TimeoutError:
                    continue
                if started is None and message.address == "/livedetect/activations":
                    started = time.perf_counter()
                elif started and message.address == "/livedetect/onset":
                    label, _, velocity, age = message.params
                    heard.append(Event(time.perf_counter() - started - age / 1000, None, label))
                    played = [event.label for event in truth if abs(event.onset - heard[-1].onset) <= TOLERANCE]
                    verdict = "" if label in played else "  <- wrong"
                    print(
                        f"{heard[-1].onset:6.2f}  {label:8}{velocity:9.2f}{age:5.0f} ms  ",
                        " + ".join(played) + verdict,
                        flush=True,
                    )
        finally:
            daemon.terminate()
            complaints = daemon.communicate()[1]
    if daemon.returncode:
        print(complaints, file=sys.stderr)
    return heard
