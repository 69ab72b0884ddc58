"""See it work, with no sound card: learn four synthetic sounds, then hear them overlap."""

import argparse
import json
import socket
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from livedetect.cli.progress import progress_bar

if TYPE_CHECKING:
    from livedetect.core.events import Event

QUICK = {"rehearsal_minutes": 4, "training_steps": 300}
TOLERANCE = 0.05
OSC_PATIENCE = 5.0  # seconds


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="leave the examples, the scene and the kit here")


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
    """Run the daemon on the scene, and print what it hears. Times come from its log, as a busy clock would err."""
    from pythonosc.osc_message import OscMessage

    from livedetect.core.events import Event

    heard: list[Event] = []
    onsets: dict[str, list[list[float]]] = defaultdict(list)  # each label's velocities and ages, from OSC
    log = folder / "heard.jsonl"
    log.touch()
    (folder / "demo.yaml").write_text("activation_rate: 0\n")  # or they would crowd the onsets out of the socket
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as listener:
        listener.bind(("127.0.0.1", 0))
        listener.settimeout(OSC_PATIENCE)
        arguments = ["run", str(folder / "demo.ldict"), "--input", f"file:{folder / 'scene.wav'}", "--log", str(log)]
        arguments += ["--osc", str(listener.getsockname()[1]), "--config", str(folder / "demo.yaml")]
        command = [sys.executable, "-m", "livedetect", *arguments]
        daemon = subprocess.Popen(command, stderr=subprocess.PIPE, text=True, close_fds=False)  # or macOS would fork
        print(f"{'time':>6}  {'heard':8}{'velocity':>9}{'after':>8}   played")
        try:
            for onset, label in _logged(log, daemon):
                while not onsets[label]:
                    message = OscMessage(listener.recv(65536))
                    if message.address == "/livedetect/onset":
                        onsets[message.params[0]].append(message.params[2:])
                velocity, age = onsets[label].pop(0)
                heard.append(Event(onset, None, label))
                played = [event.label for event in truth if abs(event.onset - onset) <= TOLERANCE]
                verdict = " + ".join(played) + ("" if label in played else "  <- wrong")
                print(f"{onset:6.2f}  {label:8}{velocity:9.2f}{age:5.0f} ms   {verdict}", flush=True)
        except TimeoutError:
            print("No OSC message arrived. A firewall may be keeping Python from this computer's own ports.")
        finally:
            daemon.terminate()
            complaints = daemon.communicate()[1]
    if daemon.returncode:
        print(complaints, file=sys.stderr)
    return heard


def _logged(log: Path, daemon: "subprocess.Popen[str]") -> Iterator[tuple[float, str]]:
    """Yield each event's onset and label, as they are written to the log."""
    rest = b""
    running = True
    with log.open("rb") as file:
        while running:
            time.sleep(0.02)
            running = daemon.poll() is None
            *lines, rest = (rest + file.read()).split(b"\n")
            yield from ((line["onset"], line["label"]) for line in map(json.loads, lines) if "label" in line)
