"""Against a microphone that the test serves on loopback, over HTTP and RTSP."""

import base64
import socketserver
import struct
import threading
import time
from contextlib import contextmanager, suppress
from types import SimpleNamespace

import numpy as np
import pytest
from encoded import encoded
from hypothesis import given
from hypothesis import strategies as st
from rig import Daemon, wait_until
from sounds import mix, tone

from livedetect import UserError
from livedetect.core.errors import Unavailable
from livedetect.inputs import network
from livedetect.inputs.address import check_address, shown
from livedetect.inputs.network import NetworkInput
from livedetect.inputs.protocol import Request

RATE = 16000
SOUND = np.stack([mix(1, (0.2, tone(pitch, 0.5, rate=RATE)), rate=RATE) for pitch in (60, 69)], axis=1)
PCM = np.round(SOUND * 32767).astype(">i2")
SDP = f"v=0\r\no=- 0 0 IN IP4 127.0.0.1\r\ns=-\r\nt=0 0\r\nm=audio 0 RTP/AVP 96\r\na=rtpmap:96 L16/{RATE}/2\r\n"


@pytest.fixture(autouse=True)
def no_proxy(monkeypatch):
    monkeypatch.setenv("no_proxy", "*")


class Microphone(socketserver.StreamRequestHandler):
    def handle(self):
        with suppress(OSError):
            while lines := list(iter(lambda: self.rfile.readline().decode().strip(), "")):
                method, path, protocol = lines[0].split()
                self.server.requests.append(path)
                self.headers = dict(line.split(": ", 1) for line in lines[1:])
                if self.headers.get("Authorization") != "Basic " + base64.b64encode(b"room:s3c/ret").decode():
                    self.reply(f"{protocol} 401 Unauthorized", 'WWW-Authenticate: Basic realm="mic"')
                elif method == "GET":
                    self.reply("HTTP/1.0 200 OK", length=False)
                    self.wfile.write(self.server.body)
                    self.server.hang_up.wait()
                    return
                elif method == "PLAY":
                    self.reply("RTSP/1.0 200 OK")
                    return self.play()
                else:
                    more = "Session: 1", "Transport: RTP/AVP/TCP;unicast;interleaved=0-1"
                    self.reply("RTSP/1.0 200 OK", *more, body=SDP * (method == "DESCRIBE"))

    def reply(self, *lines, body="", length=True):
        lines += (f"CSeq: {self.headers.get('CSeq')}", *[f"Content-Length: {len(body)}"] * length)
        self.wfile.write("\r\n".join([*lines, "", body]).encode())

    def play(self):
        number = 0
        while not self.server.hang_up.wait(0.01):
            time.sleep(self.server.pauses.pop() if self.server.pauses else 0)
            packet = (
                struct.pack(">BBHII", 0x80, 96, number, 160 * number, 1) + PCM[number % 100 * 160 :][:160].tobytes()
            )
            self.wfile.write(struct.pack(">cBH", b"$", 0, len(packet)) + packet)
            number += 1


@contextmanager
def serving(scheme, body=b""):
    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Microphone) as server:
        server.body, server.hang_up, server.requests, server.pauses = body, threading.Event(), [], []
        server.place = f"127.0.0.1:{server.server_address[1]}/mic"
        server.address = f"{scheme}://room:s3c%2Fret@{server.place}?key=s3c"
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield server
        finally:
            server.hang_up.set()
            server.shutdown()


def lost(source):
    try:
        source.check()
    except Unavailable as error:
        return str(error)


@pytest.mark.parametrize("scheme", ["http", "rtsp"])
def test_channels_arrive_and_a_loss_is_noticed(scheme):
    with serving(scheme, encoded(np.tile(SOUND, (2, 1)), RATE, "wav", "pcm_s16le", seekable=False)) as server:
        source, blocks = NetworkInput(Request(server.address, [2, 1])), []
        source.start(
            SimpleNamespace(audio=lambda data, _: blocks.append(np.frombuffer(data, np.float32).reshape(2, -1)))
        )
        wait_until(lambda: sum(block.shape[1] for block in blocks) > RATE / 2)
        assert (source.rate, lost(source)) == (RATE, None)
        np.testing.assert_allclose(np.hstack(blocks)[::-1, : RATE // 2].T, SOUND[: RATE // 2], atol=1e-4)
        server.hang_up.set()
        if scheme == "rtsp":
            wait_until(lambda: lost(source) == f"rtsp://{server.place}… has stopped sending")
        source.close()


def test_a_stream_that_goes_quiet_has_stalled(monkeypatch):
    with serving("http", encoded(SOUND, RATE, "adts", "aac") * 2) as server:
        source = NetworkInput(Request(server.address, [0]))
        monkeypatch.setattr(network, "STALL_SECONDS", 0.2)
        source.start(SimpleNamespace(audio=lambda data, _: None))
        wait_until(lambda: "stalled" in (lost(source) or ""))


@pytest.mark.parametrize("scheme", ["http", "rtsp"])
def test_a_wrong_password_is_named_and_not_shown(scheme):
    with serving(scheme) as server, pytest.raises(Unavailable, match="check the user and the password") as caught:
        NetworkInput(Request(server.address.replace("ret", "ond"), [0]))
    assert "s3c" not in str(caught.value)


def test_a_playlist_is_not_followed():
    with serving("http", b"#EXTM3U\n#EXT-X-TARGETDURATION:2\n#EXTINF:2,\nother.mp3\n") as server:
        server.hang_up.set()
        with pytest.raises(Unavailable, match="playlist"):
            NetworkInput(Request(server.address.replace("/mic", "/mic.m3u8"), [0]))
    assert not any("other" in path for path in server.requests)


@pytest.mark.slow
def test_the_daemon_rides_out_a_pause_and_comes_back_after_a_loss(tones, tmp_path):
    with serving("rtsp") as server:
        arguments = "--input", server.address, "--channel", 2, "--log", tmp_path / "log.jsonl"
        with Daemon(tones / "tones.ldict", *arguments) as daemon:
            wait_until(daemon.osc.labels)
            since = len(daemon.osc.heard)
            server.pauses.append(1.5)
            wait_until(lambda: len(daemon.osc.labels(since)) > 1)
            assert "Waiting" not in daemon.output
            assert "s3c" not in " ".join(daemon.child("capture").cmdline())
            server.hang_up.set()
            daemon.wait_for_state("waiting", since)
            since = len(daemon.osc.heard)
            server.hang_up.clear()
            wait_until(lambda: daemon.osc.labels(since))
    assert set(daemon.osc.labels()) == {"A4"}
    assert daemon.osc.check_pairs()
    assert f"Listening to rtsp://{server.place}" in daemon.output
    assert "s3c" not in daemon.output + (tmp_path / "log.jsonl").read_text()


@given(st.lists(st.sampled_from(["Z", "Z", "@", "/", "?", "#", ":", "=", "&", " ", "%", "\n"])).map("".join))
def test_no_part_of_any_password_is_shown(password):
    for form in ("rtsp://u:{}@cam/1", "http://cam/a?user=u&pwd={}", "rtsp://cam/user=u_password={}_channel=1"):
        address = form.format(password)
        assert "Z" not in shown(address)
        try:
            check_address(address)
        except UserError as error:
            assert "Z" not in str(error)


@pytest.mark.parametrize("address", ["ftp://cam/a", "rtsp://", "rtsp://u:1/2@cam/a", "http://cam:99999/"])
def test_bad_addresses_are_refused(address):
    with pytest.raises(UserError, match="rtsp://"):
        check_address(address)


def test_the_command_line_shows_no_password(cli):
    address = "rtsp://room:s3c@127.0.0.1/mic"
    assert "from 'rtsp://127.0.0.1/mic'" in cli("run", "drums", "--check", "--input", address)
    assert "s3c" not in cli("run", "drums", address, code=2)
    assert "%2F" in cli("run", "drums", "--check", "--input", address.replace("s3c", "s/c"), code=2)
