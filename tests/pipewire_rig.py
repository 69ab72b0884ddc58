"""A PipeWire of our own, with its session manager, and virtual devices that can be plugged in and out."""

import json
import os
import re
import subprocess
import tempfile
from pathlib import Path

from rig import Process, wait_until

SPEAKERS = "Scarlett 2i2 Loudspeakers"
# WirePlumber must leave this computer's real devices alone.
SESSION = 'load_module("metadata")\ndefault_access.enable()\ndevice_defaults.enable()\nstream_defaults.enable()\n'


class PipeWire:
    def __init__(self):
        self._folder = tempfile.TemporaryDirectory(prefix="pw-")  # a socket's path must be short
        folder = self._folder.name
        self.env = dict.fromkeys(
            ("XDG_RUNTIME_DIR", "PIPEWIRE_RUNTIME_DIR", "XDG_CONFIG_HOME", "XDG_STATE_HOME"), folder
        )
        self.env |= {"PIPEWIRE_REMOTE": "pipewire-0", "DBUS_SESSION_BUS_ADDRESS": f"unix:path={folder}/bus"}
        self.env["DBUS_SYSTEM_BUS_ADDRESS"] = self.env["DBUS_SESSION_BUS_ADDRESS"]
        for name, text in {
            "wireplumber/main.lua.d/90-enable-all.lua": SESSION,
            "wireplumber/bluetooth.lua.d/90-enable-all.lua": "",
        }.items():
            Path(folder, name).parent.mkdir(parents=True)
            Path(folder, name).write_text(text)
        self._processes = []

    def start(self):
        folder = Path(self._folder.name)
        self._run("dbus-daemon", "--session", "--nofork", "--address", self.env["DBUS_SESSION_BUS_ADDRESS"])
        wait_until((folder / "bus").exists, "D-Bus")
        self._run("pipewire")
        wait_until((folder / "pipewire-0").exists, "PipeWire")
        self._run("wireplumber")
        self.plug("speakers", SPEAKERS, kind="Audio/Sink")
        self.set("clock.min-quantum", 16)  # in a virtual machine it is 1024, which would hide what clients ask for

    def _run(self, *command):
        self._processes.append(Process(*command, env=self.env))
        return self._processes[-1]

    def tool(self, *command):
        command = list(map(str, command))
        return subprocess.run(command, env=os.environ | self.env, capture_output=True, text=True, timeout=30).stdout

    def set(self, key, value):
        self.tool("pw-metadata", "-n", "settings", 0, key, value)

    def plug(self, node, description, positions="FL FR", kind="Audio/Source/Virtual", priority=1000):
        self.tool(
            *("pw-cli", "create-node", "adapter"),
            f'{{ factory.name=support.null-audio-sink node.name={node} node.description="{description}" '
            f"media.class={kind} audio.position=[ {positions} ] object.linger=true priority.session={priority} }}",
        )
        wait_until(lambda: self.tool("pw-link", "-o").count(f"{node}:") == len(positions.split()), f"{node}'s ports")

    def unplug(self, node):
        self.tool("pw-cli", "destroy", node)

    def play(self, path, node, position):
        """Plays a mono file into one channel of a virtual microphone."""
        name = f"player-{len(self._processes)}"
        player = self._run("pw-play", "--target", 0, "-P", f"{{ node.name={name} }}", path)
        wait_until(lambda: f"{name}:" in self.tool("pw-link", "-o"), lambda: f"the player:\n{player.output}")
        self.tool("pw-link", f"{name}:output_MONO", f"{node}:input_{position}")

    def heard_ports(self):
        """The ports that are linked to livedetect's."""
        return sorted(re.findall(r"\|<- (\S+)", "".join(self._blocks_of_livedetect())))

    def _blocks_of_livedetect(self):
        return [block for block in re.split(r"\n(?=\S)", self.tool("pw-link", "-l")) if block.startswith("livedetect")]

    def asked_latency(self):
        objects, _ = json.JSONDecoder().raw_decode(self.tool("pw-dump"))
        nodes = [entry["info"]["props"] for entry in objects if entry["type"].endswith(":Node")]
        (latency,) = (node["node.latency"] for node in nodes if "node.latency" in node)
        samples, rate = map(int, latency.split("/"))
        return samples / rate

    def stop(self):
        while self._processes:
            self._processes.pop().stop()

    def close(self):
        self.stop()
        self._folder.cleanup()
