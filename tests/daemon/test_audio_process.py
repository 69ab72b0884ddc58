"""What may take long is left to other processes."""

import json

import pytest
from rig import Daemon, wait_until

# Says which files the daemon's own process opens, once it is listening.
WATCHED = """
import sys
from livedetect.cli.main import main
from livedetect.daemon.stream import Stream
begin = Stream.begin
def hook(event, arguments):
    if event == "open" and str(arguments[0]).startswith(sys.argv[3].rpartition("/")[0]):
        print("OPENED", arguments[0], file=sys.stderr)
Stream.begin = lambda *arguments: (sys.addaudithook(hook), begin(*arguments))
sys.exit(main(sys.argv[1:]))
"""


@pytest.mark.slow
def test_no_file_is_read_or_written_there(tones, tmp_path):
    config, kits = tmp_path / "run.yaml", tmp_path / "kits"
    kits.mkdir()
    (kits / "other.ldict").write_bytes((tones / "tones.ldict").read_bytes())
    config.write_text("dictionaries: kits\nlog: log.jsonl\nclips: clips\nclip_seconds: 0.2\n")
    arguments = "--config", config, tones / "tones.ldict", "--input", f"file:{tones / 'held.wav'}"
    with Daemon(*arguments, launcher=("-c", WATCHED), cwd=tmp_path) as daemon:
        wait_until(lambda: list(tmp_path.glob("clips/*.wav")), "a clip")
        for command, line in (
            (("dictionary", "other"), "Switching"),
            (("store", "verse"), "Stored"),
            (("recall", "verse"), "Recalled"),
            (("teach/save",), "Saved"),
            (("reload",), "Reloaded"),
        ):
            daemon.tell(*command)
            daemon.wait_for_line(line)
    assert "OPENED" not in daemon.output
    assert "A4" in [json.loads(line).get("label") for line in (tmp_path / "log.jsonl").read_text().splitlines()]
