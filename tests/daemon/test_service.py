"""The daemon under systemd: its notifications, and the units."""

import os
import shlex
import shutil
import signal
import subprocess
from pathlib import Path

import pytest
import soundfile
from rig import Daemon, Systemd, wait_until
from sounds import mix, tone

UNITS = [Path(__file__).parents[2] / "systemd" / name for name in ("livedetect.service", "user/livedetect.service")]
SLOW_COMPILER = """
import pathlib, sys, time
from livedetect.cli.main import main
from livedetect.daemon import supervisor
load_kernels = supervisor.load_kernels
def slowly(setup, audio_flows, announce, fused):
    while pathlib.Path("compiling").exists():
        announce()
        time.sleep(0.02)
    load_kernels(setup, audio_flows, announce, fused)
supervisor.load_kernels = slowly
sys.exit(main())
"""


def service(tones, systemd, folder, **options):
    (folder / "c.yaml").write_text("sensitivity: 0.5")
    # It must outlast two reloads on a busy computer.
    soundfile.write(folder / "held.wav", mix(120, (0.25, tone(69, 119, rate=16000)), rate=16000), 16000)
    arguments = tones / "tones.ldict", "--input", "file:held.wav", "--config", "c.yaml"
    return Daemon(*arguments, env=systemd.env, cwd=folder, **options)


@pytest.mark.slow
def test_reload_and_systemd_notifications(tones, tmp_path):
    with Systemd(3) as systemd:
        with service(tones, systemd, tmp_path) as daemon:
            systemd.expect("READY=1", "STATUS=listening", "WATCHDOG=1", "WATCHDOG=1")
            daemon.osc.wait_for("onset")
            (tmp_path / "c.yaml").write_text("sensitivty: 0.5\nmute: A4")
            daemon.popen.send_signal(signal.SIGHUP)
            systemd.expect("RELOADING=1", "STATUS=listening; the last reload was refused", "READY=1")
            daemon.wait_for_line("Did you mean 'sensitivity'")
            assert not daemon.osc.all("offset")
            (tmp_path / "c.yaml").write_text("mute: A4\nlog: new.jsonl")
            daemon.popen.send_signal(signal.SIGHUP)
            systemd.expect("RELOADING=1", "READY=1")
            daemon.osc.wait_for("offset")
            wait_until((tmp_path / "new.jsonl").exists)
        systemd.expect("STOPPING=1")
    assert daemon.osc.check_pairs() == 1


@pytest.mark.parametrize("command", [("reload",), ("dictionary", "drums")])
@pytest.mark.slow
def test_a_long_compile_asks_for_time_feeds_the_watchdog_and_can_be_stopped(command, tones, tmp_path):
    (tmp_path / "compiling").touch()
    with Systemd(0.6) as systemd, service(tones, systemd, tmp_path, launcher=("-c", SLOW_COMPILER)) as daemon:
        assert "READY=1" not in systemd.expect(*["EXTEND_TIMEOUT_USEC=60000000"] * 3)
        daemon.wait_for_line("Compiling, to prepare")
        (tmp_path / "compiling").unlink()
        systemd.expect("READY=1")
        daemon.osc.wait_for("onset")
        (tmp_path / "compiling").touch()
        daemon.tell(*command)
        daemon.wait_for_line("Compiling, to prepare", 2)
        systemd.expect("EXTEND_TIMEOUT_USEC", *["WATCHDOG=1"] * 15)
        daemon.osc.wait_for("status", "listening", since=len(daemon.osc.heard))
        assert daemon.stop() == 0
    assert daemon.osc.check_pairs() == 1


def values(unit, key):
    return [line.partition("=")[2] for line in unit.read_text().splitlines() if line.startswith(f"{key}=")]


@pytest.mark.parametrize("unit", UNITS)
def test_systemd_accepts_the_units(unit, needs, tmp_path):
    needs("systemd-analyze")
    program = values(unit, "ExecStart")[0].split()[0]
    (tmp_path / "livedetect.service").write_text(unit.read_text().replace(program, shutil.which("true")))
    command = ["systemd-analyze", *["--user"] * (unit.parent.name == "user"), "verify", tmp_path / "livedetect.service"]
    result = subprocess.run(
        command, env=os.environ | {"XDG_RUNTIME_DIR": str(tmp_path)}, capture_output=True, text=True
    )
    assert result.returncode == 0 and "livedetect" not in result.stderr, result.stderr


@pytest.mark.parametrize("unit", UNITS)
def test_the_units_reload_fails_on_a_refused_config(unit, cli, tmp_path):
    (start,), (check, _signal) = values(unit, "ExecStart"), values(unit, "ExecReload")
    assert check.startswith(start)
    arguments = [tmp_path / f"c{Path(word).suffix}" if "/" in word else word for word in shlex.split(check)[1:]]
    for content, code in (("dictionary: drums", 0), ("dictionary: drums\nmute: kik", 2)):
        (tmp_path / "c.yaml").write_text(content)
        cli(*arguments, code=code)


def test_the_sound_module_is_loaded_before_its_devices_are_allowed():
    assert values(UNITS[0], "DeviceAllow") == ["char-alsa rw"]
    assert all("modprobe@snd.service" in " ".join(values(UNITS[0], key)).split() for key in ("Wants", "After"))
