"""A JACK client that plays a show: jack_show.py OSC_PORT.

On a line of input, a player strikes for a while. A patch answers each onset with that stroke, through a loudspeaker.
`show:microphone` has both, and `show:sent` what the patch sent. It prints how often it answered after the player left.
"""

import os
import socket
import sys

import jack
import numpy as np
from pythonosc.osc_message import OscMessage
from sounds import through_room

from livedetect.learning.examples.toy_sounds import toy_scene, toy_sound

PLAYING, LEFT, SECONDS = 6, 7.5, 10
client, rng = jack.Client("show", no_start_server=True), np.random.default_rng(0)
rate, ports = client.samplerate, [client.outports.register(name) for name in ("microphone", "sent")]
tracks, position = np.zeros((2, (SECONDS + 10) * rate), np.float32), None
tracks[0] = 1e-4 * rng.standard_normal(tracks.shape[1])
tracks[0, : PLAYING * rate] = toy_scene(PLAYING, rng, rate)[0]


@client.set_process_callback
def process(length):
    global position
    for port, track in zip(ports, tracks, strict=True):
        port.get_array()[:] = 0 if position is None else track[position : position + length]
    position = None if position is None else position + length


client.set_shutdown_callback(lambda *_: os._exit(0))
with client, socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as osc:
    osc.bind(("127.0.0.1", int(sys.argv[1])))
    print("ready", flush=True)
    input()
    position, late = 0, 0
    while position < SECONDS * rate:
        message = OscMessage(osc.recv(65536))
        if message.address == "/livedetect/onset":
            stroke = 0.2 * toy_sound(message.params[0], rng, rate)
            both, start = np.array([through_room(stroke, rate), stroke]), position + round(0.21 * rate)
            tracks[:, start : start + len(stroke)] += both
            late += position > LEFT * rate
print(f"answered {late} times", flush=True)
