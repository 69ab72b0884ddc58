import pytest

from livedetect import UserError
from livedetect.daemon.config.file import load_config
from livedetect.daemon.control.preparation import prepare
from livedetect.ipc.addresses import Address

CONFIG = "dictionary: kit.ldict\nwait_ms: 9\nosc: [9000, 'studio.local:57120']\n"
CONFIG += "mute: [no, on, 808]\nlabel_sensitivity:\n  no: 0.7\n"


def load(tmp_path, content, read=load_config, **flags):
    (tmp_path / "c.yaml").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read(tmp_path / "c.yaml", flags)


@pytest.mark.parametrize(
    "content",
    [
        CONFIG,
        CONFIG.encode("utf-16"),
        CONFIG.encode("utf-8-sig"),
        CONFIG.replace("\n", "\r\n"),
        CONFIG.replace("wait_ms", "Wait-MS"),
    ],
)
def test_configs_as_people_save_them(content, tmp_path):
    config = load(tmp_path, content)
    stream = config.streams[""]
    assert config.osc == (Address("127.0.0.1", 9000), Address("studio.local", 57120))
    assert (stream.dictionary, stream.mute) == (str(tmp_path / "kit.ldict"), {"no", "on", "808"})
    assert stream.settings == {"wait_ms": "9", "sensitivity.no": "0.7"}


def test_dictionary_then_file_then_stream_then_flags(tmp_path):
    content = (
        "dictionary: drums\nwait_ms: 11\nfloor_db: -50\nstreams:\n  a:\n  b: {wait_ms: 12, floor_db: -40, channel: 7}\n"
    )
    prepared = load(tmp_path, content, prepare, floor_db="-30")
    values = [(s.settings.hop_ms, s.settings.wait_ms, s.settings.floor_db) for s in prepared.setups.values()]
    assert values == [(3, 11, -30), (3, 12, -30)]
    assert [stream.channel for stream in prepared.config.streams.values()] == [1, 7]


BOMB = "a: &a [1,1,1,1,1,1,1,1,1]\n" + "".join(
    f"{b}: &{b} [{','.join(['*' + a] * 9)}]\n" for a, b in zip("abcdefgh", "bcdefghi", strict=True)
)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("sensitivty: 0.5", "Did you mean 'sensitivity'"),
        ("streams:\n  a:\n    chanel: 1", "Did you mean 'channel'"),
        ("mqtt:\n  pasword: x", "Did you mean 'password'"),
        ("sensitivity: 0,5", "with a point"),
        ("input_rate: 48", "from 1000"),
        ("input_certificate: camera.pem", "SHA-256 fingerprint"),
        ("input_certificate: " + "ab" * 32, "starts with https"),
        ("channel: 0", "from 1"),
        ("osc: studio", "HOST:PORT"),
        ("control: 9000", "talk to itself"),
        ("streams:\n  a b:", "OSC address"),
        ("log: [a]", "single piece of text"),
        ("wait_ms: 1\nwait_ms: 2", "line 2.*repeated"),
        ("a:\n\tb: 1", "line 2"),
        ("- a", "key: value"),
        ("a: " + "[" * 5000, "limit of 16"),
        ("a: &a [*a]", "limit of 16"),
        (BOMB, "100000 values"),
        ("dictionary: drums\nmute: kik", "Did you mean 'kick'"),
        ("dictionary: drums\nlog: no/where.jsonl", "no folder"),
        ("dictionary: drums\nmqtt: {node: 'a/#'}", "cannot hold"),
        ("dictionary: drums\nmqtt: {ca_file: none.pem}", "PEM"),
    ],
    ids=lambda value: value[:24],
)
def test_bad_configs_name_the_cause(content, words, tmp_path):
    with pytest.raises(UserError, match=words):
        config = load(tmp_path, content, prepare).config
        config.make_outputs(list(config.streams))
