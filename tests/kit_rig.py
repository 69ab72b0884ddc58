"""A daemon's commands and its teacher, joined in this process, with no input and no rehearsals."""

from collections import deque
from types import SimpleNamespace

import numpy as np
from sounds import RATE

from livedetect.core.errors import UserError
from livedetect.daemon.control.dispatch import Dispatcher
from livedetect.daemon.control.preparation import prepare
from livedetect.daemon.control.protocol import Supervision
from livedetect.daemon.stream import Stream
from livedetect.ipc.messages import Command, Hits, SaveState, Take, Teaching
from livedetect.kits.protocol import Done, Opening, Order
from livedetect.kits.rehearsal import Rehearsal
from livedetect.kits.stream_teacher import StreamTeacher
from livedetect.learning.examples.toy_sounds import toy_sound


def hits(label, count, seed=0):
    rng = np.random.default_rng(seed)
    return [0.3 * toy_sound(label, rng) for _ in range(count)]


class EndlessRehearsal(Rehearsal):
    def start(self, version, changes):
        self.lesson, self.version, self._helper = version.lesson, version, SimpleNamespace(kill=lambda: None)


class Rig:
    def __init__(self, dictionary=None, **flags):
        self.posted, self._waiting, self.teacher = [], deque(), None
        flags |= {"control": 9001} | ({"dictionary": dictionary} if dictionary else {})
        self.prepared = prepare(None, {key: str(value) for key, value in flags.items()})
        self.dispatcher = Dispatcher(self._post, None, Supervision(list, None, lambda: None, lambda *_: None))
        self.stream = Stream("", self.prepared.setups[""], self._post)
        self.dispatcher.configure(self.prepared, {"": self.stream})
        self.run()

    def _post(self, message):
        self.posted.append(message)
        if isinstance(message, Opening | Order):
            self._waiting.append(message)

    def _teach(self, message):
        if isinstance(message, Opening):
            self.teacher = StreamTeacher(message, self._waiting.append, None)
            self.teacher.rehearsal = EndlessRehearsal(None, None)
            return self.teacher.settle()
        try:
            self.teacher.obey(message)
            self._waiting.append(Done("", message.number))
        except UserError as error:
            self._waiting.append(Done("", message.number, str(error)))

    def run(self):
        while self._waiting:
            message = self._waiting.popleft()
            self._teach(message) if isinstance(message, Opening | Order) else self.dispatcher.obey(message)
        self.dispatcher.tick()

    def obey(self, message):
        self.dispatcher.obey(message)
        self.run()

    def tell(self, verb, *arguments):
        self.obey(Command("", verb, arguments))

    def play(self, label, *sounds):
        self.tell("teach/start", label)
        samples = np.concatenate([np.pad(sound, RATE // 4) for sound in sounds]).astype(np.float32)
        self.teacher.recorder.hear(Take("", label, 0, RATE, samples))

    def take(self, label, *sounds):
        since = len(self.posted)
        self.play(label, *sounds)
        self.tell("teach/stop")
        return next(news for news in self.all(Teaching, since) if news.state in ("taken", "empty"))

    def save(self):
        """Any rehearsal then ends, with the quick result. Returns the answer."""
        self.tell("teach/save")
        if self.teacher.rehearsal.lesson:
            self.teacher._rehearsed((self.teacher.keeper.now.main, []))
            self.run()
        return [news for news in self.all(Teaching) if news.state in ("saved", "failed")][-1]

    def all(self, kind, since=0):
        return [message for message in self.posted[since:] if isinstance(message, kind)]

    def hits(self, label):
        self.tell("teach/hits")
        return [hit for hit in self.all(Hits)[-1].hits if hit.label == label]

    @property
    def labels(self):
        return self.stream.setup.labels

    @property
    def heard_with(self):
        return self.stream.setup.plan.dictionary

    @property
    def state(self):
        return self.all(SaveState)[-1]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        if self.teacher:
            self.teacher.close()
