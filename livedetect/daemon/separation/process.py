"""The process of `run --separate`. It hears what the daemon hears, and plays each chosen label on a JACK port.

A process of its own keeps this work from delaying an onset. It ends when the server does, and is started again.
"""

import os
import threading
import time
from dataclasses import replace

import numpy as np

from livedetect.core.errors import Unavailable, explanation
from livedetect.daemon.separation.ports import PartPorts
from livedetect.daemon.separation.protocol import Listening, Ports
from livedetect.engine.engine import Engine
from livedetect.engine.separator import Separator
from livedetect.ipc.helper import Parent
from livedetect.ipc.messages import Notice
from livedetect.ipc.ring import LENGTH
from livedetect.ipc.scheduling import ask_for_real_time, switch_threads_every
from livedetect.spectrum.bleed import stage_for
from livedetect.spectrum.echo import load_echo_kernels

CHECK_SECONDS = 0.2


def port_names(labels: tuple[str, ...]) -> list[str]:
    """Return a port's name for each label, and one for the rest. A colon would part client from port."""
    names = ["in", "_rest"]
    for label in labels:
        name = label.replace(":", "_")
        while name in names:
            name += "_"
        names.append(name)
    return [*names[2:], names[1]]


class Parting:
    """Separates what the JACK client hears, with the dictionary and the settings in `listening`."""

    def __init__(self, ports: Ports, parent: Parent, listening: Listening) -> None:
        self.listening = listening
        self._wanted = ports
        self._parent = parent
        self.stopping = False

    def run(self) -> None:
        references = [f"in:reference_{n}" for n in range(1, len(self._wanted.heard_as))]
        if references:
            load_echo_kernels()
        while True:
            try:
                self._ports = ports = PartPorts(
                    self._wanted.client, ["in", *references], port_names(self._wanted.labels)
                )
                break
            except Unavailable:  # the daemon says so
                time.sleep(1)
        heard = self._prepare()
        missed = slack = 0  # as the user was last told
        threading.Thread(target=self._part, daemon=True).start()
        ports.start()
        while not (ports.gone or self.stopping or ports.has_changed_rate):
            ports.hear_as(self._wanted.heard_as)
            if slack != ports.slack:
                slack = ports.slack
                delay = 1000 * (self._route[0].delay + slack) / ports.rate
                text = f"The parts are on the JACK ports of '{ports.name}', {delay:.0f} ms late."
                self._parent.send(Notice(text, False))
            if heard is not self.listening:
                heard = self._prepare(heard)
            if ports.missed > 10 * missed:
                missed = ports.missed
                text = f"Separation was too slow for {missed} block(s), which were silent. Use a longer JACK period."
                self._parent.send(Notice(text, True))
            time.sleep(CHECK_SECONDS)
        if not ports.gone:
            ports.close()

    def _prepare(self, old: Listening | None = None) -> Listening:
        """New settings go to the engine that is running. Only a new dictionary makes a gap in the parts."""
        new = self.listening
        known = {
            label: value for label, value in new.settings.label_sensitivity.items() if label in new.dictionary.labels
        }
        self._tuning = replace(new.settings, label_sensitivity=known), new.muted
        if not old or not np.array_equal(old.dictionary.templates.spectra, new.dictionary.templates.spectra):
            labels = new.dictionary.labels
            engine = Engine(new.dictionary, self._ports.rate, self._tuning[0])
            engine.fuse()
            engine.process(np.zeros(self._ports.rate // 10, np.float32))
            routes = np.array(
                [[label == other for other in labels] + [False] for label in self._wanted.labels], np.float32
            )
            self._route = Separator(engine), engine, np.vstack((routes, 1 - routes.sum(axis=0)))
        return new

    def _part(self) -> None:
        ask_for_real_time()
        ring = self._ports.ring
        tuned = None
        bleeds = self._wanted.bleeds
        canceller = stage_for(self._ports.rate, len(self._wanted.heard_as) - 1 - bleeds, bleeds)
        try:
            while ring.wait() is not None:
                separator, engine, routes = self._route
                if tuned is not self._tuning and engine.labels == self.listening.dictionary.labels:
                    tuned = self._tuning
                    engine.tune(tuned[0])
                    engine.muted = tuned[1]
                while block := ring.take(LENGTH):
                    heard = canceller.process(block.samples[0], block.samples[1:])
                    self._ports.put(routes @ separator.process(heard)[:, 0], ring.position)
        finally:
            self._ports.gone = True


def main() -> None:
    parent = Parent(niceness=0)
    messages = parent.messages()
    ports = next(messages)
    parting = Parting(ports, parent, next(messages))
    switch_threads_every(0.0005)

    def run() -> None:
        try:
            parting.run()
        except Exception as error:
            parent.send(Notice(f"Separation failed: {explanation(error)}", True))
        os._exit(0)

    thread = threading.Thread(target=run, daemon=True)
    thread.start()
    for message in messages:
        parting.listening = message
    parting.stopping = True
    thread.join(3 * CHECK_SECONDS)
    os._exit(0)


if __name__ == "__main__":
    main()
