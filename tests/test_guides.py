"""Types each `livedetect` command of docs/commands.md, with a JACK client named Scarlett as the sound card."""

import re
import shlex
import shutil
import signal
import socket
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile
from rig import PATIENCE, Daemon, Process, fetch, free_port, serving
from sounds import RATE, mix, tone
from taught_sounds import hits_of

from livedetect.core.labels import pitch_of

ROOT = Path(__file__).parents[1]
GUIDES = [f"docs/{name}.md" for name in ("own-sounds", "piano", "improvising", "on-stage", "installation")]
SHOWN = [*ROOT.glob("livedetect/web/page/*"), ROOT / "livedetect/daemon/app/meters.py"]


def blocks(text, language):
    return re.findall(rf"^ *```{language}\n(.*?)^ *```", text, re.MULTILINE | re.DOTALL)


class Reader:
    """It does what the text asks for between the commands. Its ports are free ones, and it teaches in haste."""

    def __init__(self, section, jack, player, folder):
        self.web, self.player, self.folder = free_port(socket.SOCK_STREAM), player, folder
        text = (ROOT / "docs/commands.md").read_text().split(f"## {section}\n")[1].split("\n## ")[0]
        self.text = text.replace("8080", str(self.web)).replace(":9000", f":{free_port()}")
        self.options = {"env": jack.env, "cwd": folder}

    def follow(self):
        """Returns all that was printed."""
        for config in blocks(self.text, "yaml"):
            (self.folder / "livedetect.yaml").write_text(config)
        lines = [shlex.split(line, comments=True) for block in blocks(self.text, "sh") for line in block.splitlines()]
        return "".join(self.type(*words[1:]) for words in lines if words[:1] == ["livedetect"])

    def type(self, command, *words):
        if command not in ("run", "teach") or "--check" in words:
            with Process(sys.executable, "-m", "livedetect", command, *words, **self.options) as process:
                assert process.popen.wait(PATIENCE) == 0, process.output
                return process.output
        with Daemon(*words, "--set", "teach_effort=0.02", command=command, **self.options) as daemon:
            daemon.wait_for_state("listening")
            if command == "teach":
                self.teach(daemon, words)
            else:
                self.listen(daemon, words)
            assert daemon.stop(signal.SIGINT) == 0
        return daemon.output

    def play(self, *placed):
        samples = mix(placed[-1][0] + 1.3, *placed)
        self.play_on_first_channel(samples + 1e-4 * np.random.default_rng(0).standard_normal(len(samples)))

    def play_on_first_channel(self, samples):
        soundfile.write(self.folder / "played.wav", np.outer(samples, [1, 0, 0, 0]), RATE)
        self.player.play(self.folder / "played.wav")

    def listen(self, daemon, words):
        if any("piano" in word or word == "instruments" for word in words):
            self.play((0.3, tone(60, 1, 0.5)))
            daemon.osc.wait_for("note", 60)
        else:
            self.play_on_first_channel(soundfile.read(hits_of("drum", self.folder))[0])
            daemon.osc.wait_for("onset")
        if "--web" in words or "--config" in words:
            assert serving(self.web) and fetch(self.web, "/")[0] == 200

    def teach(self, daemon, words):
        if "--unlabelled" in words:
            daemon.wait_for_line("Play for a minute")
            self.play(*((0.2 + i / 3, tone(pitch + i % 11, 0.3, 0.3)) for i in range(30) for pitch in (48, 64, 73)))
            daemon.type("")
        elif "--notes" in words:
            daemon.wait_for_line("(1 of ")
            for count in range(1, int(re.search(r"\(1 of (\d+)", daemon.output)[1]) + 1):
                daemon.wait_for_line(f"({count} of ")
                note = re.search(rf"Play (\S+) +\({count} of", daemon.output)[1]
                self.play((0.3, tone(pitch_of(note), 1.1, 0.5))) if count <= 2 else daemon.type("s")
        else:
            daemon.wait_for_line("Type the name")
            for count, label in enumerate(("drum", "shaker"), 1):
                daemon.type(label)
                daemon.wait_for_line(f"Play '{label}'")
                self.player.play(hits_of(label, self.folder))
                daemon.type("")
                daemon.wait_for_line("r does it again", count)
            daemon.type("\n")
        daemon.wait_for_line("Saved ")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("section", "printed"),
    [
        ("Teach and play", "Wrote cajon.pd"),
        ("Notes", "Adapted to"),
        ("With loudspeakers", "Listening"),
        ("Learn from recordings", r"(?s)Learned 2.*Listening.*\bdrum +[1-9]"),
    ],
)
def test_the_commands_work_as_they_stand(section, printed, jack, toys, tmp_path):
    if section == "With loudspeakers":
        shutil.copy(toys / "toys.ldict", tmp_path / "cajon.ldict")
    if section == "Learn from recordings":
        for label in ("drum", "bell"):
            shutil.copytree(toys / "examples" / label, tmp_path / "my-sounds" / label)
    jack.start()
    with jack.player("Scarlett", 4) as player:
        assert re.search(printed, Reader(section, jack, player, tmp_path).follow())


@pytest.mark.parametrize("page", GUIDES)
def test_a_guide_is_short_and_has_a_picture(page):
    text = (ROOT / page).read_text()
    assert len(text.split()) < 600 and "](pictures/" in text


@pytest.mark.parametrize("page", GUIDES)
def test_a_guide_names_only_what_is_on_the_page(page):
    shown = "".join(path.read_text() for path in SHOWN)
    text = " ".join((ROOT / page).read_text().split())
    named = re.findall(r'"([^"]+)"', text) + re.findall(r"[Pp]ress ([A-Z]\w+)", text)
    assert named and [name for name in named if name not in shown] == []
