"""A JACK client that sends one packet for each block, with JACK's frame time of that block: forwarder.py PORT."""

import socket
import struct
import sys

import jack

client, sender = jack.Client("forwarder", no_start_server=True), socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
port = client.inports.register("in_1")


@client.set_process_callback
def process(length):
    sender.sendto(struct.pack("I", client.last_frame_time), ("127.0.0.1", int(sys.argv[1])))


with client:
    client.connect("player:out_1", port)
    sys.stdin.read()
