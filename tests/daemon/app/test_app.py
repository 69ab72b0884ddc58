"""The app through its routes: choices, the config file, kits, ports, and who may choose."""

import json
import shlex
import socket
import subprocess
import sys
from contextlib import suppress
from types import SimpleNamespace
from urllib.parse import quote
from urllib.request import urlopen

import psutil
import pytest
from app_rig import App
from rig import Listener, fetch, free_port, wait_until
from taught_sounds import hits_of

from livedetect import Dictionary, UserError
from livedetect.daemon.app.choices import Choices
from livedetect.daemon.app.config_text import read_values, write_values
from livedetect.daemon.app.home import Home
from livedetect.daemon.app.icon import launcher
from livedetect.daemon.app.protocol import Condition
from livedetect.daemon.config.file import load_config
from livedetect.ipc.addresses import Address
from livedetect.web.access import is_this_computer

BY_HAND = """\
# For the gallery
Input: Scarlett   # the left one
osc:
  - 9000   # Max
  - 9010

# quiet at night
sensitivity: 0.4
midi: virtual
label_note: {no: C3}"""


def test_a_choice_changes_only_its_own_key(tmp_path):
    path = tmp_path / "livedetect.yaml"
    path.write_bytes(BY_HAND.replace("\n", "\r\n").encode())
    write_values(path, {"input": "USB: Mic #2", "osc": "9020", "midi": None, "reference": [3, 4], "api": None})
    expected = BY_HAND.replace("Input: Scarlett", "input: 'USB: Mic #2'").replace("midi: virtual\n", "")
    expected = expected.replace("osc:\n  - 9000   # Max\n  - 9010", "osc: '9020'") + "\nreference: [3, 4]\n"
    assert path.read_bytes() == expected.replace("\n", "\r\n").encode()
    assert load_config(path, {}).input == "USB: Mic #2"


@pytest.mark.parametrize("text", ["{input: a, osc: 9000}", "input: [a", "input: &x a\njack_name: *x", "- a"])
def test_a_file_that_a_choice_would_spoil_is_left_alone(text, tmp_path):
    path = tmp_path / "livedetect.yaml"
    path.write_text(text)
    with pytest.raises(UserError, match=r"livedetect\.yaml"):
        write_values(path, {"input": "b", "channel": 2})
    assert path.read_text() == text


def test_a_kit_of_notes_brings_the_features_unless_they_were_turned_off(tmp_path):
    daemon = SimpleNamespace(reload=lambda keeps_kit: None, condition=Condition("listening"))
    choices = Choices(Home(tmp_path), daemon, Address("127.0.0.1", 9001))
    choices.home.config_path.write_text("dictionaries: .\n")
    steps = [("open_kit", "piano"), ("open_kit", "drums"), ("open_kit", "instruments"), ("features", False)]
    found = []
    for choice, argument in (*steps, ("open_kit", "piano"), ("open_kit", "drums"), ("features", True)):
        choices.make(choice, [argument])
        found.append(choices.facts()["features"])
    assert found == [True, False, True, False, False, False, True]


def test_a_new_kit_has_its_name_before_it_has_a_file(tmp_path):
    home = Home(tmp_path)
    home.unwritten["Pots"] = "scene"
    write_values(home.config_path, home.config_for("Pots"))
    config = load_config(home.config_path, {})
    assert (config.streams[""].name, config.save_as) == ("Pots", str(tmp_path / "Pots.ldict"))
    assert config.teach_preset == "scene" and home.free_name("pots") == "pots 2"


@pytest.mark.parametrize("name", ["../out", "/tmp/out", "a\\b", "..", "C:out", " ", "nul", "a\0", "x" * 61])
def test_no_name_leads_out_of_the_home(name, tmp_path):
    home = Home(tmp_path / "home")
    (tmp_path / "out.ldict").touch()
    for use in (home.free_name, home.file_of, home.config_for, lambda name: home.take_in(name, b"")):
        with pytest.raises(UserError):
            use(name)


def test_only_this_computer_may_choose():
    assert is_this_computer("127.0.0.1", {"Host": "localhost:8080"})
    assert is_this_computer("::ffff:127.0.0.1", {"Host": "127.0.0.1:8080"})
    assert not is_this_computer("192.0.2.7", {"Host": "127.0.0.1:8080"})
    assert not is_this_computer("127.0.0.1", {"Host": "stage.example"})
    assert not is_this_computer("127.0.0.1", {"Host": "127.0.0.1:8080", "X-Forwarded-For": "192.0.2.7"})


def test_each_system_gets_its_kind_of_icon():
    command = ["/my python", "--home", "/50% of $HOME"]
    assert shlex.split(launcher(command, "darwin")[1].splitlines()[-1]) == ["exec", *command]
    assert '@"/my python" "--home" "/50%% of $HOME"' in launcher(command, "win32")[1]
    assert r'Exec="/my python" "--home" "/50%% of \\$HOME"' in launcher(command, "linux")[1]


def test_the_page_does_not_wait_for_numba():
    code = "import sys, livedetect.cli.main, livedetect.daemon.app.start; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def state_of(app):
    def first_state():
        with suppress(OSError), urlopen(f"http://127.0.0.1:{app.port}/feed") as feed:
            return next((json.loads(line[6:]) for line in feed if b'"kind": "state"' in line), None)

    return wait_until(first_state)


def home_with(tmp_path, text, osc=None):
    home = tmp_path / "home"
    home.mkdir()
    (home / "livedetect.yaml").write_text(f"dictionaries: .\ncontrol: {free_port()}\nosc: {osc or free_port()}\n{text}")
    return home


@pytest.mark.slow
def test_choices_are_made_while_it_runs_and_one_that_fails_changes_nothing(jack, cli, tmp_path):
    home = home_with(tmp_path, "dictionary: drums  # for tonight\ninput: jack:system:capture_1\n")
    osc = Listener()
    jack.start()
    with App(home, env=jack.env) as app, jack.player("Scarlett", 3) as player:
        with jack.player("unplugged"):
            wait_until(lambda: "unplugged (JACK)" in (app.get("/app/inputs") or {}).get("peaks", {}))
        app.wait_for_state("listening", "silent")
        assert app.choose("microphone", "Scarlett (JACK)", 2, [3])[0] == 200
        assert jack.ports("livedetect:in_3") == ["Scarlett:out_3"] and state_of(app)["status"]["state"] != "waiting"
        assert app.choose("microphone", "Scarlett (JACK)", 2, [])[0] == 200
        state_of(app)
        fetch(app.port, "/command", '{"verb": "sensitivity", "arguments": [0.7]}', Content_Type="application/json")
        wait_until(lambda: state_of(app)["kit"]["unsaved"])
        for choice in (("osc", str(osc.port)), ("history", True), ("midi", "jack:virtual")):
            assert app.choose(*choice)[0] == 200
        assert state_of(app)["values"]["sensitivity"] == 0.7 and "livedetect-midi:out" in jack.ports()

        (home / "broken.ldict").write_text("not a kit")
        before = app.config.read_text()
        for reason, *choice in (
            ("no source port", "microphone", "unplugged (JACK)", 1, []),
            ("3 channel(s)", "microphone", "Scarlett (JACK)", 4, []),
            ("damaged", "open_kit", "broken"),
            ("no MIDI port matches", "midi", "jack:gone"),
            ("not an address", "osc", "my patch"),
            ("talk to itself", "osc", read_values(app.config)["control"]),
            ("no such choice", "history", "yes"),
        ):
            status, text = app.choose(*choice)
            assert status == 400 and reason in text, text
            assert app.config.read_text() == before
        app.wait_for_state("listening", "silent")
        player.play(hits_of("drum", tmp_path))
        osc.wait_for("onset")
        assert app.stop() == 0
    osc.close()
    assert "# for tonight" in before and "unplugged" not in before
    assert osc.labels()[0] in cli("report", home / "history.db")
    assert "drums" in cli("run", "--config", app.config, "--check")


@pytest.mark.slow
def test_kits_are_imported_copied_opened_and_downloaded(tones, tmp_path):
    home = home_with(tmp_path, "dictionary: gone.ldict\ninput: jack\n")
    data = (tones / "tones.ldict").read_bytes()

    def bring(name, content):
        return fetch(app.port, f"/app/kit?name={quote(name)}", content, Content_Type="application/octet-stream")

    with App(home, env={"HOME": str(tmp_path), "XDG_CONFIG_HOME": str(tmp_path)}) as app:
        app.wait_for_state("stopped")
        assert "gone.ldict" in app.get("/app")["problem"]
        assert bring("Café.ldict", data) == (200, "Imported Café.")
        assert bring("Café.ldict", data) == (200, "Imported Café 2.")
        assert bring("song.ldict", b"no kit")[0] == bring("../Café.ldict", data)[0] == 400
        assert app.choose("copy_kit", "Café", "Tones")[0] == app.choose("copy_kit", "drums", "Band")[0] == 200
        assert sorted(path.stem for path in tmp_path.rglob("*.ldict")) == ["Band", "Café", "Café 2", "Tones"]
        assert "kick" in Dictionary.load(home / "Band.ldict").labels
        assert app.choose("open_kit", "Tones") == (200, "Opened the kit Tones.")
        assert state_of(app)["labels"] == ["C4", "E4", "A4"]
        fetch(
            app.port,
            "/command",
            '{"verb": "dictionary", "arguments": ["Café"]}'.encode(),
            Content_Type="application/json",
        )
        wait_until(lambda: state_of(app)["values"]["name"] == "Café")
        assert app.choose("open_kit", "Tones")[0] == 200
        wait_until(lambda: state_of(app)["values"]["name"] == "Tones")
        with urlopen(f"{app.url}app/kit?name=Tones") as download:
            assert download.read() == data
        assert app.choose("new_kit", "Yard", "place")[0] == 200
        wait_until(lambda: state_of(app)["values"]["name"] == "Yard")
        assert state_of(app)["kit"]["preset"] == "scene" and not state_of(app)["labels"]
        assert app.choose("icon")[0] == 200
        assert str(home) in (tmp_path / "Desktop" / "livedetect.desktop").read_text()


@pytest.mark.slow
def test_it_passes_over_taken_ports_runs_once_and_outlasts_its_daemon(tmp_path):
    token = "a-long-enough-secret"
    with socket.create_server(("127.0.0.1", 0)) as web, socket.socket(type=socket.SOCK_DGRAM) as control:
        control.bind(("127.0.0.1", 0))
        web_port, control_port = web.getsockname()[1], control.getsockname()[1]
        text = f"dictionary: drums\ninput: jack\nosc: {free_port()}\ncontrol: {control_port}\nweb_token: {token}\n"
        (tmp_path / "livedetect.yaml").write_text(text)
        bearer = {"Authorization": f"Bearer {token}"}
        with App(tmp_path, "--web", web_port) as app:
            assert app.port > web_port and app.url.endswith(token)
            with App(tmp_path) as second:
                assert second.popen.wait(30) == 0 and second.url == app.url
            assert [fetch(app.port, route)[0] for route in ("/", "/app", "/health")] == [401] * 3
            assert fetch(app.port, "/", Host="stage.example", **bearer)[0] == 200
            assert fetch(app.port, "/app", Host="stage.example", **bearer)[0] == 403
            assert app.choose("open_kit", "piano", Host="stage.example", **bearer)[0] == 403
            assert fetch(app.port, "/app/quit", "[]", Content_Type="text/plain", **bearer)[0] == 400

            def patch():
                status, content = fetch(app.port, "/patch.scd", **bearer)
                return status == 200 and "kick" in content and content

            assert f"--control {control_port + 1}" in wait_until(patch)
            children = psutil.Process(app.popen.pid).children(recursive=True)
            daemon = next(child for child in children if "app.listening" in " ".join(child.cmdline()))
            daemon.kill()
            wait_until(lambda: not daemon.is_running(), "the daemon's end")
            wait_until(patch)  # which only a new daemon can give
            children = psutil.Process(app.popen.pid).children()
            assert app.choose("quit", **bearer)[0] == 200 and app.popen.wait(30) == 0
            assert not any(child.is_running() for child in children)
    assert app.config.read_text() == text
