"""A daemon's commands and its teacher, joined in this process, with no input and no rehearsals."""

from collections import deque
from functools import partial
from types import SimpleNamespace
from unittest.mock import patch

import numpy as np
from sounds import RATE

from livedetect.daemon.control.dispatch import Dispatcher, Supervision
from livedetect.daemon.control.preparation import prepare
from livedetect.daemon.control.teacher_link import TeacherEnded
from livedetect.daemon.stream import Stream
from livedetect.ipc.messages import Command, Hits, Status, Take, Teaching
from livedetect.kits import learner
from livedetect.kits.rehearsal import Rehearsal, Rehearsed
from livedetect.kits.teacher import Teacher
from livedetect.learning.examples.toy_sounds import toy_sound


def hits(label, count, seed=0):
    rng = np.random.default_rng(seed)
    return [0.3 * toy_sound(label, rng) for _ in range(count)]


class EndlessRehearsal(Rehearsal):
    def start(self, version, changes):
        self.lesson, self.version, self._helper = version.lesson, version, SimpleNamespace(kill=lambda: None)


class Killed(BaseException):
    """Ends the teacher wherever it is raised."""


class Rig:
    def __init__(self, dictionary=None, **flags):
        self.posted, self.to_teacher, self.to_daemon = [], deque(), deque()
        flags |= {"control": 9001} | ({"dictionary": dictionary} if dictionary else {})
        self._flags = {key: str(value) for key, value in flags.items()}
        self.prepared = prepare(None, self._flags)
        status = Status("", "listening", -20, 0, 0, False)
        unused = dict.fromkeys(Supervision._fields, lambda *_: None)
        used = {"compile": list, "reload": self._reload, "status_of": lambda _: status, "tape_deck": dict}
        supervision = Supervision(**unused | used)
        self.dispatcher = Dispatcher(self.posted.append, None, supervision)
        self.dispatcher.teacher.child = SimpleNamespace(send=self.to_teacher.append, begin_with=self._begin_with)
        self._begin_with([])
        self.stream = Stream("", self.prepared.setups[""], self.posted.append)
        self.dispatcher.configure(self.prepared, {"": self.stream})
        self.run()

    def _begin_with(self, messages):
        self.to_teacher.clear()
        self.to_teacher.extend(messages)
        self.process = Teacher(self.to_daemon.append)
        self.process._has_begun_loading = True

    def _reload(self):
        self.dispatcher.configure(prepare(None, self._flags), {"": self.stream})

    @property
    def teacher(self):
        return self.process.streams[""]

    def run(self):
        self.dispatcher.tick()
        while self.to_daemon or self.to_teacher:
            if self.to_daemon:
                self.dispatcher.obey(self.to_daemon.popleft())
            else:
                with patch.object(learner, "Rehearsal", EndlessRehearsal):
                    self.process.do("", partial(self.process.handle, self.to_teacher.popleft()))
            self.dispatcher.tick()

    def drop_teacher(self):
        """What the system does for a process that is killed: it closes its files, and no more."""
        for teacher in self.process.streams.values():
            teacher.recorder.close()
            for keeper in teacher._keepers.values():
                keeper._journal.unlock()
        self.process.streams.clear()

    def kill_teacher(self):
        self.drop_teacher()
        self.to_teacher.clear()
        self.to_daemon.append(TeacherEnded())
        self.run()

    def obey(self, message):
        self.dispatcher.obey(message)
        self.run()

    def tell(self, verb, *arguments):
        self.obey(Command("", verb, arguments))

    def hear(self, label, samples):
        self.dispatcher.teacher.send_piece(Take("", label, 0, RATE, samples.astype(np.float32)))
        self.run()

    def play(self, label, *sounds):
        self.tell("teach/start", label)
        self.hear(label, np.concatenate([np.pad(sound, RATE // 4) for sound in sounds]))

    def take(self, label, *sounds):
        since = len(self.posted)
        self.play(label, *sounds)
        self.tell("teach/stop")
        return next(news for news in self.all(Teaching, since) if news.state in ("taken", "empty"))

    def save(self, *name):
        """Any rehearsal then ends, with the quick result. Returns the answer."""
        self.tell("teach/save", *name)
        if self.process.streams and self.teacher.learner.rehearsal.lesson:
            self.teacher.learner.rehearsal.cancel()
            self.teacher.learner._rehearsed(Rehearsed(self.teacher.keeper.heard.whole, []))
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
        return self.dispatcher.kit_of("")

    @property
    def remark(self):
        return self.all(Teaching)[-1].remark

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for teacher in self.process.streams.values():
            teacher.close()
