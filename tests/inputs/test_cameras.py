"""Against cameras that the test serves on loopback: their certificates, and one that sends only its picture."""

import base64
import hashlib
import http.server
import re
import ssl
import subprocess
import threading
from contextlib import contextmanager, suppress
from types import SimpleNamespace

import numpy as np
import pytest
from encoded import encoded
from rig import Daemon, wait_until
from sounds import tone

from livedetect.core.errors import Unavailable
from livedetect.inputs import certificates
from livedetect.inputs.network import NetworkInput
from livedetect.inputs.protocol import Request

RATE = 16000
SOUND = tone(69, 4, rate=RATE)
WAVE = encoded(SOUND, RATE, "wav", "pcm_s16le", seekable=False)


@pytest.fixture(autouse=True)
def plain_environment(monkeypatch):
    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.delenv("SSL_CERT_FILE", raising=False)


class Camera(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self.path)
        if self.path.startswith("/to/"):
            self.answer(302, Location=self.path.removeprefix("/to/"))
        elif self.path == "/basic" and self.headers["Authorization"] != f"Basic {base64.b64encode(b'u:a/b').decode()}":
            self.answer(401, **{"WWW-Authenticate": 'Basic realm="c"'})
        elif self.path == "/digest" and not self.digest_is_right():
            self.answer(401, **{"WWW-Authenticate": 'Digest realm="c", nonce="n"'})
        else:
            self.answer(200)
            with suppress(OSError):
                while not self.server.closing.is_set():
                    self.wfile.write(self.server.body)
                    self.server.closing.wait(self.server.pause)

    def digest_is_right(self):
        def md5(text):
            return hashlib.md5(text.encode()).hexdigest()

        return md5(f"{md5('u:c:a/b')}:n:{md5('GET:/digest')}") in self.headers.get("Authorization", "")

    def answer(self, status, **headers):
        self.send_response_only(status)
        for header in headers.items():
            self.send_header(*header)
        self.end_headers()


@contextmanager
def camera(certificate=None, body=WAVE, pause=None):
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Camera) as server:
        server.body, server.pause, server.requests, server.closing = body, pause, [], threading.Event()
        server.address = f"{'https' if certificate else 'http'}://127.0.0.1:{server.server_port}"
        if certificate:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(certificate, certificate.with_suffix(".key"))
            server.socket = context.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield server
        finally:
            server.closing.set()
            server.shutdown()


@pytest.fixture
def certificate(needs, tmp_path):
    needs("openssl")

    def make(name, host, authority=None):
        path = tmp_path / f"{name}.pem"
        command = f"openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN={name}".split()
        command += ["-addext", f"subjectAltName={host}", "-keyout", path.with_suffix(".key"), "-out", path]
        command += ["-CA", authority, "-CAkey", authority.with_suffix(".key")] if authority else []
        subprocess.run(command, check=True, capture_output=True)
        return path

    return make


def fingerprint(path):
    return hashlib.sha256(ssl.PEM_cert_to_DER_cert(path.read_text())).hexdigest()


def check_heard(address, trusted=""):
    source, blocks = NetworkInput(Request(address, [1], certificate=trusted)), []
    source.start(SimpleNamespace(audio=lambda data, _: blocks.append(np.frombuffer(data, np.float32))))
    wait_until(lambda: sum(map(len, blocks)) > 1000)
    source.close()
    np.testing.assert_allclose(np.hstack(blocks)[:1000], SOUND[:1000], atol=1e-4)


def refusal(address, trusted=""):
    with pytest.raises(Unavailable) as caught:
        NetworkInput(Request(address, [1], certificate=trusted))
    return str(caught.value)


def test_the_systems_authorities_vouch_for_the_named_host_only(certificate, monkeypatch):
    authority = certificate("authority", "DNS:authority.test")
    monkeypatch.setattr(certificates, "LINUX_AUTHORITIES", ("/nowhere", str(authority)))
    with (
        camera(certificate("right", "IP:127.0.0.1,DNS:localhost", authority)) as right,
        camera(certificate("wrong", "DNS:other.test", authority)) as wrong,
        camera() as plain,
    ):
        for host in ("127.0.0.1", "localhost"):
            check_heard(right.address.replace("127.0.0.1", host))
        check_heard(f"{plain.address}/to/{right.address}/")
        for host in ("127.0.0.1", "localhost"):
            assert re.search("not trusted: .* mismatch", refusal(wrong.address.replace("127.0.0.1", host)))
        for start in (plain, right):
            assert "cannot be opened" in refusal(f"{start.address}/to/{wrong.address}/")
        monkeypatch.setenv("SSL_CERT_FILE", str(certificate("another", "DNS:another.test")))
        assert "not trusted" in refusal(right.address)
    assert not wrong.requests


def test_a_cameras_own_certificate_is_trusted_as_the_message_says_and_no_other(certificate):
    own, new = certificate("own", "DNS:camera.test"), certificate("new", "DNS:camera.test")
    with camera(own) as first, camera(new) as second, camera() as plain:
        address = first.address.replace("//", "//u:a%2Fb@")
        message = refusal(address)
        assert re.search("not trusted: self.signed", message) and "a%2Fb" not in message
        assert not first.requests
        (trusted,) = re.findall(r"--set input_certificate=(\w+)", message)
        for path in ("/basic", "/digest", "/ü"):
            check_heard(address + path, trusted)
        for path in ("/basic", "/digest"):
            assert "check the user and the password" in refusal(address.replace("%2F", "x") + path, trusted)
        for other in (second.address, f"{address}/to/{second.address}/"):
            assert re.search(f"not the one in .*={fingerprint(new)}", refusal(other, trusted))
        assert "cannot be opened" in refusal(f"{address}/to/{plain.address}/", trusted)
    assert not second.requests and not plain.requests


@pytest.mark.slow
def test_a_camera_that_sends_only_its_picture_is_waited_for(certificate, tones):
    whole = encoded(SOUND, RATE, "mpegts", "aac", video=True)
    packets = [whole[start : start + 188] for start in range(0, len(whole), 188)]
    picture = b"".join(packet for packet in packets if (packet[1] & 31, packet[2]) != (1, 1))  # the sound's id
    own = certificate("own", "DNS:camera.test")
    trust = f"input_certificate={bytes.fromhex(fingerprint(own)).hex(':').upper()}"
    with (
        camera(own, picture * 20, 0.05) as server,
        Daemon(tones / "tones.ldict", "--input", server.address, "--set", trust) as daemon,
    ):
        daemon.wait_for_state("waiting")
        daemon.wait_for_line("has a sound track, but sends no sound")
        server.body = whole
        daemon.wait_for_state("listening")
        daemon.osc.wait_for("onset", "A4")
