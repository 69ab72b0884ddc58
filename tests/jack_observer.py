"""A JACK client that answers each line with the ports that are there, or with those connected to the port it names.

It stays for as long as the server does. Polling with jack_lsp would close a client again and again, and JACK 2 can
deadlock when one closes just as another opens.
"""

import json
import os
import sys
import time

import jack

jack.set_error_function(lambda message: None)
while True:
    try:
        client = jack.Client(f"observer-{os.getpid()}", no_start_server=True)
        break
    except jack.JackError:
        time.sleep(0.05)
print("ready", flush=True)
for line in sys.stdin:
    try:
        ports = client.get_all_connections(line.strip()) if line.strip() else client.get_ports()
    except jack.JackError:  # there is no such port yet
        ports = []
    print(json.dumps([port.name for port in ports]), flush=True)
client.close()
