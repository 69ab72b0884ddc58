"""Reading PipeWire's graph, and choosing a source in it."""

import json

import pytest

from livedetect import UserError
from livedetect.inputs.pipewire_graph import choose_source, sources_in


def node(number, name, description, kind="Audio/Source"):
    """A node with two ports, whose ids are not in the order of its channels."""
    properties = {"node.name": name, "node.description": description, "media.class": kind}
    ports = [{"node.id": number, "port.id": index, "port.direction": "out"} for index in (1, 0)]
    entries = [("Node", properties), *(("Port", port) for port in ports)]
    return [
        {"id": number + offset, "type": f"PipeWire:Interface:{kind}", "info": {"props": props}}
        for offset, (kind, props) in enumerate(entries)
    ]


def defaults(**names):
    items = [{"key": key.replace("_", "."), "value": {"name": name}} for key, name in names.items()]
    return [{"id": 1, "type": "PipeWire:Interface:Metadata", "metadata": items}]


SPEAKERS = node(10, "out", "Scarlett", "Audio/Sink")
TWINS = node(30, "usb-b", "Scarlett") + node(20, "usb-a", "Scarlett")


def test_twins_get_names_of_their_own_and_a_source_that_went_meanwhile_is_left_out():
    dump = json.dumps(SPEAKERS + TWINS + node(40, "gone", "Headset")) + "\n" + json.dumps([{"id": 40, "info": None}])
    sources = sources_in(dump)
    assert [source.name for source in sources] == ["Scarlett", "Scarlett #2", "Monitor of Scarlett"]
    assert [choose_source(source.name, sources) for source in sources] == sources
    assert choose_source("usb-b", sources).ports == [32, 31]
    with pytest.raises(UserError, match="several"):
        choose_source("scarl", sources)


def test_a_monitor_is_heard_only_if_the_user_chose_it():
    fallen_back = sources_in(json.dumps(SPEAKERS + defaults(default_audio_source="out")))
    assert choose_source("default", fallen_back) is choose_source("Scarlett", fallen_back) is None
    chosen = defaults(default_audio_source="out", default_configured_audio_source="out")
    assert choose_source("default", sources_in(json.dumps(SPEAKERS + TWINS + chosen))).node == "out"
